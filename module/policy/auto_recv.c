// SPDX-License-Identifier: GPL-2.0
/*
 * The "auto" and "auto-lean" policies for receiving.
 *
 * A reader that keeps up needs the window of path.c. One that is behind needs room for a
 * little more than the most that it takes in a round. Only what is read earns a window,
 * so a peer cannot claim memory by itself.
 *
 *	  NONE --- it has been behind for a second ---> STANDS
 *	   ^                                              | it emptied the queue
 *	   |                                              v
 *	   +--- it kept up, or paused (from any) ----- RAN_DRY
 *
 * What a cut takes off the queue is withheld from the peer, whose writer waits that much
 * longer. So a limit comes down only as the reader reads, and by a small part of what it has
 * read. A reader that ran dry gets twice the room at once.
 */
#include "auto.h"
#include "path.h"

/* Covers a delayed ACK, the rounding of the window, and half a GSO packet. */
#define SLACK		(32ULL * TAS_KIB)
/* A backlog has ended when its reader has kept up, or has stayed away, for this long. */
#define KEEPING_UP_MS	250
#define PAUSE_MS	500
/* With a twelfth withheld, the peer's writer waits less than a tenth longer. */
#define WITHHELD_PART	12

enum backlog { NONE, STANDS, RAN_DRY };

struct receiver {
	struct tas_path path;
	u16 behind_ms;		/* time behind, since the backlog was last judged */
	u16 read_at_ms;		/* when a round last had a read; wraps */
	u8 keeping_up_ms;
	u8 backlog;		/* enum backlog */
};

static_assert(sizeof(struct receiver) <= TAS_PRIV_WORDS * sizeof(u32), "state too large");

static bool is_behind(const struct tas_view *view)
{
	return view->queued && !(view->flags & TAS_VIEW_CAUGHT_UP);
}

static void update_path(struct tas_path *path, const struct tas_view *view)
{
	u32 arrived = tas_rate(view->net_bytes, view->interval_us);
	u32 drained = tas_rate(view->app_bytes, view->interval_us), rate;

	/* A reader that is away has no rate until it is back, and then takes it all at once. */
	if (is_behind(view) && view->app_bytes) {
		rate = tas_rate(view->app_bytes, tas_min(view->interval_us, path->base_us));
		tas_path_note_rate(path, view, rate, 0);
	} else if (!is_behind(view)) {
		/* What was stored in the queue or behind a hole moves the peak neither way. */
		rate = tas_clamp(path->peak, tas_min(arrived, drained), tas_max(arrived, drained));
		/* Without timestamps a longer RTT goes unseen, and looks like a lower rate. */
		if (!(view->flags & TAS_VIEW_TIMESTAMPS))
			rate = tas_max(rate, path->peak);
		tas_path_note_rate(path, view, rate, view->size);
	}
}

/* Brings the model and the reason up to date. Return: what the buffer needs. */
static u64 find_need(const struct tas_view *view, struct tas_plan *plan, u32 stock)
{
	struct tas_path *path = &((struct receiver *)plan->priv)->path;

	tas_path_note_rtt(path, view);
	if (tas_view_still(view)) {
		/* A pause gives its room back, but keeps the model for when it ends. */
		plan->reason = view->queued ? TCP_AUTOSIZE_REASON_READER : TCP_AUTOSIZE_REASON_IDLE;
	} else if (view->interval_us) {
		update_path(path, view);
		plan->reason = is_behind(view) ? TCP_AUTOSIZE_REASON_READER :
						 TCP_AUTOSIZE_REASON_PATH;
	} else if (plan->reason == TCP_AUTOSIZE_REASON_IDLE) {
		plan->reason = TCP_AUTOSIZE_REASON_PATH;
	}

	if (!path->peak)
		return view->size;
	if (plan->reason == TCP_AUTOSIZE_REASON_READER)
		return tas_bytes_in(path->peak, path->base_us) * 17 / 16 + SLACK;
	return tas_path_window(path, view, tas_excess(view->initial, SLACK), stock) + SLACK;
}

static u64 lean_answer(const struct tas_view *view, const struct tas_plan *plan, u64 need)
{
	if (tas_view_still(view))
		return tas_min(need, view->initial);
	/* A sender that meets a closed window forgets its speed, so the last part drains slowly. */
	if (plan->reason == TCP_AUTOSIZE_REASON_READER)
		return tas_clamp(tas_excess(view->size, view->app_bytes / 2), need, 3 * need);
	return need;
}

u64 tas_lean_recv(const struct tas_view *view, struct tas_plan *plan)
{
	return lean_answer(view, plan, find_need(view, plan, 0));
}

