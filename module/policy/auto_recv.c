// SPDX-License-Identifier: GPL-2.0
/*
 * The "auto" policy for receiving: Dynamic Right-Sizing (Fisk and Feng, 2001)
 * from the bytes that the application drains in a round trip.
 *
 * The model is the recent peak of that rate, and the RTT of the path without a
 * queue of our own making, the base. The window is a multiple of their product:
 *
 *	4   * peak * base	the rate is climbing; a sender in slow start has
 *				doubled twice by the time our answer reaches it;
 *				and after a loss, for what gathers behind a hole
 *				whose first repair is lost as well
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
 *
 * A reader that stays away and then empties its queue needs room for that batch,
 * whatever the RTT. If the batch was the whole buffer, a larger one is granted only as
 * long as the rate follows. A reader that comes back by the clock gains from it. One
 * that keeps a pace only stays away the longer, and would double its buffer for ever.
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
#define HOLD_MS		250
/* Losses come in runs, and CUBIC takes about this long to meet the next. */
#define LOSS_ROUNDS	8
/* Of each cycle, the last CLIMB_ROUNDS probe. */
#define PROBE_CYCLE	16
/* Gains are in sixteenths of peak * base. A peak is up to 8/7 of the usual rate. */
#define GAIN_ONE	16
#define GAIN_LEAN	(GAIN_ONE * 3 / 2)
#define TRIM_MAX	(GAIN_LEAN - GAIN_ONE + 1)
/* A larger buffer shows in the rate two batches later. At a flat rate, one in eight tries. */
#define BATCH_CLIMB	2
#define BATCH_CYCLE	8
/* A round ends at the first read or segment after one RTT. This many had neither. */
#define AWAY_RTTS	4
/* A reader that needs longer to catch up is just slow. */
#define BATCH_RTTS	3
/* Batches are timed in units of about a millisecond, for over four minutes. */
#define BATCH_UNIT_US	1024
#define BATCH_TIME_BITS	18

struct auto_recv {
	u32 peak;		/* bytes a millisecond */
	u32 base_us;
	u32 before;		/* the rate when trimming began, or the usual one of batches */
	u32 batch_bytes;

	u32 batch_start:BATCH_TIME_BITS;
	u32 batch_turn:4;	/* counts down; from BATCH_CYCLE up, a batch may raise the peak */
	u32 away:1;		/* data waited for the whole of the last round */
	u32 full:1;		/* and the window was closed */
	u32 in_batch:1;		/* the reader is back, and has not yet caught up */
	u32 lag:2;		/* rounds that it was behind, less those that it was not */
	u32 reader_behind:1;
	u32 trim:4;

	u32 low_ms:8;		/* time that the rate has been well below the peak */
	u32 low_rounds:4;
	u32 starved_rounds:2;
	u32 climb_rounds:2;
	u32 loss_rounds:4;
	u32 cycle:4;
	u32 dry:8;		/* rises each time that a slow reader runs dry */
};

static_assert(sizeof(struct auto_recv) <= TAS_PRIV_WORDS * sizeof(u32), "state too large");
static_assert(HOLD_MS < 256 && DRY_MAX < 256 && PROBE_CYCLE <= 16 && TRIM_MAX < 16 &&
	      HOLD_ROUNDS < 16 && LOSS_ROUNDS < 16 && BATCH_CYCLE + BATCH_CLIMB <= 16 &&
	      STARVED_ROUNDS < 4 && CLIMB_ROUNDS + 1 < 4, "a count outgrows its field");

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

/* @rate is that of the last batch, over its own time and the absence that followed it. */
static void judge_batch(struct auto_recv *model, u32 rate, bool full)
{
	u64 usual = model->before ?: rate;

	if (rate > usual * 9 / 8 + 1) {
		model->batch_turn = BATCH_CYCLE + BATCH_CLIMB - 1;
		model->before = rate;
	} else if (!full || rate < usual * 7 / 8) {
		model->batch_turn = BATCH_CYCLE;
		model->before = rate;
	} else {
		model->batch_turn = tas_excess(model->batch_turn, 1) ?: BATCH_CYCLE;
		model->before = usual;
	}
}

static u32 batch_age_us(const struct auto_recv *model, const struct tas_view *view)
{
	u32 age = view->now_us / BATCH_UNIT_US - model->batch_start;

	return age % (1U << BATCH_TIME_BITS) * BATCH_UNIT_US;
}

static void begin_batch(struct auto_recv *model, const struct tas_view *view, bool full)
{
	if (model->batch_turn) {
		judge_batch(model, tas_rate(model->batch_bytes, batch_age_us(model, view)), full);
	} else {
		model->batch_turn = BATCH_CYCLE;
		model->before = 0;
	}
	model->in_batch = true;
	model->batch_start = view->now_us / BATCH_UNIT_US;
	model->batch_bytes = 0;
	model->trim = 0;
}

static void update_batch(struct auto_recv *model, const struct tas_view *view)
{
	bool full = view->window < view->queued / 8;

	if (!model->reader_behind || batch_age_us(model, view) / BATCH_RTTS > current_rtt(view))
		model->in_batch = false;
	if (view->app_bytes && (model->away || view->interval_us / AWAY_RTTS > current_rtt(view)))
		begin_batch(model, view, full || (model->away && model->full));
	model->away = !view->app_bytes && view->queued;
	model->full = full;
	model->batch_bytes = tas_saturate((u64)model->batch_bytes + view->app_bytes);
}

/*
 * What was stored does not raise the peak. If there was more of it than the peak accounts
 * for, then our own gain made the batch, and takes back what the last try has added.
 */
