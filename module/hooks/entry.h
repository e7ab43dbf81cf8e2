/* SPDX-License-Identifier: GPL-2.0 */
/* Hooks at the entry of kernel functions that have no tracepoint. */
#ifndef TAS_ENTRY_H
#define TAS_ENTRY_H

#include <linux/ftrace.h>

#include "hooks/site.h"

#define TAS_ENTRIES_MAX 3

/*
 * Sites that are armed together, and share a callback. Disarming waits for a grace
 * period of RCU tasks, so there are few such sets.
 */
struct tas_entries {
	struct ftrace_ops ops;
	enum tas_site first;
	enum tas_site last;
	bool armed;
};

extern unsigned long tas_entry_addresses[TAS_SITES];

/* Whether a callback's @ip is in the function of @site. A landing pad may come before the call. */
static inline bool tas_entry_is(enum tas_site site, unsigned long ip)
{
	return ip - tas_entry_addresses[site] <= 8;
}

int tas_entries_arm(struct tas_entries *entries);
void tas_entries_disarm(struct tas_entries *entries);
void tas_entries_exit(struct tas_entries *entries);

#endif /* TAS_ENTRY_H */