static void judge_backlog(struct receiver *model, enum backlog backlog)
{
	model->backlog = backlog;
	model->behind_ms = 0;
}

static void note_pause(struct receiver *model, const struct tas_view *view)
{
	u16 now_ms = view->now_us / TAS_MSEC, away_ms = now_ms - model->read_at_ms;
	/* Only a whole round without a read shows that the reader was away until now. */
	u32 doubt_ms = view->interval_us && !view->app_bytes ? 0 : 2 * (view->rtt_us / TAS_MSEC);

	if (away_ms > PAUSE_MS + doubt_ms)
		judge_backlog(model, NONE);
	if (view->app_bytes || !view->queued)
		model->read_at_ms = now_ms;
}

/* Is called after each whole round. A backlog begins with a queue that is half full. */
static void follow_reader(struct receiver *model, const struct tas_view *view)
{
	bool behind = is_behind(view);

	model->keeping_up_ms = behind ? 0 : tas_add_round_ms(model->keeping_up_ms, view,
							     KEEPING_UP_MS);
	if (model->backlog == NONE && (!behind || view->queued < view->window)) {
		judge_backlog(model, NONE);
	} else if (!behind) {
		judge_backlog(model, model->keeping_up_ms == KEEPING_UP_MS ? NONE : RAN_DRY);
	} else if (model->backlog == NONE) {
		model->behind_ms = tas_add_round_ms(model->behind_ms, view, TAS_STANDING_MS);
		if (model->behind_ms == TAS_STANDING_MS)
			judge_backlog(model, STANDS);
	}
}

static bool has_outgrown(const struct tas_path *path, const struct tas_view *view)
{
	/* On a LAN the base is only the least that can be timed, and far too long. */
	u32 rtt_us = path->base_us > TAS_RTT_MIN_US ? path->base_us :
						      tas_min(view->min_rtt_us, TAS_RTT_MIN_US);

	/* With costly packets the kernel stops opening the window at half of the buffer. */
	return view->flags & TAS_VIEW_STOCK_MAXED &&
	       tas_bytes_in(path->peak, rtt_us) >
	       tas_clamp((u64)view->window + view->queued, view->stock / 2, view->stock) * 3 / 4;
}

/* Return: the least that the limit can be after this round, for a reader that is behind. */
static u64 lowered_limit(const struct receiver *model, const struct tas_view *view, bool was_cut)
{
	u64 filled = (u64)view->queued + view->window, limit = view->size;
	u64 most = filled + 2ULL * view->app_bytes + SLACK;

	/* A backlog starts from what it has. The kernel's idea of what fits can be far off. */
	if (model->backlog != NONE && (limit + SLACK < filled || limit > most))
		limit = most;
	else if (model->backlog != NONE && !was_cut)
		limit = tas_max(limit, filled);
	return tas_excess(limit, view->app_bytes / WITHHELD_PART);
}

/* A flow that uses so little of the kernel's room must double twice before anything changes. */
static bool is_steady(const struct receiver *model, const struct tas_view *view)
{
	return view->net_bytes && model->backlog == NONE &&
	       (view->flags & (TAS_VIEW_CAUGHT_UP | TAS_VIEW_LOSS)) == TAS_VIEW_CAUGHT_UP &&
	       (u64)view->net_bytes * tas_max(view->min_rtt_us, TAS_MSEC) / view->interval_us <=
	       view->stock / 8;
}

u64 tas_auto_recv(const struct tas_view *view, struct tas_plan *plan)
{
	struct receiver *model = (struct receiver *)plan->priv;
	u64 need = find_need(view, plan, view->stock), answer;
	bool outgrown = !tas_view_still(view) && has_outgrown(&model->path, view);
	bool was_cut = model->backlog != NONE;

	plan->flags = 0;
	if (view->interval_us)
		follow_reader(model, view);
	note_pause(model, view);
	if (!view->stock)
		return lean_answer(view, plan, need);

	answer = outgrown ? tas_max(need, view->stock) : view->stock;
	if (model->backlog != NONE && plan->reason == TCP_AUTOSIZE_REASON_READER)
		answer = tas_min(answer, need);
	else if (model->backlog != NONE)
		answer = tas_min(answer, (view->interval_us ? 2ULL : 1ULL) * view->size);
	if (plan->reason == TCP_AUTOSIZE_REASON_READER)
		answer = tas_max(answer, lowered_limit(model, view, was_cut));
	if (answer != view->stock)
		return answer;
	if (view->interval_us && is_steady(model, view))
		plan->flags = TAS_PLAN_STEADY;
	return TAS_AS_STOCK;
}
