// SPDX-License-Identifier: GPL-2.0
/*
 * "sobas": Socket Buffer Auto-Sizing (Jain, Prasad and Dovrolis, 2003).
 *
 * A transfer is fastest with the largest window that causes no loss. The receiver
 * limits the window to a rough capacity times the RTT, lets it grow linearly until
 * the slope of the last five rate samples is flat, and holds it at rate * RTT. On
 * a path that others congest, any limit can only cost, so there is none.
 *
 *	START --> GROW <-----------------+
 *	           | flat                | the cut cost rate, and a queue stayed
 *	           v                     |
 *	REPAIR -> HOLD <--------------> CUT <--+
 *	  ^        | rate lost          ^ |    | the cut cost no rate
 *	  | loss   v                    | +----+
 *	 any ---> OPEN -- no loss ------+
 *	   second loss
 *
 * Departures:
 *  - The RTT, the losses and the packet trains are the transfer's own. The trains
 *    are the bursts of slow start, timed in rounds much shorter than an RTT.
 *  - One loss may be the limit's own fault, and lowers it. A second within the
 *    paper's twenty seconds means a congested path.
 *  - A sample takes four RTTs, not a second. Growth is two segments an RTT, but at
 *    least 1/32 a sample, which a rate can show; and faster while no queue forms.
 *  - The paper stops at the first saturation. Here a held limit is tested by cuts until
 *    one costs rate. Those drain a queue of the transfer's own making, which may also be
 *    hiding a route that got shorter. It grows again if no queue stands, or another's does.
 *  - A limit that yields much less than it did is lifted, because a sender that
 *    fills a deep queue takes the path long before it causes a loss.
 *  - "No limit" is four times what is in flight, so as not to tie up a budget.
 */
#include "named.h"

/* Timestamps tick once a millisecond, and a reader needs time to be scheduled. */
#define RTT_MIN_US	(2 * TAS_MSEC)

/* Trains are timed in pieces of this part of an RTT, and end at a quarter of one. */
#define PIECES_PER_RTT	32
#define PIECE_MIN_US	(1 * TAS_MSEC)
/* START ends after this many pauses, or two RTTs of trains that get no faster. */
#define START_PAUSES	32
#define TRAIN_PAUSES	4

#define SAMPLE_RTTS	4
/* A new limit takes this long to show in the rate. */
#define SETTLE_RTTS	2
#define SLOPE_SAMPLES	5
#define HOLD_SAMPLES	16
/* Without a limit, a sample within this part of the last one counts as several. */
#define STEADY_DIVISOR	64
#define STEADY_WEIGHT	5

#define STEP_DIVISOR	32
/* The step doubles up to this often, to a quarter of the limit. */
#define BOOST_MAX	3
/* The rate is flat if it follows less than this part of a change in the window. */
#define FLAT_DIVISOR	8

/* The paper looks back on 1000 probes, 20 ms apart. */
#define LOSS_MEMORY_MS	20000

enum phase { START, GROW, HOLD, REPAIR, SETTLE, CUT, OPEN };

struct sobas {
	u32 limit;
	u32 base_us;	/* the least RTT */
	u32 held_rate;	/* the best that a held limit has yielded */
	union {
		struct {
			u32 bytes;
			u32 time_us;
		} train;			/* START */
		u16 rates[SLOPE_SAMPLES - 1];	/* GROW, HOLD, OPEN; packed, oldest first */
		struct {
			u32 limit;
			u32 rate;
		} uncut;			/* SETTLE, CUT */
	};
	u16 lossy_ms;	/* for how much longer the last loss counts */
	u8 count;	/* of samples in this phase */
	u8 phase:3;
	u8 boost:2;
	u8 was_open:1;	/* SETTLE, CUT: before the cut */
};

static_assert(sizeof(struct sobas) <= TAS_PRIV_WORDS * sizeof(u32), "state too large");

