// SPDX-License-Identifier: GPL-2.0
/*
 * A connection is small if its target is below the share. With M the sum of the
 * small targets, the next share is
 *
 *	pool / all connections		if M >= pool
 *	(pool - M) / large connections	otherwise
 *
 * Repeating this climbs to the max-min fair level.
 *
 * The paper leaves out the case that no connection is large. Then the share rises
 * by what is unused, up to the whole pool.
 */
#include "psc_share.h"

void tas_psc_count(struct tas_psc_tally *tally, u32 target, u64 share)
{
	if (!target)
		return;
	if (target < share) {
		tally->small_sum += target;
		tally->small++;
	} else {
		tally->large++;
	}
}

/* @share is the one that @tally was taken with. */
u64 tas_psc_share(const struct tas_psc_tally *tally, u64 pool, u64 share)
{
	if (tally->small_sum >= pool)
		return pool / tas_max((u64)tally->small + tally->large, 1);
	if (!tally->large)
		return tas_min(tas_min(share, pool) + (pool - tally->small_sum), pool);
	return (pool - tally->small_sum) / tally->large;
}
