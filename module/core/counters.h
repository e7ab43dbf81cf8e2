/* SPDX-License-Identifier: GPL-2.0 */
/* Event counters: per CPU, and never reset. */
#ifndef TAS_COUNTERS_H
#define TAS_COUNTERS_H

#include <linux/percpu.h>

enum tas_counter {
	TAS_COUNT_STATES_MADE,
	TAS_COUNT_STATES_FREED,
	TAS_COUNT_ALLOC_FAILURES,
	TAS_COUNT_DECISIONS,
	TAS_COUNT_GROWS,
	TAS_COUNT_SHRINKS,
	TAS_COUNT_BUDGET_LIMITED,
	TAS_COUNT_BUFFER_MISSES,
	TAS_COUNT_SCALES_RAISED,
	TAS_COUNT_BUDGET_STALLS,
	TAS_COUNT_ACTIONS_LEFT_OUT,
	TAS_COUNT_WINDOW_TRIMS,
	TAS_COUNT_WINDOW_WITHDRAWALS,
	TAS_COUNT_WITHDRAWN_DROPS,
	TAS_COUNTERS
};

/* The last three are what a peer can notice, and each rule counts those too. */
#define TAS_RULE_COUNTERS_FIRST	TAS_COUNT_WINDOW_TRIMS
#define TAS_RULE_COUNTERS	(TAS_COUNTERS - TAS_RULE_COUNTERS_FIRST)

struct tas_counter_info {
	const char *name;
	const char *help;
};

extern const struct tas_counter_info tas_counter_info[TAS_COUNTERS];
DECLARE_PER_CPU(u64 [TAS_COUNTERS], tas_counters);

static inline void tas_count(enum tas_counter counter)
{
	this_cpu_inc(tas_counters[counter]);
}

u64 tas_counter_read(enum tas_counter counter);

#endif /* TAS_COUNTERS_H */