struct sample {
	u64 rate;
	u64 flight;	/* rate * RTT */
	u64 pipe;	/* rate * least RTT */
	u64 mss;
	bool timed;	/* the RTT is current, not just the least */
	bool limited;	/* by our window, as far as can be told */
	bool queue;	/* one stands in the path */
	bool no_queue;	/* not even a short one */
};

/* Eleven significant bits, under a five-bit shift. */
static u16 pack(u32 rate)
{
	u32 shift = tas_excess(32 - __builtin_clz(rate | 1), 11);

	return shift << 11 | rate >> shift;
}

static u64 unpack(u16 packed)
{
	return (u64)(packed & 0x7ff) << (packed >> 11);
}

static u64 last_rate(const struct sobas *s)
{
	return unpack(s->rates[SLOPE_SAMPLES - 2]);
}

static void record(struct sobas *s, u32 rate)
{
	for (int i = 0; i < SLOPE_SAMPLES - 2; i++)
		s->rates[i] = s->rates[i + 1];
	s->rates[SLOPE_SAMPLES - 2] = pack(rate);
	s->count = tas_min(s->count + 1, HOLD_SAMPLES);
}

static void enter(struct sobas *s, enum phase next, u64 limit)
{
	s->phase = next;
	s->limit = tas_saturate(limit);
	s->count = 0;
	s->boost = 0;
}

static void hold(struct sobas *s, u64 limit, u32 rate)
{
	enter(s, HOLD, limit);
	s->rates[SLOPE_SAMPLES - 2] = pack(rate);
}

static void lift(struct sobas *s, const struct sample *now)
{
	enter(s, OPEN, tas_max(s->limit, 4 * now->flight));
	s->held_rate = 0;
}

static u32 piece_us(const struct sobas *s)
{
	return tas_max(s->base_us / PIECES_PER_RTT, PIECE_MIN_US);
}

static void time_train(struct sobas *s, const struct tas_view *view)
{
	u64 estimate;

	if (view->interval_us > 2 * piece_us(s)) {
		s->count++;
		return;
	}
	s->train.bytes = tas_saturate((u64)s->train.bytes + view->net_bytes);
	s->train.time_us += view->interval_us;
	if (s->train.time_us < s->base_us / 4)
		return;

	estimate = tas_bytes_in(tas_rate(s->train.bytes, s->train.time_us), s->base_us);
	s->count = estimate > s->limit * 9ULL / 8 ? 0 : s->count + TRAIN_PAUSES;
	s->limit = tas_saturate(tas_max(s->limit, estimate));
	s->train.bytes = 0;
	s->train.time_us = 0;
}

/* Until the first train has been timed, the window stays ahead of slow start. */
static u64 start_window(const struct sobas *s, const struct tas_view *view)
{
	return s->limit ? tas_max(s->limit, view->initial) : view->initial + 2ULL * s->train.bytes;
}

static void start(struct sobas *s, const struct tas_view *view)
{
	/* The bursts of slow start overflow queues that are otherwise empty. */
	if (view->flags & TAS_VIEW_LOSS) {
		enter(s, REPAIR, start_window(s, view));
		return;
	}
	time_train(s, view);
	if (s->count >= START_PAUSES)
		enter(s, GROW, start_window(s, view));
}

static u64 step(const struct sobas *s, const struct sample *now)
{
	return tas_max(2 * SAMPLE_RTTS * now->mss, s->limit / STEP_DIVISOR);
}

/* By least squares, the slope over five samples is (2 * (y4 - y0) + y3 - y1) / 10. */
static bool rate_is_flat(const struct sobas *s, const struct sample *now)
{
	u64 rise = tas_excess(2 * now->rate + unpack(s->rates[3]),
			      2 * unpack(s->rates[0]) + unpack(s->rates[1]));
	/* Short of our limit, the window grows as the sender likes; for Reno, this slowly. */
	u64 growth = now->limited ? step(s, now) : SAMPLE_RTTS * now->mss;

	return rise * FLAT_DIVISOR / 10 <= now->rate * growth / tas_max(now->flight, growth);
}

