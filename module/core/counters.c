// SPDX-License-Identifier: GPL-2.0
#include "core/counters.h"

DEFINE_PER_CPU(u64 [TAS_COUNTERS], tas_counters);

const struct tas_counter_info tas_counter_info[TAS_COUNTERS] = {
	[TAS_COUNT_STATES_MADE] = { "states_made", "Sockets that the module began to track." },
	[TAS_COUNT_STATES_FREED] = { "states_freed", "Sockets that the module stopped tracking." },
	[TAS_COUNT_ALLOC_FAILURES] = { "alloc_failures",
		"Times that there was no memory to track a socket." },
	[TAS_COUNT_DECISIONS] = { "decisions", "Calls of a policy." },
	[TAS_COUNT_GROWS] = { "grows", "Decisions that raised a grant." },
	[TAS_COUNT_SHRINKS] = { "shrinks", "Decisions that lowered a grant." },
	[TAS_COUNT_BUDGET_LIMITED] = { "budget_limited",
		"Decisions in which a budget gave less than the policy wanted." },
	[TAS_COUNT_BUFFER_MISSES] = { "buffer_misses",
		"Times that a send queue ran dry before its woken writer came back." },
	[TAS_COUNT_SCALES_RAISED] = { "scales_raised",
		"Handshakes that were given a larger window scale." },
	[TAS_COUNT_BUDGET_STALLS] = { "budget_stalls",
		"Times that a budget kept both ends of a connection from finishing a write." },
	[TAS_COUNT_ACTIONS_LEFT_OUT] = { "actions_left_out",
		"Actions that came too fast to be reported for the history." },
	[TAS_COUNT_WINDOW_TRIMS] = { "window_trims", "Always 0: the module trims no window." },
	[TAS_COUNT_WINDOW_WITHDRAWALS] = { "window_withdrawals",
		"Unused windows that were made smaller because a named budget was half charged." },
	[TAS_COUNT_WITHDRAWN_DROPS] = { "withdrawn_drops",
		"Packets for a withdrawn window that were dropped because a budget was full." },
};

u64 tas_counter_read(enum tas_counter counter)
{
	u64 sum = 0;
	int cpu;

	for_each_possible_cpu(cpu)
		sum += READ_ONCE(per_cpu(tas_counters, cpu)[counter]);
	return sum;
}
