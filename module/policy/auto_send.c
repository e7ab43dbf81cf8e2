// SPDX-License-Identifier: GPL-2.0
/*
 * The "auto" and "auto-lean" policies for sending.
 *
 * A send buffer holds two things: what is in flight, which the windows decide, and what is
 * not yet sent, which only has to last until the writer comes back. It needs:
 *
 *	window = min(cwnd, peer's window)
 *	flight = 3/2 * window			room to grow until the next call
 *	unsent = 3 * rate * refill time		the writer wakes at half of it
 *	buffer = 3/2 * (flight + unsent)	and only when a third is free
 *
 * The buffer is a limit that a healthy flow does not reach. The cap on unsent data is what
 * keeps memory low. The refill time is learnt: whenever the queue runs dry before a woken
 * writer returns, the wait is added to it, and otherwise it decays.
 *
 * "auto" sets that cap only while a backlog stands:
 *
 *	NONE --- the writer waits ---> WAITS --- it returns when woken ---> RETURNS
 *	 ^                                                                    |
 *	 |  it rests, or goes on without waiting (from any)    time has passed |
 *	 |                                                                    v
 *	 +------------------ SLOW_READER <--- the peer's window binds --- SLOW_PATH
 *
 * Room above the kernel's is for filling the path and not its queue, so the flight in a
 * raised buffer is held to the window of path.c.
 */
#include "auto.h"
#include "path.h"

/* A scheduler's ordinary delay, and a slow back end's. A longer wait is idleness. */
#define REFILL_MIN_US	(2 * TAS_MSEC)
#define REFILL_MAX_US	(1000 * TAS_MSEC)
/* Each such period without a wait takes an eighth off the refill time. */
#define REFILL_DECAY_MS	250

/* Below this, waking the writer costs more than the memory is worth. */
#define UNSENT_MIN	(16 * TAS_KIB)
/* Two full GSO packets: what a burst of ACKs can take at once. */
#define UNSENT_BURST	(128 * TAS_KIB)
/* The default tcp_wmem[2]: no writer gets more than this from the kernel. */
#define USUAL_SNDBUF	(4096 * TAS_KIB)
/* A transfer this short is over before its rate is known. */
#define SHORT_TRANSFER	(256ULL * TAS_KIB)

/*
 * If a writer pauses after all, the link idles for as long as the kernel's room would have
 * lasted. So unless the reader is slow, this many times that room must have gone through.
 */
#define STANDING_BUFFERS 24
#define MS_MAX		0xffff
#define ROOM_UNIT	(32 * TAS_KIB)

enum backlog { NONE, WAITS, RETURNS, SLOW_PATH, SLOW_READER };

struct sender {
	struct tas_path path;
	u32 peer_window;	/* its recent peak */
	u16 stood_ms;		/* time that the writer has spent waiting for room */
	u16 patience_ms;	/* twice the longest backlog that has turned out to be a burst */
	u8 refill_age_ms;	/* time since the refill time last changed */
	u8 unblocked_ms;	/* time since the writer last waited */
	u8 backlog;		/* enum backlog */
	u8 room;		/* the kernel's, when it last doubled; in ROOM_UNITs */
};

static_assert(sizeof(struct sender) <= TAS_PRIV_WORDS * sizeof(u32), "state too large");

static u32 flight_of(const struct tas_view *view)
{
	return tas_excess(view->queued, view->unsent);
}

static void update_model(struct sender *model, const struct tas_view *view,
			 const struct tas_plan *plan)
{
	u32 rate = tas_rate(view->net_bytes, view->interval_us);

	/* A slow reader's window swings, and the ACK that opens it comes after the decision. */
	model->peer_window -= view->interval_us ? model->peer_window / 4 : 0;
	model->peer_window = tas_max(model->peer_window, view->window);

	tas_path_note_rtt(&model->path, view);
	/* While a hole is repaired, what is acknowledged stands still and then leaps. */
	if (view->flags & TAS_VIEW_LOSS && model->path.peak)
		rate = model->path.peak;
	if (view->interval_us)
		tas_path_note_rate(&model->path, view, rate, (u64)plan->flight_limit * view->mss);
}