/* What the flat samples added to the window is queue, and is left out. */
static u64 saturated_limit(const struct sobas *s, const struct sample *now)
{
	u64 flight = tas_min(now->flight, s->limit);

	if (now->limited)
		flight = tas_excess(flight, (SLOPE_SAMPLES - 1) * step(s, now));
	return tas_max(flight, tas_min(now->pipe * 17 / 16 + 2 * now->mss, s->limit));
}

static void grow(struct sobas *s, const struct sample *now)
{
	bool followed = s->count && now->rate > last_rate(s) + last_rate(s) / (2 * STEP_DIVISOR);

	if (s->count >= SLOPE_SAMPLES - 1 && (now->limited || now->queue) && rate_is_flat(s, now)) {
		hold(s, saturated_limit(s, now), now->rate);
		return;
	}
	record(s, now->rate);
	s->boost = now->limited && now->no_queue && followed ? tas_min(s->boost + 1, BOOST_MAX) : 0;
	if (now->limited)
		s->limit = tas_saturate(s->limit + (step(s, now) << s->boost));
}

static void begin_cut(struct sobas *s, const struct sample *now, u32 rate)
{
	u64 flight = now->timed ? tas_min(now->flight, s->limit) : s->limit;

	s->was_open = s->phase == OPEN;
	s->uncut.limit = s->limit;
	s->uncut.rate = rate;
	enter(s, SETTLE, tas_clamp(now->pipe * 9 / 8, flight * 3 / 4, flight * 7 / 8));
}

static void judge_cut(struct sobas *s, const struct sample *now)
{
	u32 rate = s->uncut.rate;

	if (now->rate < rate - rate / (4 * FLAT_DIVISOR)) {
		/* A queue that went with the cut was ours alone, so more would only add to it. */
		if (now->no_queue && !s->was_open)
			hold(s, s->uncut.limit, rate);
		else
			enter(s, GROW, s->uncut.limit);
		if (s->was_open)
			lift(s, now);
		return;
	}
	s->held_rate = now->rate;
	begin_cut(s, now, tas_max(rate, now->rate));
}

static void keep_holding(struct sobas *s, const struct sample *now)
{
	record(s, now->rate);
	s->held_rate = tas_max(s->held_rate, now->rate);
	if (s->count < HOLD_SAMPLES && (s->lossy_ms || !now->limited || !now->no_queue))
		return;
	if (now->limited && !now->no_queue)
		begin_cut(s, now, now->rate);
	else
		enter(s, GROW, s->limit);
}

/* A rate that stands still while the window grows has no rival, and is tested sooner. */
static void stay_open(struct sobas *s, const struct sample *now)
{
	u64 change = tas_excess(now->rate, last_rate(s)) + tas_excess(last_rate(s), now->rate);

	if (s->count && change <= now->rate / STEADY_DIVISOR)
		s->count += STEADY_WEIGHT - 1;
	record(s, now->rate);
	s->limit = tas_saturate(tas_max(4 * now->flight, s->limit - s->limit / 8));
	if (s->lossy_ms || s->count < HOLD_SAMPLES)
		return;
	if (now->queue)
		begin_cut(s, now, now->rate);
	else
		enter(s, GROW, s->limit);
}

static void meet_loss(struct sobas *s, const struct sample *now, u32 rtt_us)
{
	u64 flight = s->limit;

	/* The sender has backed off within this sample, so the one before says more. */
	if (s->phase == HOLD || (s->phase == GROW && s->count))
		flight = tas_clamp(tas_bytes_in(last_rate(s), rtt_us), now->flight, flight);
	if (s->lossy_ms || s->phase == OPEN)
		lift(s, now);
	else
		enter(s, REPAIR, flight * 7 / 8);
	s->lossy_ms = LOSS_MEMORY_MS;
}

