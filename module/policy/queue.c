// SPDX-License-Identifier: GPL-2.0
/*
 * A flow that shortens its window loses rate to the others in the same queue, so no
 * flow can tell by itself whether that queue is a stranger's. The sum of the downloads at
 * one bottleneck can: a queue that only they keep can be cut at no cost to it.
 *
 *	WATCH --- a queue has stood, at a steady rate, for two seconds ---> LIMIT
 *	  ^                                                                   |
 *	  +------ WAIT <--- the rate changed, or the queue grew all the same -+
 *
 * A queue that is still growing shows a sender that is still raising its congestion window.
 * A limit would stop that, and cost speed if the path got faster. So such a queue is left
 * until it is longer than a user would put up with.
 *
 * Under a limit each flow has a window of
 *
 *	rate / flows * (its RTT without the queue + the allowed delay)
 *
 * The allowed delay follows a quarter below the measured one, so it falls only as
 * the queue does. It stops at 50 ms, or at the path's own RTT if that is longer.
 *
 * A rival, a bursty link and a path that changes all show as a change in the rate.
 * Each time, every limit is lifted at once, the next try waits twice as long, and
 * it stops at twice the delay. Flows that turn out to share no queue end the same way.
 * So does a delay that the limit does not shorten: a receiver's RTT takes in the pauses of
 * a sender that paces its bursts, and those are no queue.
 */
#include "queue.h"

/* The usual rate is measured for this long, and must then hold for as long again. */
#define WATCH_US	(1000 * TAS_MSEC)
/* A queue has stopped growing if it gains less than a sixteenth in this time. */
#define GROWTH_US	(500 * TAS_MSEC)
#define BEARABLE_US	(250 * TAS_MSEC)
#define WAIT_US		(4000 * TAS_MSEC)
/* Doubling stops at about four minutes. */
#define FAILURES_MAX	6

/* A lasting loss of this part of the rate is noticed, and a gain of this part. */
#define LOSS_DIVISOR	64
#define GAIN_DIVISOR	16
/* The count of bytes may be off by this much time on the link, and a few packets. */
#define NOISE_US	(20 * TAS_MSEC)
#define NOISE_BYTES	(8ULL * TAS_KIB)

static bool rate_has_changed(struct tas_queue_keeper *keeper, const struct tas_downloads *now)
{
	u64 usual = tas_bytes_in(keeper->rate, now->interval_us);
	u64 noise = tas_bytes_in(keeper->rate, NOISE_US) + NOISE_BYTES;

	keeper->deficit = tas_excess(keeper->deficit + usual - usual / LOSS_DIVISOR, now->bytes);
	keeper->surplus = tas_excess(keeper->surplus + now->bytes, usual + usual / GAIN_DIVISOR);
	return keeper->deficit > noise || keeper->surplus > noise;
}

static u32 least_delay(const struct tas_queue_keeper *keeper, const struct tas_downloads *now)
{
	return tas_max(tas_max(TAS_QUEUE_LEAST_US, now->base_us), keeper->least_us);
}

static void watch_anew(struct tas_queue_keeper *keeper)
{
	*keeper = (struct tas_queue_keeper) {
		.least_us = keeper->least_us,
		.failures = keeper->failures,
	};
}

static void give_up(struct tas_queue_keeper *keeper)
{
	keeper->least_us = tas_saturate(2ULL * keeper->terms.allowed_us);
	watch_anew(keeper);
	keeper->state = TAS_QUEUE_WAIT;
	keeper->wait_us = WAIT_US << keeper->failures;
	keeper->failures = tas_min(keeper->failures + 1, FAILURES_MAX);
}

static void wait_to_retry(struct tas_queue_keeper *keeper, const struct tas_downloads *now)
{
	keeper->wait_us = tas_excess(keeper->wait_us, now->interval_us);
	if (!keeper->wait_us)
		keeper->state = TAS_QUEUE_WATCH;
}

