// SPDX-License-Identifier: GPL-2.0
/*
 * An accounting pass counts what the active sockets want, in the pools of their own rules.
 * Then it goes through the tree of rules:
 *
 *	upward		a pool asks for what its sockets and the pools below it do,
 *			as far as its budget goes
 *	downward	it shares what it may have max-min fairly among groups: each
 *			pool below it is one, and its own sockets together are one
 *
 * The sockets of a group then share its part among themselves.
 *
 * Memory that is filled, or promised to a peer that is using it, cannot be taken back.
 * So it is set aside first, and an eighth of the rest of a budget is kept for sockets
 * that arrive before the next tick.
 *
 * Every socket can have its floor, so a group of very many can pass its part. That
 * raises the thresholds above it, and so is not taken from the other groups.
 *
 * A derived budget stands for a capacity, at which the kernel would begin to throttle. Against
 * that counts the exposure of both directions: what the sockets would hold at the kernel's
 * sizes if the reader of each busy one stopped now. A window cannot be taken back in time, so
 * the budget is overcommitted, and its share binds, as soon as the exposure passes the capacity.
 * A writer can be stopped at once, so senders keep their room until half the capacity is queued.
 * With the receivers' three eighths, that leaves an eighth for the time until the next pass.
 * That share is for the sockets that move data, and takes no account of what the others hold.
 */
#include <linux/list_sort.h>

#include "budget/budget.h"
#include "budget/accounting.h"
#include "budget/derive.h"
#include "budget/waiter.h"
#include "core/registry.h"
#include "core/trace.h"

/* A stopped reader keeps what it was lent, so loans take only this part of the free capacity. */
#define LOAN_DIVISOR 6

/* Return: the most that the buffer could come to hold if the module let the kernel size it. */
static u32 exposure_of(const struct tas_conn *conn, int dir, u32 queued)
{
	const struct tas_buf *buf = &conn->buf[dir];
	const struct sock *sk = conn->sk;
	u32 room = max(READ_ONCE(buf->kernel_size),
		       min(READ_ONCE(buf->want), tas_kernel_ceiling(sk, dir)));

	if (dir == TAS_RECV)
		return tas_buf_is_busy(buf) || queued > TAS_SMALL ? max(room, queued) : queued;
	if (!READ_ONCE(conn->send.cap))
		room = tas_min(room, (u64)queued + tcp_notsent_lowat(tcp_sk(sk)));
	/* The writer has filled the buffer, as far as we let it. */
	return READ_ONCE(buf->seen) & TAS_VIEW_BLOCKED || queued > READ_ONCE(buf->grant) / 4 ||
	       READ_ONCE(conn->send.cap) ? max(room, queued) : queued;
}

static void add_totals(struct tas_totals *sum, const struct tas_totals *part)
{
	sum->charged += part->charged;
	sum->queued += part->queued;
	sum->promised += part->promised;
	sum->wanted += part->wanted;
	sum->exposure += part->exposure;
	sum->stuck += part->stuck;
	sum->borrowers += part->borrowers;
	sum->active += part->active;
	sum->limited += part->limited;
	sum->capped += part->capped;
	sum->stalled += part->stalled;
}

/* The caller holds RCU. */
void tas_accounting_count(const struct tas_conn *conn, struct tas_rule *rule, int dir)
{
	struct tas_pool *pool = tas_budget_pool(conn, rule, dir);
	struct tas_tally *tally = &pool->tally;
	const struct tas_buf *buf = &conn->buf[dir];
	u32 want = READ_ONCE(buf->want), charge = READ_ONCE(buf->charge);
	u32 queued = tas_sock_queued(conn->sk, dir);
	u32 kernel_ceiling = tas_kernel_ceiling(conn->sk, dir);
	bool busy = tas_buf_is_busy(buf), borrows = busy && want > kernel_ceiling;
	u8 reason = READ_ONCE(buf->reason);
	u32 asked, usable, demand;

	asked = want > TAS_FLOOR || (busy && tas_pool_is_named(pool)) ? want : min(want, charge);
	usable = !busy && pool->scarce ? min(want, TAS_FLOOR) : want;
	demand = usable < want ? min(usable, charge) : asked;

	add_totals(&tally->totals, &(struct tas_totals) {
		.charged = charge,
		.queued = queued,
		.promised = tas_excess(charge, queued),
		.wanted = want,
		.exposure = exposure_of(conn, dir, borrows ? min(queued, kernel_ceiling) : queued),
		.stuck = borrows ? 0 : tas_excess(queued, kernel_ceiling),
		.borrowers = borrows,
		.active = 1,
		.limited = reason == TCP_AUTOSIZE_REASON_BUDGET,
		.capped = busy && reason == TCP_AUTOSIZE_REASON_CEILING &&
			  want != READ_ONCE(buf->app_size),
		.stalled = dir == TAS_SEND && conn->stalled,
	});
	tally->floors += charge <= TAS_FLOOR ? charge : 0;

	/* The window of a buffer at rest is withdrawn as soon as others need the room. */
	if (!tas_buf_has_rounds(buf) ||
	    (dir == TAS_RECV && READ_ONCE(conn->recv.window) == TAS_WINDOW_WITHDRAWN && !busy)) {
		charge = min(charge, queued);
		demand = min(demand, queued);
		asked = min(asked, queued);
	}
	if (!tas_pool_is_named(pool) && !tas_budget_moves_data(conn, dir))
		return;
	tas_demands_add(&pool->demands, demand);
	tas_psc_count(&tally->psc, demand, pool->share);
	tally->asked += asked;
	tally->group.demand += demand;
	tally->group.held += tas_excess(charge, usable);
}

