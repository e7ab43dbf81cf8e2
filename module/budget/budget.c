// SPDX-License-Identifier: GPL-2.0
/*
 * Two mechanisms keep a pool inside its budget.
 *
 * The share is for fairness. Each tick takes a census of what the sockets want,
 * and finds the max-min fair level; no grant is larger. Memory that is filled or
 * promised cannot be taken back, so it is set aside first, and an eighth of the
 * rest is kept for sockets that arrive before the next tick. Under rr and pq,
 * there is no level: sockets wait in a queue for the memory that others release.
 *
 * The threshold is for safety. A grant grows only by what it can book, atomically,
 * below it, however stale the share is.
 *
 * Room beyond a socket's need, such as the kernel would give, is a loan. Loans reach
 * up to three quarters of a pool. Needs go further, and then no loan is renewed.
 *
 * Functions that take a connection need its socket lock, except for the census.
 */
#include "budget/budget.h"
#include "budget/derive.h"
#include "budget/waiter.h"
#include "core/registry.h"
#include "policy/turn.h"

/* After a hundred steps of this part of what is left, a twenty-fifth is still free. */
#define STEP_DIVISOR 32

struct tas_pool tas_host_pools[TAS_DIRS];

/* An observed socket must not take room from those that are managed. */
static struct tas_pool *host_pool(const struct tas_conn *conn, int dir)
{
	return conn->observed ? NULL : &tas_host_pools[dir];
}

static struct tas_pool *rule_pool(const struct tas_conn *conn, struct tas_rule *rule, int dir)
{
	return rule->cgroup || conn->observed ? &rule->pools[dir] : NULL;
}

static u64 pool_share(const struct tas_pool *pool)
{
	return pool ? READ_ONCE(pool->share) : U64_MAX;
}

static void pool_add(struct tas_pool *pool, s64 bytes)
{
	if (!pool || !bytes)
		return;
	atomic64_add(bytes, &pool->charged);
	if (bytes < 0)
		tas_waiter_wake(pool);
}

/* Return: how much of @bytes was booked. */
static u32 pool_take(struct tas_pool *pool, u32 bytes)
{
	s64 charged;
	u32 taken;

	if (!pool)
		return bytes;
	charged = atomic64_read(&pool->charged);
	do {
		taken = tas_min(bytes, tas_excess(READ_ONCE(pool->threshold), charged));
	} while (taken && !atomic64_try_cmpxchg(&pool->charged, &charged, charged + taken));
	return taken;
}

static u64 pool_overdraft(const struct tas_pool *pool)
{
	return pool ? tas_excess(atomic64_read(&pool->charged), READ_ONCE(pool->threshold)) : 0;
}

static bool pool_is_named(const struct tas_pool *pool)
{
	return pool && READ_ONCE(pool->named);
}

static bool pool_is_scarce(const struct tas_pool *pool)
{
	return pool && READ_ONCE(pool->scarce);
}

static bool pool_gives_turns(const struct tas_pool *pool)
{
	return pool && READ_ONCE(pool->way) != TCP_AUTOSIZE_SHARE_MAXMIN;
}

bool tas_budget_is_named(const struct tas_conn *conn, int dir)
{
	return pool_is_named(rule_pool(conn, conn->rule, dir)) ||
	       pool_is_named(host_pool(conn, dir));
}

/* Return: the size up to which the buffer is charged only for what it holds. */
static u32 free_size(const struct tas_conn *conn, int dir)
{
	return conn->buf[dir].busy && tas_budget_is_named(conn, dir) ? 0 : TAS_FLOOR;
}

static void set_charge(struct tas_conn *conn, int dir, u32 charge)
{
	s64 change = (s64)charge - conn->buf[dir].charge;

	pool_add(rule_pool(conn, conn->rule, dir), change);
	pool_add(host_pool(conn, dir), change);
	WRITE_ONCE(conn->buf[dir].charge, charge);
}

/* One socket's request, on its way through the pools. */
struct claim {
	struct tas_conn *conn;
	struct tas_pool *own;
	struct tas_pool *host;
	int dir;
	u32 size;	/* what is left of the request */
	u32 floor;	/* it gets this much without booking */
	u32 moved;
};

/* Over the threshold, PSC's buffers shrink by what is acknowledged, whatever the share. */
static void apply_psc_threshold(struct claim *claim, const struct tas_pool *pool)
{
	u64 overdraft = pool && READ_ONCE(pool->psc) ? pool_overdraft(pool) : 0;
	u32 grant = claim->conn->buf[claim->dir].grant;

	if (overdraft)
		claim->size = tas_min(claim->size,
				      tas_excess(grant, tas_min(claim->moved, overdraft)));
}

