// SPDX-License-Identifier: GPL-2.0
/*
 * The "auto" policy for receiving: Dynamic Right-Sizing (Fisk and Feng, 2001)
 * from the bytes that the application drains in a round trip.
 *
 * The model is the recent peak of that rate, and the RTT of the path without a
 * queue of our own making, the base. The window is a multiple of their product:
 *
 *	4   * peak * base	the rate is climbing; a sender in slow start has
 *				doubled twice by the time our answer reaches it
 *	3   * peak * base	after a loss; data behind a hole takes room too
 *	2   * peak * base	the path has no queue, so the window is not why
 *				the rate is flat
 *	3/2 * peak * base	a queue stands in the path or in the socket; more
 *				window would only lengthen it
 *
 * A window taken from the current RTT would grow with the queue that it causes.
 * One taken from the base starves if the queue is someone else's, or the route
 * got longer. The rate tells the two apart, since a queue of our own costs none:
 *
 *  - if the rate stays low while the window is used up, the base is stale and
 *    the current RTT replaces it;
 *  - every few rounds the window opens by a quarter, and if the rate follows,
 *    so does the model.
 *
 * By the same test a standing queue is trimmed further, a sixteenth at a time, down
 * to an eighth of the base. Any change in the rate undoes all of the trimming, so on
 * a noisy or a shared path there is next to none.
 */
#include "policy.h"

/* Timestamps tick once a millisecond, and a reader needs time to be scheduled. */
#define RTT_MIN_US	(2 * TAS_MSEC)
/* Covers a delayed ACK, the rounding of the window, and half a GSO packet. */
#define SLACK		(32ULL * TAS_KIB)
/* Each step doubles the slack, up to the 512 KiB of the largest merged skb. */
#define DRY_STEP	32
#define DRY_MAX		(5 * DRY_STEP - 1)

/* An answer shows in the rate two rounds later. */
#define CLIMB_ROUNDS	2
/* One low round is noise and a second may be a repair; three are a change. */
#define STARVED_ROUNDS	3
/* A peak outlasts a loss recovery, and the pauses of a reader that batches. */
#define HOLD_ROUNDS	8
#define HOLD_US		(250 * TAS_MSEC)
/* Losses come in runs, and CUBIC takes about this long to meet the next. */
#define LOSS_ROUNDS	8
/* Of each cycle, the last CLIMB_ROUNDS probe. */
#define PROBE_CYCLE	16
/* Gains are in sixteenths of peak * base. A peak is up to 8/7 of the usual rate. */
#define GAIN_ONE	16
#define GAIN_LEAN	(GAIN_ONE * 3 / 2)
#define TRIM_MAX	(GAIN_LEAN - GAIN_ONE + 1)

struct auto_recv {
	u32 peak;	/* bytes a millisecond */
	u32 base_us;
	u32 low_us;	/* time that the rate has been well below the peak */
	u32 untrimmed;	/* the rate when trimming began */
	u8 trim;
	u8 low_rounds;
	u8 starved_rounds;
	u8 climb_rounds;
	u8 loss_rounds;
	u8 cycle;
	u8 dry;		/* rises each time that a slow reader runs dry */
	bool reader_behind;
};

static_assert(sizeof(struct auto_recv) <= TAS_PRIV_WORDS * sizeof(u32), "state too large");

static u32 current_rtt(const struct tas_view *view)
{
	return tas_max(view->rtt_us, RTT_MIN_US);
}

static u8 count_down(u8 rounds, bool restart, u8 from)
{
	return restart ? from : tas_excess(rounds, 1);
}

static void update_base(struct auto_recv *model, const struct tas_view *view)
{
	if (!model->base_us && view->min_rtt_us)
		model->base_us = tas_max(view->min_rtt_us, RTT_MIN_US);
	if (view->rtt_us && (!model->base_us || current_rtt(view) < model->base_us))
		model->base_us = current_rtt(view);
}

/*
 * A hole holds the reader back and then floods it, while arrivals stay smooth. But
 * only what is read may raise the peak, or a peer could claim memory by itself.
 */
static u32 round_rate(const struct auto_recv *model, const struct tas_view *view)
{
	u32 drained = tas_rate(view->app_bytes, view->interval_us);

	if (!(view->flags & TAS_VIEW_LOSS) || model->reader_behind)
		return drained;
	return tas_min(tas_rate(view->net_bytes, view->interval_us), tas_max(drained, model->peak));
}

static bool window_used_up(const struct auto_recv *model, const struct tas_view *view, u32 rate)
{
	u64 flight = tas_bytes_in(rate, current_rtt(view));

	return !model->reader_behind && flight >= (u64)view->size * 3 / 4;
}

static void forget_low_rate(struct auto_recv *model)
{
	model->low_us = 0;
	model->low_rounds = 0;
	model->starved_rounds = 0;
}

static void follow_low_rate(struct auto_recv *model, const struct tas_view *view, u32 rate)
{
	model->low_us = tas_saturate((u64)model->low_us + view->interval_us);
	model->low_rounds = tas_min(model->low_rounds + 1, HOLD_ROUNDS);
	model->starved_rounds = window_used_up(model, view, rate) ? model->starved_rounds + 1 : 0;

	if (model->starved_rounds >= STARVED_ROUNDS) {
		model->base_us = current_rtt(view);
		model->peak = rate;
		forget_low_rate(model);
		return;
	}
	/* Without timestamps a longer RTT goes unseen, and looks just like this. */
	if (!(view->flags & TAS_VIEW_TIMESTAMPS) && !model->reader_behind)
		return;
	if (model->low_rounds >= HOLD_ROUNDS && model->low_us >= HOLD_US)
		model->peak = tas_max(rate, model->peak - model->peak / 4);
}

