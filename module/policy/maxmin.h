/* SPDX-License-Identifier: GPL-2.0 */
/* Max-min fair sharing of a budget, in constant space. */
#ifndef TAS_POLICY_MAXMIN_H
#define TAS_POLICY_MAXMIN_H

#include "types.h"

/* Two classes for each power of two. */
#define TAS_DEMAND_CLASSES 64

/* The demands of many sockets, as a histogram. Starts zeroed. */
struct tas_demands {
	u64 sum[TAS_DEMAND_CLASSES];
	u32 count[TAS_DEMAND_CLASSES];
};

/* One of several groups of sockets that share a budget. */
struct tas_group {
	u64 held;	/* memory that cannot be taken from it */
	u64 demand;	/* what it could use beyond that */
	const struct tas_group *next;
};

u64 tas_maxmin_level(const struct tas_group *groups, u64 budget);
void tas_demands_add(struct tas_demands *demands, u32 bytes);
u64 tas_maxmin_share(const struct tas_demands *demands, u64 budget);

#endif /* TAS_POLICY_MAXMIN_H */