static u64 pool_left_if_named(const struct tas_pool *pool)
{
	if (!pool_is_named(pool))
		return U64_MAX;
	return tas_excess(READ_ONCE(pool->threshold), atomic64_read(&pool->charged));
}

/*
 * Senders that start together all see the same stale share. So that the last of
 * them still finds room for its floor, each at most doubles in one step, or takes
 * a small part of what is left.
 */
static void limit_step(struct claim *claim)
{
	u64 left = min(pool_left_if_named(claim->own), pool_left_if_named(claim->host));
	u64 holding = max3(claim->conn->buf[claim->dir].charge, DIV_ROUND_UP(claim->floor, 2),
			   tas_sock_queued(claim->conn->sk, claim->dir));

	if (claim->dir == TAS_SEND)
		claim->size = tas_min(claim->size, holding + tas_max(holding, left / STEP_DIVISOR));
}

static void book(struct claim *claim)
{
	struct tas_buf *buf = &claim->conn->buf[claim->dir];
	u32 from_own, from_both;

	if (claim->size <= max(buf->charge, claim->floor))
		return;
	from_own = pool_take(claim->own, claim->size - buf->charge);
	from_both = pool_take(claim->host, from_own);
	pool_add(claim->own, (s64)from_both - from_own);
	WRITE_ONCE(buf->charge, buf->charge + from_both);
	claim->size = max(buf->charge, claim->floor);
}

static bool is_contended(const struct claim *claim, const struct tas_pool *pool)
{
	return pool_gives_turns(pool) &&
	       (tas_waiter_others(claim->conn, claim->dir, pool) ||
		atomic64_read(&pool->charged) > READ_ONCE(pool->turn_limit));
}

static u64 room_by_turns(const struct tas_pool *pool)
{
	return pool_gives_turns(pool) ? tas_pool_room(pool) : U64_MAX;
}

/* Grows only in its turn while others wait, and joins the queue for what is missing. */
static void book_by_turns(struct claim *claim)
{
	const struct tas_buf *buf = &claim->conn->buf[claim->dir];
	u32 turn = tas_waiter_take_turn(claim->conn, claim->dir);
	u64 own_room = room_by_turns(claim->own), host_room = room_by_turns(claim->host);
	struct tas_pool *tighter = own_room <= host_room ? claim->own : claim->host;
	u64 most = buf->charge + min(own_room, host_room);
	u32 need = claim->size, allowed;

	if (is_contended(claim, claim->own) || is_contended(claim, claim->host)) {
		u32 holding = max(min(buf->grant, buf->charge), claim->floor);

		most = tas_min(most, (u64)holding - tas_turn_release(holding, claim->moved) + turn);
	}
	claim->size = tas_min(need, tas_max(most, claim->floor));
	limit_step(claim);
	allowed = claim->size;
	book(claim);

	/* A socket that a threshold stops, or that its turn did not help, waits a round. */
	if (claim->size == need || claim->size < allowed ||
	    (turn && !claim->moved && allowed <= buf->grant))
		tas_waiter_leave(claim->conn, claim->dir);
	else
		tas_waiter_join(claim->conn, claim->dir, tighter,
				tas_turn_rank(READ_ONCE(tighter->way), need, allowed,
					      claim->floor));
}

static bool pool_can_lend(const struct tas_pool *pool, s64 more)
{
	return !pool || atomic64_read(&pool->charged) + more <=
			(s64)tas_excess(READ_ONCE(pool->threshold), READ_ONCE(pool->budget) / 4);
}

/* Whether the buffer may have @size without needing it. */
bool tas_budget_can_lend(const struct tas_conn *conn, int dir, u32 size)
{
	s64 more = (s64)size - conn->buf[dir].charge;

	return pool_can_lend(rule_pool(conn, conn->rule, dir), more) &&
	       pool_can_lend(host_pool(conn, dir), more);
}

/* Whether a buffer at rest holds a loan that its pools can no longer afford. Needs no lock. */
bool tas_budget_recalls(const struct tas_conn *conn, struct tas_rule *rule, int dir)
{
	return !READ_ONCE(conn->buf[dir].round_us) && READ_ONCE(conn->buf[dir].grant) > TAS_FLOOR &&
	       !(pool_can_lend(rule_pool(conn, rule, dir), 0) &&
		 pool_can_lend(host_pool(conn, dir), 0));
}

/* A loan is for a pool with room to spare, so it heeds no share. Return: what was had of @size. */
u32 tas_budget_lend(struct tas_conn *conn, int dir, u32 size, u32 least)
{
	struct claim claim = {
		.conn = conn,
		.own = rule_pool(conn, conn->rule, dir),
		.host = host_pool(conn, dir),
		.dir = dir,
		.size = size,
		.floor = max(free_size(conn, dir), least),
	};

	tas_waiter_forget(conn, dir);
	book(&claim);
	return claim.size;
}

