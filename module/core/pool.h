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

/* Of the sockets that an accounting pass visits. */
struct tas_totals {
	u64 charged;
	u64 queued;
	u64 promised;	/* charged, but not queued */
	u64 wanted;
	u64 exposure;	/* what they could come to hold with the kernel's sizes */
	u64 stuck;	/* above the kernel's ceiling, in buffers that do not move */
	u32 borrowers;	/* busy, and want more than the kernel's ceiling */
	u32 active;
	u32 limited;
	u32 capped;
	u32 stalled;
};

/* Of all sockets, as a survey finds them. */
struct tas_headcount {
	u64 queued;	/* in those that no accounting pass visits */
	u32 sockets;
};

/* What a tick has counted of the sockets whose nearest rule this is. */
struct tas_tally {
	struct tas_totals totals;
	struct tas_group group;
	u64 asked;	/* wanted, less what small buffers leave unused */
	u64 floors;	/* charged to buffers that are no larger than the floor */
	struct tas_psc_tally psc;
};

/* A pool's place in the tree, for the length of one tick. */
struct tas_branch {
	struct tas_pool *above;
	const struct tas_group *below;	/* those of the rules right under it */
	struct tas_totals totals;	/* with all below it */
	struct tas_group group;		/* the same, as one of its siblings */
	u64 level;			/* the most for each group under it */
	u64 excused;			/* floors that such groups hold beyond that */
	u32 tenants;			/* rules right under it */
	bool exhausts;			/* the budget has just begun to hold sockets back */
};

enum tas_pool_kind {
	TAS_POOL_INACTIVE,	/* its rule is deleted, or only observes */
	TAS_POOL_DERIVED,	/* its budget comes from tcp_mem or memory.max */
	TAS_POOL_NAMED,		/* the administrator has named its budget */
};

/* One direction of a budget. */
struct tas_pool {
	atomic64_t charged ____cacheline_aligned_in_smp;

	/* Is charged with all that this one is. Never changes. */
	struct tas_pool *parent ____cacheline_aligned_in_smp;
	u64 budget;
	u64 threshold;		/* named: no grant takes @charged past this */
	u64 share;		/* nor is any of its own sockets' larger than this */
	u64 turn_limit;		/* rr and pq hand out no more than this in all */
	u64 loan;		/* derived: the most for a socket above the kernel's ceiling */
	u64 equal_part;		/* derived: the most spare room while it is overcommitted */
	u64 limited_by;		/* the id of the rule whose budget sets the share */
	u8 way;			/* enum tcp_autosize_share */
	u8 kind;		/* enum tas_pool_kind */
	bool overcommitted;	/* derived: the kernel's own sizes could bring memory pressure */
	bool share_binds;	/* the budget that sets the share is named, or overcommitted */
	bool psc;		/* maxmin is done as in the PSC paper */
	bool scarce;		/* more is asked for than there is */
	bool ample;		/* half of it would do for all */
	bool exhausted;
	struct tas_totals last;	/* of the last pass, with the rules below */
	unsigned long psc_due;	/* jiffies */

	struct tas_tally tally;
	struct tas_demands demands;
	struct tas_branch branch;
	struct tas_headcount heads, counting;

	struct tas_queue queue;
};

#define tas_for_each_pool(pool, first) \
	for (typeof(first) pool = (first); pool; pool = (pool)->parent)

/* What is left to hand out by turns. */
static inline u64 tas_pool_room(const struct tas_pool *pool)
{
	return tas_excess(READ_ONCE(pool->turn_limit), atomic64_read(&pool->charged));
}

#endif /* TAS_POOL_H */
