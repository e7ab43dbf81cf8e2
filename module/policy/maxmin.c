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

static u64 taken_at(const struct tas_group *group, u64 level)
{
	u64 sum = 0;

	for (; group; group = group->next)
		sum += tas_clamp(level, group->held, group->held + group->demand);
	return sum;
}

/*
 * The same for groups. What a group holds counts toward its level, and it keeps that
 * even above the level.
 *
 * Return: the most that a group may have in all.
 */
u64 tas_maxmin_level(const struct tas_group *groups, u64 budget)
{
	const struct tas_group *group;
	u64 low = 0, high = 0, all;

	for (group = groups; group; group = group->next)
		high = tas_max(high, group->held + group->demand);
	all = taken_at(groups, high);
	if (all <= budget)
		return high + (budget - all);

	while (high - low > 1) {
		u64 level = low + (high - low) / 2;

		if (taken_at(groups, level) <= budget)
			low = level;
		else
			high = level;
	}
	return low;
}