/**
 * tas_budget_grant - share the budgets out to one buffer
 * @conn: the socket
 * @dir: the direction
 * @want: what its policy asks for
 * @least: what TCP cannot do without
 * @moved: the memory that passed through the buffer in the round just ended
 *
 * Return: the most that the socket may have of @want, and @least in any case.
 */
u32 tas_budget_grant(struct tas_conn *conn, int dir, u32 want, u32 least, u32 moved)
{
	struct claim claim = {
		.conn = conn,
		.own = rule_pool(conn, conn->rule, dir),
		.host = host_pool(conn, dir),
		.dir = dir,
		.floor = max(free_size(conn, dir), least),
		.moved = moved,
	};

	if (!tas_budget_is_named(conn, dir))
		least = max(least, min(want, TAS_MIN_BUF));
	/* Where memory is short, a policy's wish alone does not get any. */
	if (!conn->buf[dir].busy && (pool_is_scarce(claim.own) || pool_is_scarce(claim.host)))
		want = min(want, TAS_FLOOR);
	claim.size = tas_min(want, tas_min(pool_share(claim.own), pool_share(claim.host)));
	apply_psc_threshold(&claim, claim.own);
	apply_psc_threshold(&claim, claim.host);

	if (pool_gives_turns(claim.own) || pool_gives_turns(claim.host)) {
		book_by_turns(&claim);
	} else {
		tas_waiter_forget(conn, dir);
		limit_step(&claim);
		book(&claim);
	}
	return max(claim.size, least);
}

/* Books what the socket holds, may hold, or has promised to hold. */
void tas_budget_settle(struct tas_conn *conn, int dir)
{
	const struct tas_buf *buf = &conn->buf[dir];
	u32 claim = max(buf->grant, buf->written);
	u32 queued = tas_sock_queued(conn->sk, dir);

	if (conn->observed)
		queued = min(queued, buf->grant);
	set_charge(conn, dir, claim > free_size(conn, dir) ? max(claim, queued) : queued);
}

void tas_budget_release(struct tas_conn *conn, int dir)
{
	tas_waiter_forget(conn, dir);
	if (conn->buf[dir].charge)
		set_charge(conn, dir, 0);
}

/* A buffer that is no longer ours stays charged for what it filled under a grant. */
void tas_budget_linger(struct tas_conn *conn, int dir)
{
	u32 held = min(conn->buf[dir].charge, tas_sock_queued(conn->sk, dir));

	tas_waiter_forget(conn, dir);
	if (conn->buf[dir].charge)
		set_charge(conn, dir, held > TAS_FLOOR ? held : 0);
}

static bool pool_is_filling(const struct tas_pool *pool)
{
	return pool_overdraft(pool) && READ_ONCE(pool->last.queued) > READ_ONCE(pool->budget) / 2;
}

/* Whether a budget is overbooked, and by memory that is largely in use. */
bool tas_budget_overdrawn(const struct tas_conn *conn, int dir)
{
	return conn->rule && (pool_is_filling(rule_pool(conn, conn->rule, dir)) ||
			      pool_is_filling(host_pool(conn, dir)));
}

static void pool_count(struct tas_pool *pool, const struct tas_conn *conn, int dir, u64 cap,
		       bool named)
{
	const struct tas_buf *buf = &conn->buf[dir];
	u32 want = READ_ONCE(buf->want), charge = READ_ONCE(buf->charge);
	u32 queued = tas_sock_queued(conn->sk, dir);
	bool busy = READ_ONCE(buf->busy);
	u32 asked, usable, demand;

	if (!pool)
		return;
	asked = want > TAS_FLOOR || (busy && named) ? want : min(want, charge);
	usable = !busy && pool->scarce ? min(want, TAS_FLOOR) : want;
	demand = tas_min(usable < want ? min(usable, charge) : asked, cap);

	tas_demands_add(&pool->demands, demand);
	tas_psc_count(&pool->psc_census, demand, pool->share);
	pool->totals.asked += asked;
	pool->totals.stuck += tas_excess(charge, usable);
	pool->totals.dormant += READ_ONCE(buf->round_us) ? 0 : tas_excess(charge, queued);
	pool->totals.queued += queued;
	pool->totals.wanted += want;
	pool->totals.limited += READ_ONCE(buf->reason) == TCP_AUTOSIZE_REASON_BUDGET;
	pool->totals.sockets += !!READ_ONCE(buf->policy);
}