static u64 less_reserve(u64 bytes)
{
	return bytes - bytes / 8;
}

/* The host's derived budget is 3/8 of the point at which tcp_mem pressure begins. */
static u64 capacity_of(const struct tas_pool *pool)
{
	return READ_ONCE(pool->budget) / 3 * 8;
}

/* A cgroup's derived budget adds nothing to the host's unless its memory.max makes it smaller. */
static bool has_own_capacity(const struct tas_pool *pool)
{
	const struct tas_pool *top = pool;

	while (top->parent)
		top = top->parent;
	return READ_ONCE(pool->kind) == TAS_POOL_DERIVED &&
	       (top == pool || READ_ONCE(pool->budget) < READ_ONCE(top->budget));
}

/* Like the kernel's pressure, the state is sticky. @pools are those of both directions. */
static void review_capacity(struct tas_pool *pools, int dir, const struct tas_totals *totals)
{
	const struct tas_totals *other = &pools[!dir].last;
	struct tas_pool *pool = &pools[dir];
	u64 exposure = totals->exposure + other->exposure, capacity = capacity_of(pool);
	u64 loans = tas_excess(tas_excess(capacity, exposure) / LOAN_DIVISOR, totals->stuck);
	bool binds = has_own_capacity(pool), may_wait = false;

	if (READ_ONCE(pool->overcommitted))
		capacity -= capacity / 4;
	else if (dir == TAS_SEND)
		may_wait = totals->queued + other->queued <= capacity / 2;
	WRITE_ONCE(pool->overcommitted, binds && exposure > capacity && !may_wait);
	WRITE_ONCE(pool->loan, binds ? loans / max(totals->borrowers, 1U) : U64_MAX);
	WRITE_ONCE(pool->equal_part, READ_ONCE(pool->budget) / 2 / max(totals->active, 1U));
}

static void set_terms(struct tas_pool *pool, const struct tas_settings *settings, int dir,
		      u64 budget, bool binds)
{
	bool psc = settings->policy[dir] == &tas_policy_psc &&
		   settings->share == TCP_AUTOSIZE_SHARE_MAXMIN;

	if (psc != pool->psc || settings->share != pool->way || budget != READ_ONCE(pool->budget)) {
		WRITE_ONCE(pool->budget, budget);
		WRITE_ONCE(pool->threshold, budget);
		WRITE_ONCE(pool->share, less_reserve(budget));
		WRITE_ONCE(pool->turn_limit, less_reserve(budget));
		WRITE_ONCE(pool->psc_due, jiffies);
	}
	WRITE_ONCE(pool->way, settings->share);
	WRITE_ONCE(pool->psc, psc);
	WRITE_ONCE(pool->kind, !binds ? TAS_POOL_INACTIVE :
			       settings->budget[dir] ? TAS_POOL_NAMED : TAS_POOL_DERIVED);
	if (tas_pool_is_named(pool))
		WRITE_ONCE(pool->share_binds, true);
	WRITE_ONCE(pool->ample, false);
}

/*
 * Puts the settings of @rule in force until the next tick. The host's budgets bind the
 * rules below it whatever else it says. The caller holds tas_mutex.
 */
void tas_accounting_set_terms(struct tas_rule *rule)
{
	const struct tas_settings *settings = tas_rule_settings(rule);
	bool binds = !rule->cgroup || !(rule->retired || settings->observe);

	tas_for_each_dir(dir) {
		u64 budget = tas_rule_budget(rule, dir);

		set_terms(&rule->pools[dir], settings, dir, budget, binds);
		set_terms(&rule->observed[dir], settings, dir, budget, true);
		review_capacity(rule->pools, dir, &rule->pools[dir].last);
		review_capacity(rule->observed, dir, &rule->observed[dir].last);
	}
}

