// SPDX-License-Identifier: GPL-2.0
/*
 * Water filling: the share is the level at which
 *
 *	sum over all sockets of min(demand, share) = budget
 *
 * Sockets of one class are treated as if each had the class's mean demand.
 * min() is concave, so that can only lower the share, never pass the budget.
 */
#include "maxmin.h"

static u32 class_of(u32 bytes)
{
	u32 power = 31 - __builtin_clz(bytes | 2);

	return 2 * power + ((bytes >> (power - 1)) & 1);
}

void tas_demands_add(struct tas_demands *demands, u32 bytes)
{
	if (!bytes)
		return;
	demands->sum[class_of(bytes)] += bytes;
	demands->count[class_of(bytes)]++;
}

/* If every demand fits, the share is what the largest could grow to. */
u64 tas_maxmin_share(const struct tas_demands *demands, u64 budget)
{
	u64 unserved = 0, largest = 0;
	u32 i;

	for (i = 0; i < TAS_DEMAND_CLASSES; i++)
		unserved += demands->count[i];

	for (i = 0; i < TAS_DEMAND_CLASSES && unserved; i++) {
		if (!demands->count[i])
			continue;
		largest = demands->sum[i] / demands->count[i];
		if (largest >= budget / unserved)
			return budget / unserved;
		budget -= demands->sum[i];
		unserved -= demands->count[i];
	}
	return largest + budget;
}
