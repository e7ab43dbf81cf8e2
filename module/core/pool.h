/* SPDX-License-Identifier: GPL-2.0 */
/* The state of a budget, which is part of its rule. Only budget/ writes it. */
#ifndef TAS_POOL_H
#define TAS_POOL_H

#include <linux/atomic.h>
#include <linux/cache.h>
#include <linux/rbtree.h>

#include "policy/maxmin.h"
#include "policy/psc_share.h"

/* A pool's queue. Only the server of waiter.c writes it. Starts zeroed. */
struct tas_queue {
	struct rb_root_cached tree;
	struct list_head busy;	/* in the server's list, unless the tree is empty */
	u32 length;
};

struct tas_totals {
	u64 queued;
	u64 wanted;
	u64 asked;	/* wanted, less what small buffers leave unused */
	u64 stuck;	/* charged beyond what is wanted, and not yet drained */
	u64 dormant;	/* promised by sockets at rest */
	u32 sockets;
	u32 limited;
};

/* One direction of a budget. */
struct tas_pool {
	atomic64_t charged ____cacheline_aligned_in_smp;

	u64 budget ____cacheline_aligned_in_smp;
	u64 threshold;		/* no grant takes @charged past this */
	u64 share;		/* nor is any larger than this */
	u64 turn_limit;		/* rr and pq hand out no more than this in all */
	u8 way;			/* enum tcp_autosize_share */
	bool named;		/* by the administrator, not derived */
	bool psc;		/* maxmin is done as in the PSC paper */
	bool scarce;		/* more is asked for than there is */
	bool exhausted;
	struct tas_totals last;	/* of the last tick */
	unsigned long psc_due;	/* jiffies */

	struct tas_totals totals;	/* of the tick under way */
	struct tas_demands demands;
	struct tas_psc_census psc_census;

	struct tas_queue queue;
};

/* What is left to hand out by turns. */
static inline u64 tas_pool_room(const struct tas_pool *pool)
{
	return tas_excess(READ_ONCE(pool->turn_limit), atomic64_read(&pool->charged));
}

#endif /* TAS_POOL_H */