static void update_refill(struct sender *model, const struct tas_view *view, struct tas_plan *plan)
{
	u64 refill_us = plan->refill_us;
	/* While the peer's window is the limit, a wait only lengthens the round trip. */
	u32 slack_us = model->peer_window < view->cwnd ? view->rtt_us : 0;
	u64 harmless_us = tas_max(refill_us, slack_us) / 8;

	model->refill_age_ms = tas_add_round_ms(model->refill_age_ms, view, REFILL_DECAY_MS);
	if (view->starved_us > harmless_us && view->starved_us <= REFILL_MAX_US) {
		refill_us += view->starved_us;
		model->refill_age_ms = 0;
	} else if (model->refill_age_ms == REFILL_DECAY_MS) {
		refill_us -= refill_us / 8;
		model->refill_age_ms = 0;
	}
	plan->refill_us = tas_clamp(refill_us, REFILL_MIN_US, REFILL_MAX_US);
}

static u32 unsent_limit(const struct sender *model, const struct tas_view *view, u32 refill_us)
{
	u64 limit = 3 * tas_bytes_in(model->path.peak, refill_us);
	u32 window = tas_min(view->cwnd, view->window);

	if (view->total_bytes < SHORT_TRANSFER)
		limit = tas_max(limit, UNSENT_BURST);
	limit = tas_max(limit, tas_clamp(window / 16, UNSENT_MIN, UNSENT_BURST));
	return tas_min(limit, tas_max(window, USUAL_SNDBUF));
}