static bool lost_ground(const struct sobas *s, const struct sample *now)
{
	return (s->phase == GROW || s->phase == HOLD) && now->limited && now->queue &&
	       now->rate < s->held_rate * 3ULL / 4;
}

/* Without timestamps, a receiver learns only the least RTT, and sees no queue. */
static u32 current_rtt(const struct sobas *s, const struct tas_view *view)
{
	return view->flags & TAS_VIEW_TIMESTAMPS ? tas_max(view->rtt_us, s->base_us) : s->base_us;
}

static struct sample take_sample(const struct sobas *s, const struct tas_view *view)
{
	bool timed = view->flags & TAS_VIEW_TIMESTAMPS;
	u32 rate = tas_rate(view->net_bytes, view->interval_us);
	u64 rtt_us = current_rtt(s, view);
	u64 flight = tas_saturate(tas_bytes_in(rate, rtt_us));

	return (struct sample) {
		.rate = rate,
		.flight = flight,
		.pipe = tas_saturate(tas_bytes_in(rate, s->base_us)),
		.mss = tas_clamp(view->mss, 1, 0xffff),
		.timed = timed,
		.limited = flight >= (timed ? s->limit * 7ULL / 8 : s->limit / 8),
		.queue = rtt_us > s->base_us * 5ULL / 4,
		.no_queue = timed && rtt_us <= s->base_us * 33ULL / 32,
	};
}

static void advance(struct sobas *s, const struct tas_view *view)
{
	struct sample now = take_sample(s, view);

	s->lossy_ms = tas_excess(s->lossy_ms, view->interval_us / TAS_MSEC);
	if (s->phase == REPAIR)
		hold(s, s->limit, now.rate);
	else if (view->flags & TAS_VIEW_LOSS)
		meet_loss(s, &now, current_rtt(s, view));
	else if (lost_ground(s, &now))
		lift(s, &now);
	else if (s->phase == GROW)
		grow(s, &now);
	else if (s->phase == HOLD)
		keep_holding(s, &now);
	else if (s->phase == SETTLE)
		s->phase = CUT;
	else if (s->phase == CUT)
		judge_cut(s, &now);
	else
		stay_open(s, &now);

	/* A limit that the sender leaves unused comes down, to spare the budget. */
	if (s->limit > tas_max(16 * now.flight, view->initial))
		s->limit -= s->limit / 8;
}

static void update_base(struct sobas *s, u32 rtt_us)
{
	if (rtt_us && (!s->base_us || rtt_us < s->base_us))
		s->base_us = tas_max(rtt_us, RTT_MIN_US);
}

static u32 next_round_us(const struct sobas *s, const struct tas_view *view)
{
	u64 rtts = s->phase == SETTLE ? SETTLE_RTTS : SAMPLE_RTTS;

	return s->phase == START ? piece_us(s) : tas_saturate(rtts * current_rtt(s, view));
}

u64 tas_sobas_recv(const struct tas_view *view, struct tas_plan *plan)
{
	struct sobas *s = (struct sobas *)plan->priv;
	bool reader_behind = view->queued > view->size / 2 && !(view->flags & TAS_VIEW_CAUGHT_UP);
	u64 window;

	update_base(s, view->min_rtt_us);
	update_base(s, view->rtt_us);
	if (view->net_bytes && s->base_us && !reader_behind) {
		if (s->phase == START)
			start(s, view);
		else
			advance(s, view);
	}
	plan->round_us = next_round_us(s, view);
	plan->reason = reader_behind ? TCP_AUTOSIZE_REASON_READER :
				       tas_view_reason(view, TCP_AUTOSIZE_REASON_READER);

	window = s->phase == START ? start_window(s, view) : s->limit;
	/* A pause gives its room back, but keeps the limit for when it ends. */
	return tas_view_still(view) ? tas_min(window, view->initial) : window;
}
