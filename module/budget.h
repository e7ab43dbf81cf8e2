/* SPDX-License-Identifier: GPL-2.0 */
/* Pools of memory, and each socket's part of them. */
#ifndef TAS_BUDGET_H
#define TAS_BUDGET_H

#include "conn.h"
#include "policy/maxmin.h"
#include "policy/psc_share.h"
#include "waiter.h"

/*
 * Up to this size, a buffer is charged for what it holds and not for what it
 * might, and can be had from an empty pool. It is the default tcp_rmem[1], which
 * every handshake has promised before the module is asked. Under a budget that the
 * administrator named, this holds only for buffers that are little used.
 */
#define TAS_FLOOR	(128 * TAS_KIB)
/*
 * The least that a share can be: room for a fast retransmit at any common MSS. A
 * named budget can take a send buffer lower, to four of its own segments.
 */
#define TAS_MIN_BUF	(32 * TAS_KIB)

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

/* Every applied grant is charged here, as well as to its cgroup's rule. */
extern struct tas_pool tas_host_pools[TAS_DIRS];

u32 tas_budget_grant(struct tas_conn *conn, int dir, u32 want, u32 least, u32 moved);
void tas_budget_settle(struct tas_conn *conn, int dir);
void tas_budget_release(struct tas_conn *conn, int dir);
void tas_budget_linger(struct tas_conn *conn, int dir);
bool tas_budget_overdrawn(const struct tas_conn *conn, int dir);
bool tas_budget_is_named(const struct tas_conn *conn, int dir);
void tas_budget_census(const struct tas_conn *conn, struct tas_rule *rule, int dir);

void tas_pool_set_terms(struct tas_pool *pool, const struct tas_rule *rule, int dir);
bool tas_pool_share_out(struct tas_pool *pool, const struct tas_rule *rule, int dir);

/* What is left to hand out by turns. */
static inline u64 tas_pool_room(const struct tas_pool *pool)
{
	return tas_excess(READ_ONCE(pool->turn_limit), atomic64_read(&pool->charged));
}

#endif /* TAS_BUDGET_H */