u64 tas_lean_send(const struct tas_view *view, struct tas_plan *plan)
{
	struct sender *model = (struct sender *)plan->priv;
	u64 flight, unsent, path, writer;

	update_model(model, view, plan);
	update_refill(model, view, plan);
	plan->unsent_limit = unsent_limit(model, view, view->read_time_us ?: plan->refill_us);

	flight = tas_min(view->cwnd, model->peer_window) * 3 / 2;
	/* What was delivered behind a hole stays queued, but is not in flight. */
	if (view->flags & TAS_VIEW_LOSS)
		flight = tas_max(flight, flight_of(view) + tas_min(view->cwnd, view->window));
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

/* A full buffer at the peer reopens a sixteenth at a time. */
static bool has_slow_reader(const struct tas_view *view)
{
	return view->window < tas_clamp(view->max_window / 8, view->cwnd / 4, view->cwnd);
}

static bool has_stood(const struct sender *model, const struct tas_view *view)
{
	return model->stood_ms >= tas_max(model->patience_ms, TAS_STANDING_MS) &&
	       (has_slow_reader(view) ||
		(u64)model->stood_ms * model->path.peak >= (u64)STANDING_BUFFERS * view->stock);
}

/* While slow start doubles the kernel's room, that may yet take all that the writer has. */
static void note_room(struct sender *model, const struct tas_view *view)
{
	u32 room = tas_min(view->stock / ROOM_UNIT, 0xff);

	if (room <= 2U * model->room)
		return;
	model->room = room;
	model->stood_ms = 0;
}

static void follow_writer(struct sender *model, const struct tas_view *view)
{
	const u32 prompt_ms = TAS_PROMPT_US / TAS_MSEC;

	if (view->flags & TAS_VIEW_BLOCKED) {
		model->stood_ms = tas_add_round_ms(model->stood_ms, view, MS_MAX);
		model->unblocked_ms = 0;
		model->backlog = tas_max(model->backlog, WAITS);
	} else {
		model->unblocked_ms = tas_add_round_ms(model->unblocked_ms, view, prompt_ms + 1);
	}

	if (view->flags & TAS_VIEW_RESTED ||
	    (model->unblocked_ms > prompt_ms && view->unsent < view->mss)) {
		model->patience_ms = tas_clamp(2 * model->stood_ms, model->patience_ms, MS_MAX);
		model->stood_ms = 0;
		model->backlog = NONE;
	}
	if (model->backlog < SLOW_PATH)
		note_room(model, view);
	if (model->backlog == WAITS && view->flags & TAS_VIEW_WOKEN)
		model->backlog = RETURNS;
	if (model->backlog == RETURNS && has_stood(model, view))
		model->backlog = SLOW_PATH;
	if (model->backlog == SLOW_PATH && has_slow_reader(view))
		model->backlog = SLOW_READER;
}

/* A writer is woken when a third is free, so the kernel's buffer keeps only 2/3 in flight. */
static bool has_outgrown(const struct tas_view *view)
{
	u64 path = tas_min(view->cwnd, view->window) * view->min_rtt_us /
		   tas_max(tas_max(view->rtt_us, view->min_rtt_us), 1);

	return view->flags & TAS_VIEW_STOCK_MAXED && path > view->stock * 5ULL / 8;
}

/* Further calls would only count time, as long as the writer goes on waiting, or not waiting. */
static bool is_steady(const struct sender *model, const struct tas_view *view)
{
	/* A fast flow can afford a call in each round. */
	if (model->backlog == SLOW_READER || view->flags & (TAS_VIEW_STOCK_MAXED | TAS_VIEW_LOSS) ||
	    flight_of(view) > 2ULL * view->initial)
		return false;
	return view->flags & TAS_VIEW_BLOCKED ? view->unsent >= view->mss : model->backlog == NONE;
}

/*
 * While a loss is repaired the queue grows to two windows, and no writer is woken beyond 2/3 of
 * its buffer. A sender that ran dry then would make up for it in a burst, and lose that too.
 * Return: the cap under which what is unsent covers the difference.
 */
static u32 unsent_for_recovery(const struct tas_view *view)
{
	u64 window = tas_min(view->cwnd, view->window);

	return tas_min(2 * tas_excess(2 * window, view->stock * 2ULL / 3), view->stock);
}

/* A cap costs wake-ups and holds its writer back. So it must save half of more than a burst. */
static bool is_worth_a_cap(const struct tas_view *view, u32 cap)
{
	u32 room = tas_min(view->stock, view->notsent_lowat);

	return room > UNSENT_BURST && cap <= room / 2;
}

static u16 flight_limit(const struct sender *model, const struct tas_view *view)
{
	u64 window = tas_path_window(&model->path, view, view->stock, view->stock);
	u64 segments = window / tas_max(view->mss, 1);

	return segments == (u16)segments ? segments : 0;
}

u64 tas_auto_send(const struct tas_view *view, struct tas_plan *plan)
{
	struct sender *model = (struct sender *)plan->priv;
	u64 need = tas_lean_send(view, plan);
	bool stands, raised;

	follow_writer(model, view);
	plan->flight_limit = 0;
	plan->flags = view->stock && is_steady(model, view) ? TAS_PLAN_STEADY : 0;
	if (!view->stock)
		return need;

	stands = model->backlog >= SLOW_PATH;
	raised = need > view->stock && has_outgrown(view);
	if (raised)
		plan->flight_limit = flight_limit(model, view);
	/* Each refill costs a wake-up. Only slow readers are so many that less is worth that. */
	if (model->backlog == SLOW_PATH)
		plan->unsent_limit = tas_max(plan->unsent_limit, view->initial);
	if (stands && !raised)
		plan->unsent_limit = tas_max(plan->unsent_limit, unsent_for_recovery(view));
	/* In a larger buffer, the writer may queue whatever the flight leaves of the kernel's. */
	if (!stands && raised)
		plan->unsent_limit = tas_max(plan->unsent_limit,
					     tas_excess(view->stock, flight_of(view)));
	if (raised)
		return need;
	if (!stands || !is_worth_a_cap(view, plan->unsent_limit))
		plan->unsent_limit = 0;
	return plan->unsent_limit && need < view->stock ? need : TAS_AS_STOCK;
}
