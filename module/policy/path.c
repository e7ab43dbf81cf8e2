// SPDX-License-Identifier: GPL-2.0
/*
 * This follows Dynamic Right-Sizing (Fisk and Feng, 2001). The model is the recent peak of
 * the rate, and the RTT of the path without a queue of our own making, the base. The window
 * is a multiple of their product:
 *
 *	4     * peak * base	The rate is climbing, and a sender in slow start has doubled
 *				twice by the time that our answer reaches it. Or there was a
 *				loss, and data gathers behind the hole.
 *	2     * peak * base	The path has no queue, so the window is not why the rate is flat.
 *	19/16 * peak * base	A queue stands, and more window would only lengthen it.
 *
 * Above the kernel's own size a window is at most 3/2 of what is in use, except after a loss.
 * One that went on doubling would overflow a queue that the kernel's never fills, before any
 * delay could tell of it.
 *
 * A window taken from the current RTT would grow with the queue that it causes. One taken
 * from the base starves if the queue is someone else's, or if the route got longer. The rate
 * tells the two apart, since cutting a queue of our own costs none:
 *
 *  - If the rate stays low while the window is used up, the current RTT becomes the base.
 *  - Every few rounds the window opens by a quarter. If the rate follows, so does the model.
 */
#include "path.h"

/* An answer shows in the rate two rounds later. */
#define CLIMB_ROUNDS	2
/* One low round is noise and a second may be a repair; three are a change. */
#define STARVED_ROUNDS	3
/* A peak outlasts a loss recovery, and a short pause of the program. */
#define HOLD_ROUNDS	8
#define HOLD_MS		250
/* Losses come in runs, and CUBIC takes about this long to meet the next. */
#define LOSS_ROUNDS	8
/* The last CLIMB_ROUNDS of each cycle probe. */
#define PROBE_CYCLE	16

static_assert(HOLD_MS < 256 && PROBE_CYCLE <= 16 && HOLD_ROUNDS < 16 && LOSS_ROUNDS < 16 &&
	      STARVED_ROUNDS < 4 && CLIMB_ROUNDS < 4, "a count outgrows its field");

/* Is called at each decision. */
void tas_path_note_rtt(struct tas_path *path, const struct tas_view *view)
{
	if (!path->base_us && view->min_rtt_us)
		path->base_us = tas_max(view->min_rtt_us, TAS_RTT_MIN_US);
	if (view->rtt_us && (!path->base_us || tas_path_rtt(view) < path->base_us))
		path->base_us = tas_path_rtt(view);
}

static bool uses_up(const struct tas_view *view, u32 rate, u64 window)
{
	return window && tas_bytes_in(rate, tas_path_rtt(view)) >= window * 3 / 4;
}

static void set_peak(struct tas_path *path, u32 peak)
{
	path->peak = peak;
	path->low_ms = 0;
	path->low_rounds = 0;
	path->starved_rounds = 0;
}

static void note_low_rate(struct tas_path *path, const struct tas_view *view, u32 rate, u64 window)
{
	path->low_ms = tas_min(path->low_ms + view->interval_us / TAS_MSEC, HOLD_MS);
	path->low_rounds = tas_min(path->low_rounds + 1, HOLD_ROUNDS);
	path->starved_rounds = uses_up(view, rate, window) ? path->starved_rounds + 1 : 0;

	if (path->starved_rounds >= STARVED_ROUNDS) {
		path->base_us = tas_path_rtt(view);
		set_peak(path, rate);
	} else if (path->low_rounds >= HOLD_ROUNDS && path->low_ms >= HOLD_MS) {
		path->peak = tas_max(rate, path->peak - path->peak / 4);
	}
}

/* Is called after a round in which data moved. @window is 0 if it cannot have been the limit. */
void tas_path_note_rate(struct tas_path *path, const struct tas_view *view, u32 rate, u64 window)
{
	u64 peak = path->peak;

	path->cycle = (path->cycle + 1) % PROBE_CYCLE;
	path->loss_rounds = view->flags & TAS_VIEW_LOSS ? LOSS_ROUNDS :
							  tas_excess(path->loss_rounds, 1);
	path->climb_rounds = rate > peak * 5 / 4 ? CLIMB_ROUNDS : tas_excess(path->climb_rounds, 1);
	if (rate < peak * 7 / 8)
		note_low_rate(path, view, rate, window);
	else
		set_peak(path, tas_max(rate, peak));
}

/* @stock is the kernel's size, or 0 to ignore it. Return: the window, or @least if that is more. */
u64 tas_path_window(const struct tas_path *path, const struct tas_view *view, u64 least, u32 stock)
{
	u64 bdp = tas_bytes_in(path->peak, path->base_us), window;
	u64 in_use = tas_bytes_in(path->peak, tas_path_rtt(view));
	/* One tick of the timestamp clock is not a queue. */
	bool queued = tas_path_rtt(view) > path->base_us * 9ULL / 8 + TAS_MSEC;

	if (path->climb_rounds || path->loss_rounds)
		window = queued ? 2 * bdp : 4 * bdp;
	else
		window = queued ? bdp * 19 / 16 : 2 * bdp;
	if (stock && !path->loss_rounds)
		window = tas_min(window, tas_max(in_use * 3 / 2, stock));
	window = tas_max(window, least);

	if (queued && path->cycle >= PROBE_CYCLE - CLIMB_ROUNDS &&
	    uses_up(view, path->peak, window))
		window += window / 4;
	return window;
}
