// SPDX-License-Identifier: GPL-2.0
/*
 * The "auto-lean" policy for sending.
 *
 * A send buffer holds two things: what is in flight, which the windows decide,
 * and what is not yet sent, which only has to last until the writer comes back.
 *
 *	window = min(cwnd, peer's window)
 *	flight = 3/2 * window			room to grow until the next call
 *	unsent = 3 * rate * refill time		the writer wakes at half of it
 *	buffer = 3/2 * (flight + unsent)	and only when a third is free
 *
 * The buffer is a limit that a healthy flow does not reach. The cap on unsent
 * data is what keeps memory low.
 *
 * The refill time is learnt. Whenever the queue runs dry before a woken writer
 * returns, the wait is added to it; while that does not happen, it decays. A wait
 * for the peer's next request does not count.
 */
#include "auto.h"

/* A scheduler's ordinary delay, and a slow back end's. A longer wait is idleness. */
#define REFILL_MIN_US	(2 * TAS_MSEC)
#define REFILL_MAX_US	(1000 * TAS_MSEC)
/* Each such period without a wait takes an eighth off the refill time. */
#define REFILL_DECAY_US	(250 * TAS_MSEC)

/* Below this, waking the writer costs more than the memory is worth. */
#define UNSENT_MIN	(16 * TAS_KIB)
/* Two full GSO packets: what a burst of ACKs can take at once. */
#define UNSENT_BURST	(128 * TAS_KIB)
/* The default tcp_wmem[2]: no writer gets more than this from the kernel. */
#define UNSENT_MAX	(4096 * TAS_KIB)
/* A transfer this short is over before its rate is known. */
#define SHORT_TRANSFER	(256ULL * TAS_KIB)

struct lean_send {
	u32 rate;	/* recent peak of acknowledged bytes a millisecond */
	u32 window;	/* recent peak of the peer's window */
	u32 calm_us;	/* time since the refill time last changed */
};

static_assert(sizeof(struct lean_send) <= TAS_LEAN_SEND_WORDS * sizeof(u32), "state too large");

static void update_refill(struct lean_send *model, const struct tas_view *view,
			  struct tas_plan *plan)
{
	u64 refill_us = plan->refill_us;
	/* While the peer's window is the limit, a wait only lengthens the round trip. */
	u64 harmless_us = tas_max(refill_us, model->window < view->cwnd ? view->rtt_us : 0) / 8;

	model->calm_us = tas_saturate((u64)model->calm_us + view->interval_us);
	if (view->starved_us > harmless_us && view->starved_us <= REFILL_MAX_US) {
		refill_us += view->starved_us;
		model->calm_us = 0;
	} else if (model->calm_us >= REFILL_DECAY_US) {
		refill_us -= refill_us / 8;
		model->calm_us = 0;
	}
	plan->refill_us = tas_clamp(refill_us, REFILL_MIN_US, REFILL_MAX_US);
}

static u32 recent_peak(u32 peak, u32 sample)
{
	return tas_max(sample, peak - peak / 4);
}

/* A slow reader's window swings, and the ACK that opens it comes after the decision. */
static void update_peaks(struct lean_send *model, const struct tas_view *view)
{
	if (view->interval_us) {
		model->rate = recent_peak(model->rate,
					  tas_rate(view->net_bytes, view->interval_us));
		model->window = recent_peak(model->window, view->window);
	} else {
		model->window = tas_max(model->window, view->window);
	}
}

static u32 unsent_limit(const struct lean_send *model, const struct tas_view *view,
			u32 window, u32 refill_us)
{
	u64 limit = 3 * tas_bytes_in(model->rate, refill_us);

	if (view->total_bytes < SHORT_TRANSFER)
		limit = tas_max(limit, UNSENT_BURST);
	limit = tas_max(limit, tas_clamp(window / 16, UNSENT_MIN, UNSENT_BURST));
	return tas_min(limit, tas_max(window, UNSENT_MAX));
}

u64 tas_lean_send(const struct tas_view *view, struct tas_plan *plan)
{
	struct lean_send *model = (struct lean_send *)plan->priv;
	u64 window = tas_min(view->cwnd, view->window);
	u64 flight, unsent, path, writer;

	update_peaks(model, view);
	update_refill(model, view, plan);
	plan->unsent_limit = unsent_limit(model, view, window,
					  view->read_time_us ?: plan->refill_us);

	flight = tas_min(view->cwnd, model->window) * 3 / 2;
	/* What was delivered behind a hole stays queued, but is not in flight. */
	if (view->flags & TAS_VIEW_LOSS)
		flight = tas_max(flight, tas_excess(view->queued, view->unsent) + window);
	/* A window that opens takes all that is unsent, and that alone must wake the writer. */
	unsent = tas_clamp(view->unsent + 2ULL * view->mss, plan->unsent_limit,
			   plan->unsent_limit + (u64)UNSENT_BURST);
	path = (flight + unsent) * 3 / 2;

	/* A writer that leaves the buffer empty should not hold a budget's room. */
	writer = tas_writer_use(view);

	if (tas_view_still(view) && !view->queued)
		plan->reason = TCP_AUTOSIZE_REASON_IDLE;
	else if (writer < path && !view->unsent)
		plan->reason = TCP_AUTOSIZE_REASON_WRITER;
	else
		plan->reason = TCP_AUTOSIZE_REASON_PATH;
	return tas_min(path, writer);
}