static void set_terms(struct tas_queue_keeper *keeper, const struct tas_downloads *now)
{
	u64 allowed_us = tas_min(keeper->terms.allowed_us ?: now->delay_us, now->delay_us / 4 * 3);

	keeper->terms = (struct tas_queue_terms) {
		.rate = tas_max(keeper->rate / now->flows, 1),
		.allowed_us = tas_max(allowed_us, least_delay(keeper, now)),
		.delay_us = now->delay_us,
		.base_us = now->base_us,
	};
}

static void begin_limit(struct tas_queue_keeper *keeper, const struct tas_downloads *now)
{
	keeper->state = TAS_QUEUE_LIMIT;
	keeper->stood_us = now->delay_us;
	keeper->watched_us = 0;
	set_terms(keeper, now);
}

static bool is_growing(struct tas_queue_keeper *keeper, const struct tas_downloads *now)
{
	u64 before_us = keeper->marked_delay_us;

	if (keeper->watched_us - keeper->marked_us < GROWTH_US)
		return true;
	keeper->marked_us = keeper->watched_us;
	keeper->marked_delay_us = now->delay_us;
	return now->delay_us > before_us + before_us / 16;
}

static void watch(struct tas_queue_keeper *keeper, const struct tas_downloads *now)
{
	if (now->delay_us <= least_delay(keeper, now) ||
	    (keeper->rate && rate_has_changed(keeper, now))) {
		watch_anew(keeper);
		return;
	}
	/* A tally from before all flows were recognised would make the usual rate too low. */
	if (!keeper->rate && now->flows > keeper->flows) {
		watch_anew(keeper);
		keeper->flows = now->flows;
	}
	keeper->watched_us = tas_saturate((u64)keeper->watched_us + now->interval_us);
	keeper->bytes += now->bytes;
	if (is_growing(keeper, now) && keeper->rate && now->delay_us < BEARABLE_US)
		return;
	if (!keeper->rate && keeper->watched_us >= WATCH_US)
		keeper->rate = tas_saturate(keeper->bytes * TAS_MSEC / keeper->watched_us);
	else if (keeper->rate && keeper->watched_us >= 2 * WATCH_US &&
		 now->delay_us / 5 * 4 > least_delay(keeper, now))
		begin_limit(keeper, now);
}

/* A queue shortens within a few round trips, and the smoothed RTTs follow. */
static bool limit_is_in_vain(struct tas_queue_keeper *keeper, const struct tas_downloads *now)
{
	keeper->watched_us = tas_saturate((u64)keeper->watched_us + now->interval_us);
	if (now->delay_us < keeper->stood_us - keeper->stood_us / 16)
		keeper->stood_us = 0;
	return keeper->stood_us && keeper->watched_us > WATCH_US / 2 + 4ULL * keeper->stood_us;
}

/* Takes in one tally, and brings @keeper->terms up to date. */
void tas_queue_keep(struct tas_queue_keeper *keeper, const struct tas_downloads *downloads)
{
	if (!downloads->flows)
		*keeper = (struct tas_queue_keeper) {};
	else if (keeper->state == TAS_QUEUE_WAIT)
		wait_to_retry(keeper, downloads);
	else if (keeper->state == TAS_QUEUE_WATCH)
		watch(keeper, downloads);
	else if (rate_has_changed(keeper, downloads) || limit_is_in_vain(keeper, downloads) ||
		 downloads->delay_us / 3 > keeper->terms.allowed_us)
		give_up(keeper);
	else
		set_terms(keeper, downloads);
}

/*
 * A flow that began behind the queue has never seen its path's own RTT. The delay that
 * the others see says what that is.
 *
 * Return: the most that a download may have in flight, or 0 for no limit.
 */
u64 tas_queue_window(const struct tas_queue_terms *terms, u32 rtt_us, u32 min_rtt_us)
{
	u64 base_us = tas_clamp(tas_excess(rtt_us, terms->delay_us), terms->base_us, min_rtt_us);

	/* The queue has gone, so the path is faster than it was. That cannot wait for a tick. */
	if (tas_excess(rtt_us, terms->base_us) < terms->allowed_us / 8)
		return 0;
	return tas_bytes_in(terms->rate, tas_saturate(base_us + terms->allowed_us));
}
