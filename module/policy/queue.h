/* SPDX-License-Identifier: GPL-2.0 */
/* Shortens a queue that downloads keep standing in their path. */
#ifndef TAS_POLICY_QUEUE_H
#define TAS_POLICY_QUEUE_H

#include "types.h"

/* The delay that is left in the queue. It covers the gaps of a radio link's bursts. */
#define TAS_QUEUE_LEAST_US (50 * TAS_MSEC)

/* The downloads, over the time since the last tally. */
struct tas_downloads {
	u64 bytes;
	u32 interval_us;
	u32 flows;
	u32 delay_us;	/* the most by which an RTT exceeds its flow's least */
	u32 base_us;	/* the least RTT of any */
};

/* What each download may have in flight; nothing is limited while @rate is 0. */
struct tas_queue_terms {
	u32 rate;	/* an equal share, in bytes a millisecond */
	u32 allowed_us;	/* the delay to leave in the queue */
	u32 delay_us;	/* as in struct tas_downloads */
	u32 base_us;
};

enum tas_queue_state { TAS_QUEUE_WATCH, TAS_QUEUE_LIMIT, TAS_QUEUE_WAIT };

/* Starts zeroed. */
struct tas_queue_keeper {
	struct tas_queue_terms terms;
	u64 bytes;	/* of the first second of watching */
	u64 deficit;	/* against the usual rate; each forgets a little with time */
	u64 surplus;
	u32 flows;	/* the most in that second */
	u32 watched_us;
	u32 marked_us;	/* watched_us when the delay was last noted */
	u32 marked_delay_us;
	u32 stood_us;	/* the delay when the limit began; 0 once it has fallen */
	u32 rate;	/* the usual rate of all flows together; 0 until it is known */
	u32 least_us;	/* twice the delay that has once proved too little */
	u32 wait_us;
	u8 failures;
	u8 state;	/* enum tas_queue_state */
};

void tas_queue_keep(struct tas_queue_keeper *keeper, const struct tas_downloads *downloads);
u64 tas_queue_window(const struct tas_queue_terms *terms, u32 rtt_us, u32 min_rtt_us);

#endif /* TAS_POLICY_QUEUE_H */