static void begin_branch(struct tas_pool *pool, struct tas_pool *above, u64 budget)
{
	WRITE_ONCE(pool->budget, budget);
	pool->branch = (struct tas_branch) {
		.above = above,
		.totals = pool->tally.totals,
		.group = pool->tally.group,
	};
}

static u64 budget_room(const struct tas_pool *pool)
{
	bool named = READ_ONCE(pool->kind) == TAS_POOL_NAMED;

	return less_reserve(tas_excess(pool->budget, named ? pool->branch.group.held : 0));
}

/* The pools below have done so already. */
static void ask_upward(struct tas_pool *pools, int dir)
{
	struct tas_pool *pool = &pools[dir];
	struct tas_branch *branch = &pool->branch;
	struct tas_branch *above = branch->above ? &branch->above->branch : NULL;
	bool was_exhausted = pool->exhausted;

	review_capacity(pools, dir, &branch->totals);
	pool->exhausted = branch->totals.limited &&
			  (was_exhausted || branch->group.demand > budget_room(pool));
	branch->exhausts = pool->exhausted && !was_exhausted;
	branch->group.demand = tas_min(branch->group.demand, budget_room(pool));
	if (above && READ_ONCE(pool->kind) != TAS_POOL_INACTIVE)
		above->tenants++;
	if (above && (branch->totals.wanted || branch->totals.charged)) {
		add_totals(&above->totals, &branch->totals);
		above->group.held += branch->group.held;
		above->group.demand += branch->group.demand;
		branch->group.next = above->below;
		above->below = &branch->group;
	}
}

static u64 next_share(struct tas_pool *pool, u64 room)
{
	if (READ_ONCE(pool->way) != TCP_AUTOSIZE_SHARE_MAXMIN)
		return room;
	if (!READ_ONCE(pool->psc))
		return pool->tally.totals.active ? tas_maxmin_share(&pool->demands, room) : room;
	if (time_before(jiffies, pool->psc_due))
		return tas_min(pool->share, room);
	WRITE_ONCE(pool->psc_due, jiffies + usecs_to_jiffies(TAS_PSC_PERIOD_US));
	return tas_psc_share(&pool->tally.psc, room, pool->share);
}

/* @part is what the pool's own sockets may have in all. */
static void share_among_sockets(struct tas_pool *pool, u64 part)
{
	const struct tas_tally *tally = &pool->tally;
	u64 excused = tas_min(tally->floors, tas_excess(tally->totals.charged, part));
	u64 below = pool->branch.totals.charged - tally->totals.charged;
	u64 room = tas_excess(part, tally->group.held);
	u64 share = next_share(pool, room);

	/* When a crowd stops, the last of it must not get the room that the first have left. */
	if (!tas_pool_is_named(pool) && READ_ONCE(pool->share_binds))
		share = tas_min(share, tas_max(pool->share, TAS_FLOOR) * 5 / 4);
	WRITE_ONCE(pool->share, share);
	WRITE_ONCE(pool->turn_limit, tas_min(below + tally->group.held + room, pool->budget));
	WRITE_ONCE(pool->scarce, tally->asked > room);
	for (; pool && excused; pool = pool->branch.above)
		pool->branch.excused += pool->branch.below ? excused : 0;
}

/* The pool above has done so already. */
static void share_downward(struct tas_pool *pool, u64 id, int dir)
{
	struct tas_branch *branch = &pool->branch;
	const struct tas_pool *above = branch->above;
	u64 total = branch->group.held + budget_room(pool);
	bool binds = READ_ONCE(pool->kind) == TAS_POOL_NAMED || READ_ONCE(pool->overcommitted);

	/* A derived budget that is not overcommitted takes nothing from a named one. */
	if (above && (above->share_binds || !binds)) {
		if (!binds && !has_own_capacity(pool))
			total = above->branch.level;
		if (above->branch.level <= total || above->budget <= pool->budget)
			id = above->limited_by;
		total = tas_min(total, above->branch.level);
		binds |= above->share_binds;
	}
	WRITE_ONCE(pool->share_binds, binds);
	WRITE_ONCE(pool->limited_by, id);
	pool->tally.group.next = branch->below;
	branch->level = branch->below ? tas_maxmin_level(&pool->tally.group, total) : total;
	/* A window cannot be called in, so one tenant's must leave an equal part for the next. */
	if (dir == TAS_RECV && branch->tenants > 1 && tas_pool_is_named(pool))
		branch->level = tas_min(branch->level, total / 2);
	share_among_sockets(pool, branch->level);
}