/* One tick of the timestamp clock is not a queue. */
static bool queue_exceeds(const struct auto_recv *model, const struct tas_view *view, u32 part)
{
	return current_rtt(view) > (u64)model->base_us + model->base_us / part + TAS_MSEC;
}

static void update_trim(struct auto_recv *model, const struct tas_view *view, u32 rate)
{
	u32 usual = model->trim ? model->untrimmed : rate;
	bool steady = tas_max(rate, usual) - tas_min(rate, usual) <= usual / 16;

	if (!steady || model->reader_behind || model->climb_rounds || model->low_rounds ||
	    view->flags & TAS_VIEW_LOSS) {
		model->trim = 0;
	} else if (!model->trim) {
		model->untrimmed = rate;
		model->trim = model->cycle % (PROBE_CYCLE / 2) == CLIMB_ROUNDS &&
			      queue_exceeds(model, view, 8);
	} else if (!queue_exceeds(model, view, 64)) {
		model->trim--;
	} else if (queue_exceeds(model, view, 8) && !(model->cycle % CLIMB_ROUNDS)) {
		model->trim = tas_min(model->trim + 1, TRIM_MAX);
	}
}

/*
 * The kernel merges queued segments, and frees them only when all are read. A small
 * buffer can so become one skb, whose reader then waits a round trip for the next.
 */
static void update_reader(struct auto_recv *model, const struct tas_view *view)
{
	bool behind = view->queued && !(view->flags & TAS_VIEW_CAUGHT_UP);

	if (model->reader_behind && !behind)
		model->dry = tas_min(model->dry + DRY_STEP, DRY_MAX);
	else if (model->dry && model->cycle % 2)
		model->dry--;
	model->reader_behind = behind;
}

/* With sixteen round trips of data, one wait for each is worth no more memory. */
static u64 window_slack(const struct auto_recv *model, u64 bdp)
{
	return tas_max(SLACK, tas_min(SLACK << (model->dry / DRY_STEP), 16 * bdp));
}

static void update_model(struct auto_recv *model, const struct tas_view *view)
{
	u64 peak = model->peak;
	u32 rate;

	update_reader(model, view);
	rate = round_rate(model, view);

	model->cycle = (model->cycle + 1) % PROBE_CYCLE;
	model->loss_rounds = count_down(model->loss_rounds, view->flags & TAS_VIEW_LOSS,
					LOSS_ROUNDS);
	model->climb_rounds = count_down(model->climb_rounds, rate > peak * 5 / 4, CLIMB_ROUNDS);

	if (rate < peak * 7 / 8) {
		follow_low_rate(model, view, rate);
	} else {
		model->peak = tas_max(rate, peak);
		forget_low_rate(model);
	}
	update_trim(model, view, rate);
}

static bool path_has_queue(const struct auto_recv *model, const struct tas_view *view)
{
	return current_rtt(view) > (u64)model->base_us * 5 / 4;
}

static bool is_probing(const struct auto_recv *model, const struct tas_view *view)
{
	return path_has_queue(model, view) && model->cycle >= PROBE_CYCLE - CLIMB_ROUNDS;
}

/* A stale base can put the model so far below this that its own probe would not show. */
static u64 least_window(const struct auto_recv *model, const struct tas_view *view)
{
	bool binds = tas_bytes_in(model->peak, current_rtt(view)) >= (u64)view->initial * 3 / 4;

	return binds && is_probing(model, view) ? (u64)view->initial * 5 / 4 : view->initial;
}

static u32 window_gain(const struct auto_recv *model, const struct tas_view *view)
{
	bool queue_in_path = path_has_queue(model, view);

	if (model->reader_behind)
		return GAIN_LEAN;
	if (model->trim)
		return GAIN_LEAN - model->trim;
	if (model->climb_rounds && !queue_in_path)
		return 4 * GAIN_ONE;
	if (model->loss_rounds && !queue_in_path)
		return 3 * GAIN_ONE;
	if (model->climb_rounds || !queue_in_path)
		return 2 * GAIN_ONE;
	return is_probing(model, view) ? GAIN_LEAN * 5 / 4 : GAIN_LEAN;
}

u64 tas_auto_recv(const struct tas_view *view, struct tas_plan *plan)
{
	struct auto_recv *model = (struct auto_recv *)plan->priv;
	bool still = tas_view_still(view);
	u64 bdp, window;

	update_base(model, view);
	if (view->interval_us && !still)
		update_model(model, view);

	bdp = tas_bytes_in(model->peak, model->base_us);
	window = bdp * window_gain(model, view) / GAIN_ONE + window_slack(model, bdp);
	if (!model->peak)
		window = view->size;
	else if (!model->reader_behind)
		window = tas_max(window, least_window(model, view));

	/* A pause gives its room back, but keeps the model for when it ends. */
	if (still) {
		plan->reason = view->queued ? TCP_AUTOSIZE_REASON_READER : TCP_AUTOSIZE_REASON_IDLE;
		return tas_min(window, view->initial);
	}
	plan->reason = model->reader_behind ? TCP_AUTOSIZE_REASON_READER : TCP_AUTOSIZE_REASON_PATH;
	return window;
}
