/* SPDX-License-Identifier: GPL-2.0 */
/* Hooks at the entry of kernel functions that have no tracepoint. */
#ifndef TAS_ENTRY_H
#define TAS_ENTRY_H

#include <linux/ftrace.h>

#define TAS_ENTRIES_MAX 3

/*
 * Functions that are armed together, and share a callback. Disarming waits for a grace
 * period of RCU tasks, so there are few such sets.
 */
struct tas_entries {
	struct ftrace_ops ops;
	const char *names[TAS_ENTRIES_MAX];	/* NULL for one that this kernel lacks */
	unsigned long addresses[TAS_ENTRIES_MAX];
	bool armed;
};

/* Whether a callback's @ip is the function at @index. A landing pad may come before the call. */
static inline bool tas_entry_is(const struct tas_entries *entries, int index, unsigned long ip)
{
	return ip - entries->addresses[index] <= 8;
}

int tas_entries_arm(struct tas_entries *entries);
void tas_entries_disarm(struct tas_entries *entries);
void tas_entries_exit(struct tas_entries *entries);

#endif /* TAS_ENTRY_H */