static void end_pass(struct tas_pool *pool, u64 id, int dir)
{
	const struct tas_branch *branch = &pool->branch;

	WRITE_ONCE(pool->threshold, pool->budget + branch->excused);
	WRITE_ONCE(pool->ample, !branch->totals.limited && !pool->scarce && !pool->overcommitted &&
		   branch->group.held + branch->group.demand <= pool->budget / 2);
	pool->last = branch->totals;
	if (pool->tally.totals.active) {
		trace_tcp_autosize_share(id, dir, pool);
		memset(&pool->demands, 0, sizeof(pool->demands));
		memset(&pool->tally, 0, sizeof(pool->tally));
	}
	tas_waiter_wake(pool);
}

/* Return: the nearest pool above that binds, of the rules that this tick has seen. */
static struct tas_pool *pool_above(struct tas_rule *rule, int dir)
{
	do {
		rule = rule->parent;
	} while (rule && (list_empty(&rule->in_tick) ||
			  READ_ONCE(rule->pools[dir].kind) == TAS_POOL_INACTIVE));
	return rule ? &rule->pools[dir] : NULL;
}

/* Observed sockets have a tree of one pool. */
static bool share_observed(struct tas_rule *rule, int dir)
{
	struct tas_pool *pool = &rule->observed[dir];
	bool observes;

	rcu_read_lock();
	observes = tas_rule_observes(rule);
	rcu_read_unlock();
	if (!observes && !pool->tally.totals.active)
		return false;
	begin_branch(pool, NULL, rule->pools[dir].budget);
	ask_upward(rule->observed, dir);
	share_downward(pool, rule->id, dir);
	end_pass(pool, rule->id, dir);
	return pool->branch.exhausts;
}

/* A rule comes before those below it. */
static void share_tree(struct list_head *rules, int dir,
		       void (*on_exhausted)(struct tas_rule *rule, int dir))
{
	struct tas_rule *rule;

	list_for_each_entry(rule, rules, in_tick)
		begin_branch(&rule->pools[dir], pool_above(rule, dir), tas_rule_budget(rule, dir));
	list_for_each_entry_reverse(rule, rules, in_tick)
		ask_upward(rule->pools, dir);
	list_for_each_entry(rule, rules, in_tick)
		share_downward(&rule->pools[dir], rule->id, dir);
	list_for_each_entry(rule, rules, in_tick) {
		end_pass(&rule->pools[dir], rule->id, dir);
		if (share_observed(rule, dir) || rule->pools[dir].branch.exhausts)
			on_exhausted(rule, dir);
	}
}

/* The other ways of sharing go by time, or by turns. */
static bool is_still_ample(struct tas_pool *pool, u64 budget)
{
	return READ_ONCE(pool->ample) && READ_ONCE(pool->budget) == budget &&
	       READ_ONCE(pool->way) == TCP_AUTOSIZE_SHARE_MAXMIN && !READ_ONCE(pool->psc) &&
	       atomic64_read(&pool->charged) <= budget / 2;
}

static bool rule_is_ample(struct tas_rule *rule)
{
	tas_for_each_dir(dir) {
		u64 budget = tas_rule_budget(rule, dir);

		if (!is_still_ample(&rule->pools[dir], budget) ||
		    (tas_rule_observes(rule) && !is_still_ample(&rule->observed[dir], budget)))
			return false;
	}
	return true;
}

/* Whether no budget is half used. Then no share binds, and no spare room is wanted back. */
bool tas_accounting_is_ample(void)
{
	struct tas_rule *rule;

	rcu_read_lock();
	for (unsigned long id = 0; (rule = tas_rule_peek(&id)); id++) {
		if (!rule_is_ample(rule))
			break;
	}
	rcu_read_unlock();
	return !rule;
}

static int is_deeper(void *unused, const struct list_head *a, const struct list_head *b)
{
	return tas_rule_depth(list_entry(a, struct tas_rule, in_tick)) >
	       tas_rule_depth(list_entry(b, struct tas_rule, in_tick));
}

/* Ends a tally. @on_exhausted is told of each budget that has begun to hold sockets back. */
void tas_accounting_share_out(void (*on_exhausted)(struct tas_rule *rule, int dir))
{
	struct tas_rule *rule, *next;
	LIST_HEAD(rules);

	for (unsigned long id = 0; (rule = tas_rule_next(&id)); id++)
		list_add_tail(&rule->in_tick, &rules);
	list_sort(NULL, &rules, is_deeper);
	tas_for_each_dir(dir) {
		cond_resched();
		share_tree(&rules, dir, on_exhausted);
	}
	list_for_each_entry_safe(rule, next, &rules, in_tick) {
		list_del_init(&rule->in_tick);
		tas_rule_put(rule);
	}
}
