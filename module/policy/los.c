// SPDX-License-Identifier: GPL-2.0
/*
 * "los": the Local Optimization Scheme (Cohen and Cohen, 1998).
 *
 * A server that needs ReadTime to fetch more data must hold, beside what is in
 * flight, all that TCP could send meanwhile. In segments:
 *
 *	next(w)   = min(2 * w, ssthresh)	in slow start
 *		    w + 1			otherwise
 *	T         = ceil(ReadTime / RTT)
 *	buffer    = cwnd + next(cwnd) + ... + next^T(cwnd)
 *	next read = next^(T+1)(cwnd) + ... + next^2T(cwnd)
 *
 * Departures:
 *  - Linux wakes a writer only when a third of the buffer is free, so the limit is
 *    3/2 of the above, which is then what the buffer holds at the wake-up.
 *  - The paper recomputes the limit for each ACK. Between two calls here the window
 *    grows by a segment or two, so three segments are added.
 *  - ssthresh starts out infinite, not at 64 KB, so no term grows past the peer's
 *    window.
 *  - Reno inflated cwnd during fast recovery, and Linux does not. There, what is
 *    outstanding takes the place of the first term.
 *  - Reno's cwnd grew with every ACK, and Linux's only while it is used. So that a
 *    sender whom a budget or a ceiling holds back still shows its need, its cwnd
 *    is grown here.
 *  - ReadTime is the application's word for it, or else the recent peak of the
 *    time between its writes.
 *  - An idle connection, or one that has met a closed window, asks for no more
 *    than is free of charge.
 */
#include "named.h"

/* The paper's first file access. */
#define READ_MIN_SEGMENTS	3
/* Without these, a window of four to eight segments runs the queue dry. */
#define LAG_SEGMENTS		3
/* Keeps the sums within 64 bits. That many segments pass any ceiling. */
#define T_FACT_MAX		0x1000000

struct los {
	u32 next_read;
	u32 cwnd;	/* as the paper's TCP would have it */
	u32 asked;	/* the last answer */
};

static_assert(sizeof(struct los) <= TAS_PRIV_WORDS * sizeof(u32), "state too large");

/* The windows of the round trips to come, in segments. */
struct forecast {
	u64 window;
	u64 ssthresh;
	u64 most;
};

/* Advances by @rounds. Return: the sum of their windows. */
static u64 forecast_sum(struct forecast *f, u64 rounds)
{
	u64 slow_start_end = tas_min(f->ssthresh, f->most);
	u64 sum = 0, rising;

	for (; rounds && f->window < slow_start_end; rounds--) {
		f->window = tas_min(2 * f->window, slow_start_end);
		sum += f->window;
	}
	rising = tas_min(rounds, f->most - f->window);
	sum += rising * f->window + rising * (rising + 1) / 2;
	f->window += rising;
	return sum + (rounds - rising) * f->window;
}

/* Each read that is quicker than the estimate takes an eighth off it. */
static u32 read_time(const struct tas_view *view, struct tas_plan *plan)
{
	if (view->away_us)
		plan->refill_us = tas_max(view->away_us, plan->refill_us - plan->refill_us / 8);
	return view->read_time_us ?: plan->refill_us;
}

static u64 t_fact(u64 read_time_us, u64 rtt_us)
{
	return rtt_us ? tas_clamp((read_time_us + rtt_us - 1) / rtt_us, 1, T_FACT_MAX) : 1;
}

static u32 paper_cwnd(struct los *los, const struct tas_view *view, u64 mss)
{
	bool held_back = view->size < los->asked / 4 * 3;
	u64 grown = los->cwnd + mss * view->net_bytes / tas_max(los->cwnd, mss);

	if (!held_back || view->flags & TAS_VIEW_LOSS)
		grown = 0;
	los->cwnd = tas_max(tas_view_cwnd(view), tas_min(grown, view->window));
	return los->cwnd;
}

u64 tas_los_send(const struct tas_view *view, struct tas_plan *plan)
{
	struct los *los = (struct los *)plan->priv;
	u64 rounds = t_fact(read_time(view, plan), view->rtt_us);
	u64 mss = tas_max(view->mss, 1);
	u64 cwnd = tas_max(paper_cwnd(los, view, mss) / mss, 1);
	struct forecast forecast = {
		.window = cwnd,
		.ssthresh = view->ssthresh / mss,
		.most = tas_max(view->window / mss, cwnd),
	};
	u64 size = cwnd * mss;

	if (view->flags & TAS_VIEW_LOSS)
		size = tas_max(size, tas_excess(view->queued, view->unsent));
	size = (size + (forecast_sum(&forecast, rounds) + LAG_SEGMENTS) * mss) * 3 / 2;
	los->next_read = tas_min(tas_max(forecast_sum(&forecast, rounds), READ_MIN_SEGMENTS) * mss,
				 view->ceiling);

	los->asked = tas_saturate(size);
	plan->reason = tas_view_reason(view, TCP_AUTOSIZE_REASON_PATH);
	return tas_view_sender_rests(view) ? tas_min(size, view->initial) : size;
}

/* Return: the payload to fetch next, as of the last call of tas_los_send(). */
u32 tas_los_next_read(const struct tas_plan *plan)
{
	return ((const struct los *)plan->priv)->next_read;
}