static void pool_count_idle(struct tas_pool *pool, const struct tas_buf *buf)
{
	if (!pool)
		return;
	pool->totals.wanted += READ_ONCE(buf->want);
	pool->totals.sockets++;
}

/* For the tick only. */
void tas_budget_census(const struct tas_conn *conn, struct tas_rule *rule, int dir)
{
	struct tas_pool *own = rule_pool(conn, rule, dir);
	struct tas_pool *host = host_pool(conn, dir);
	const struct tas_buf *buf = &conn->buf[dir];
	bool named;

	/* Most sockets of a large host are at rest, and hold nothing. */
	if (!READ_ONCE(buf->round_us) && !READ_ONCE(buf->charge)) {
		pool_count_idle(own, buf);
		pool_count_idle(host, buf);
		return;
	}
	named = pool_is_named(own) || pool_is_named(host);
	pool_count(own, conn, dir, U64_MAX, named);
	pool_count(host, conn, dir, pool_share(own), named);
}

static u64 less_reserve(u64 bytes)
{
	return bytes - bytes / 8;
}

/* Return: whether the way of sharing has changed. */
static bool read_way(struct tas_pool *pool, const struct tas_rule *rule, int dir)
{
	const struct tas_settings *settings;
	bool psc, changed;

	rcu_read_lock();
	settings = tas_rule_settings(rule);
	psc = settings->policy[dir] == &tas_policy_psc &&
	      settings->share == TCP_AUTOSIZE_SHARE_MAXMIN;
	changed = psc != READ_ONCE(pool->psc) || settings->share != READ_ONCE(pool->way);
	WRITE_ONCE(pool->way, settings->share);
	WRITE_ONCE(pool->named, settings->budget[dir] != 0);
	WRITE_ONCE(pool->psc, psc);
	rcu_read_unlock();
	return changed;
}

/* Puts the settings of @rule in force until the next tick. */
void tas_pool_set_terms(struct tas_pool *pool, const struct tas_rule *rule, int dir)
{
	u64 budget = tas_rule_budget(rule, dir);

	if (!read_way(pool, rule, dir) && budget == READ_ONCE(pool->budget))
		return;
	WRITE_ONCE(pool->budget, budget);
	WRITE_ONCE(pool->threshold, budget);
	WRITE_ONCE(pool->share, less_reserve(budget));
	WRITE_ONCE(pool->turn_limit, less_reserve(budget));
	WRITE_ONCE(pool->psc_due, jiffies);
}

static u64 next_share(struct tas_pool *pool, u64 room)
{
	if (pool_gives_turns(pool))
		return room;
	if (!pool->psc)
		return tas_maxmin_share(&pool->demands, room);
	if (time_before(jiffies, pool->psc_due))
		return tas_min(pool->share, room);
	WRITE_ONCE(pool->psc_due, jiffies + usecs_to_jiffies(TAS_PSC_PERIOD_US));
	return tas_psc_share(&pool->psc_census, room, pool->share);
}

/**
 * tas_pool_share_out - end a census, and set the share from it
 * @pool: the pool
 * @rule: whose settings it follows
 * @dir: its direction
 *
 * An idle connection can never take back the window of its last transfer. Under
 * a budget that nobody chose, enough of those would throttle every newcomer on a
 * host with memory to spare. There they count for half of the budget at most, and
 * tcp_mem stands behind the rest, as it does without the module.
 *
 * Return: whether the budget has just begun to hold sockets back.
 */
bool tas_pool_share_out(struct tas_pool *pool, const struct tas_rule *rule, int dir)
{
	u64 budget = tas_rule_budget(rule, dir);
	u64 threshold = budget + (pool->named ? 0 : tas_excess(pool->totals.dormant, budget / 2));
	u64 room = less_reserve(tas_excess(threshold, pool->totals.stuck));
	bool was_exhausted = pool->exhausted;
	u64 demanded = 0;

	for (int i = 0; i < TAS_DEMAND_CLASSES; i++)
		demanded += pool->demands.sum[i];
	pool->exhausted = pool->totals.limited && (was_exhausted || demanded > room);

	WRITE_ONCE(pool->budget, budget);
	WRITE_ONCE(pool->threshold, threshold);
	WRITE_ONCE(pool->share, next_share(pool, room));
	WRITE_ONCE(pool->turn_limit, tas_min(pool->totals.stuck + room, threshold));
	WRITE_ONCE(pool->scarce, pool->totals.asked > room);
	pool->last = pool->totals;
	memset(&pool->totals, 0, sizeof(pool->totals));
	memset(&pool->demands, 0, sizeof(pool->demands));
	memset(&pool->psc_census, 0, sizeof(pool->psc_census));
	tas_waiter_wake(pool);
	return pool->exhausted && !was_exhausted;
}