static u32 hold_batch(struct auto_recv *model, const struct tas_view *view, u32 drained)
{
	u32 fresh = tas_rate(tas_excess(view->net_bytes, view->queued), view->interval_us);

	if (drained > (u64)model->peak * 5 / 4)
		model->peak -= model->peak / 8;
	return tas_min(drained, tas_max(fresh, model->peak));
}

/*
 * A hole holds the reader back and then floods it, while arrivals stay smooth. But
 * only what is read may raise the peak, or a peer could claim memory by itself.
 */
static u32 round_rate(struct auto_recv *model, const struct tas_view *view)
{
	u32 drained = tas_rate(view->app_bytes, view->interval_us);
	u32 batch = tas_min(model->batch_bytes, view->size);

	if (model->in_batch && !model->reader_behind && model->base_us)
		drained = tas_max(drained, tas_rate(batch, model->base_us));
	if (model->in_batch && model->batch_turn < BATCH_CYCLE)
		drained = hold_batch(model, view, drained);
	if (!(view->flags & TAS_VIEW_LOSS) || model->reader_behind)
		return drained;
	return tas_min(tas_rate(view->net_bytes, view->interval_us), tas_max(drained, model->peak));
}

static bool uses_up(const struct tas_view *view, u32 rate, u64 window)
{
	return tas_bytes_in(rate, current_rtt(view)) >= window * 3 / 4;
}

static void forget_low_rate(struct auto_recv *model)
{
	model->low_ms = 0;
	model->low_rounds = 0;
	model->starved_rounds = 0;
}

static void follow_low_rate(struct auto_recv *model, const struct tas_view *view, u32 rate)
{
	bool starved = !model->reader_behind && uses_up(view, rate, view->size);

	model->low_ms = tas_min(model->low_ms + view->interval_us / TAS_MSEC, HOLD_MS);
	model->low_rounds = tas_min(model->low_rounds + 1, HOLD_ROUNDS);
	model->starved_rounds = starved ? model->starved_rounds + 1 : 0;

	if (model->starved_rounds >= STARVED_ROUNDS) {
		model->base_us = current_rtt(view);
		model->peak = rate;
		forget_low_rate(model);
		return;
	}
	/* Without timestamps a longer RTT goes unseen, and looks just like this. */
	if (!(view->flags & TAS_VIEW_TIMESTAMPS) && !model->reader_behind)
		return;
	/* A reader that is away has no rate until it is back. */
	if (model->away)
		return;
	if (model->low_rounds >= HOLD_ROUNDS && model->low_ms >= HOLD_MS)
		model->peak = tas_max(rate, model->peak - model->peak / 4);
}

/* One tick of the timestamp clock is not a queue. */
static bool queue_exceeds(const struct auto_recv *model, const struct tas_view *view, u32 part)
{
	return current_rtt(view) > (u64)model->base_us + model->base_us / part + TAS_MSEC;
}

static void update_trim(struct auto_recv *model, const struct tas_view *view, u32 rate)
{
	u32 usual = model->trim ? model->before : rate;
	bool steady = tas_max(rate, usual) - tas_min(rate, usual) <= usual / 16;

	if (!steady || model->reader_behind || model->climb_rounds || model->low_rounds ||
	    view->flags & TAS_VIEW_LOSS) {
		model->trim = 0;
	} else if (!model->trim) {
		model->trim = model->cycle % (PROBE_CYCLE / 2) == CLIMB_ROUNDS &&
			      queue_exceeds(model, view, 8);
		if (model->trim)
			model->before = rate;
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

	if (model->reader_behind && !behind && !model->in_batch)
		model->dry = tas_min(model->dry + DRY_STEP, DRY_MAX);
	else if (model->dry && model->cycle % 2)
		model->dry--;
	model->lag = behind ? tas_min(model->lag + 1, CLIMB_ROUNDS + 1) : tas_excess(model->lag, 1);
	model->reader_behind = behind;
}

/* With sixteen round trips of data, one wait for each is worth no more memory. */
static u64 window_slack(const struct auto_recv *model, u64 bdp)
{
	return tas_max(SLACK, tas_min(SLACK << (model->dry / DRY_STEP), 16 * bdp));
}

static void update_model(struct auto_recv *model, const struct tas_view *view)
{
	u64 rate, peak;

	update_reader(model, view);
	rate = round_rate(model, view);
	peak = model->peak;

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
	bool binds = uses_up(view, model->peak, view->initial);

	return binds && is_probing(model, view) ? (u64)view->initial * 5 / 4 : view->initial;
}

static u32 window_gain(const struct auto_recv *model, const struct tas_view *view)
{
	bool queue_in_path = path_has_queue(model, view);

	if (model->reader_behind)
		return GAIN_LEAN;
	if (model->trim)
		return GAIN_LEAN - model->trim;
	if ((model->climb_rounds || model->loss_rounds) && !queue_in_path)
		return 4 * GAIN_ONE;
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
	if (view->interval_us)
		update_batch(model, view);
	if (view->interval_us && !still)
		update_model(model, view);
	else if (still && !view->queued)
		model->lag = 0;

	bdp = tas_bytes_in(model->peak, model->base_us);
	window = bdp * window_gain(model, view) / GAIN_ONE + window_slack(model, bdp);
	if (!model->peak)
		window = view->size;
	else if (!model->lag)	/* a slow reader that ran dry would sit on this for long */
		window = tas_max(window, least_window(model, view));

	/* A pause gives its room back, but keeps the model for when it ends. */
	if (still) {
		plan->reason = view->queued ? TCP_AUTOSIZE_REASON_READER : TCP_AUTOSIZE_REASON_IDLE;
		return tas_min(window, view->initial);
	}
	plan->reason = model->reader_behind ? TCP_AUTOSIZE_REASON_READER : TCP_AUTOSIZE_REASON_PATH;
	return window;
}
