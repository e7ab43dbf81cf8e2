// SPDX-License-Identifier: GPL-2.0
/*
 * A socket is charged to the pool of its rule, and to each one above it up to the host's.
 *
 * A budget that the administrator has named is a hard limit, kept by two mechanisms. The share
 * is for fairness: each accounting pass sets it, and no grant is larger. Under rr and pq,
 * sockets wait in a queue for the memory that others release. The threshold is for safety: a
 * grant grows only by what it can book, atomically, below the threshold of every such pool,
 * however stale the share is. Spare room, which is more than a socket needs or its peer uses,
 * may fill only half of it.
 *
 * A derived budget is no reason to give less than the kernel would. It bounds only the loans,
 * which is room above the kernel's ceiling. Its share binds only while it is overcommitted, as
 * accounting.c says, or if the policy takes the buffer from the kernel in any case.
 *
 * Functions that take a connection need its socket lock.
 */
#include "budget/budget.h"
#include "budget/waiter.h"
#include "core/compat.h"
#include "policy/turn.h"

/* Small enough that 100 senders starting at once leave 4% of the pool free. */
#define STEP_DIVISOR 32

static struct tas_pool *own_pool(const struct tas_conn *conn, int dir)
{
	return tas_budget_pool(conn, conn->rule, dir);
}

static u64 pool_threshold(const struct tas_pool *pool)
{
	return READ_ONCE(pool->kind) == TAS_POOL_NAMED ? READ_ONCE(pool->threshold) : S64_MAX;
}

static void pool_add(struct tas_pool *pool, s64 bytes)
{
	atomic64_add(bytes, &pool->charged);
	if (bytes < 0)
		tas_waiter_wake(pool);
}

/* Return: how much of @bytes was booked. */
static u32 pool_take(struct tas_pool *pool, u32 bytes)
{
	s64 charged = atomic64_read(&pool->charged);
	u32 taken;

	do {
		taken = tas_min(bytes, tas_excess(pool_threshold(pool), charged));
	} while (taken && !atomic64_try_cmpxchg(&pool->charged, &charged, charged + taken));
	return taken;
}

/* The same in @own and in every pool above. */
static u32 pools_take(struct tas_pool *own, u32 bytes)
{
	tas_for_each_pool(pool, own) {
		u32 taken = pool_take(pool, bytes);

		for (struct tas_pool *below = own; taken < bytes && below != pool;
		     below = below->parent)
			pool_add(below, (s64)taken - bytes);
		bytes = taken;
	}
	return bytes;
}

/* Whether, with @more charged, each named budget would keep half of itself free. */
static bool named_have_spare(struct tas_pool *own, s64 more)
{
	tas_for_each_pool(pool, own) {
		if (atomic64_read(&pool->charged) + more >
		    (s64)tas_excess(pool_threshold(pool), READ_ONCE(pool->budget) / 2))
			return false;
	}
	return true;
}

/* Whether a named budget has no room for unused windows. The caller holds RCU. */
bool tas_pool_is_half_charged(struct tas_pool *own)
{
	return !named_have_spare(own, 0);
}

/* Whether @own or a pool above may want spare room back. The caller holds RCU. */
bool tas_pool_is_short(struct tas_pool *own)
{
	tas_for_each_pool(pool, own) {
		if (READ_ONCE(pool->overcommitted))
			return true;
	}
	return tas_pool_is_half_charged(own);
}

static u64 pool_overdraft(const struct tas_pool *pool)
{
	return tas_excess(atomic64_read(&pool->charged), pool_threshold(pool));
}

/* Whether the administrator has named the budget of @own, or of a pool above. */
bool tas_pool_is_named(struct tas_pool *own)
{
	tas_for_each_pool(pool, own) {
		if (READ_ONCE(pool->kind) == TAS_POOL_NAMED)
			return true;
	}
	return false;
}

bool tas_budget_is_named(const struct tas_conn *conn, int dir)
{
	return tas_pool_is_named(own_pool(conn, dir));
}

/* Return: the size up to which the buffer is charged only for what it holds. */
static u32 free_size(const struct tas_conn *conn, int dir)
{
	return tas_buf_is_busy(&conn->buf[dir]) && tas_budget_is_named(conn, dir) ? 0 : TAS_FLOOR;
}

static void set_charge(struct tas_conn *conn, int dir, u32 charge)
{
	s64 change = (s64)charge - conn->buf[dir].charge;

	if (!change)
		return;
	tas_for_each_pool(pool, own_pool(conn, dir))
		pool_add(pool, change);
	WRITE_ONCE(conn->buf[dir].charge, charge);
}

/* One socket's request, on its way through the pools. */
struct claim {
	struct tas_conn *conn;
	struct tas_pool *own;
	int dir;
	u32 size;	/* what is left of the request */
	u32 floor;	/* it gets this much without booking */
	u32 moved;
};

static struct claim make_claim(struct tas_conn *conn, int dir, u32 size, u32 least)
{
	return (struct claim) {
		.conn = conn,
		.own = own_pool(conn, dir),
		.dir = dir,
		.size = size,
		.floor = max(free_size(conn, dir), least),
	};
}

/* Over the threshold, PSC's buffers shrink by what is acknowledged, whatever the share. */
static void apply_psc_threshold(struct claim *claim)
{
	u64 overdraft = READ_ONCE(claim->own->psc) ? pool_overdraft(claim->own) : 0;
	u32 grant = claim->conn->buf[claim->dir].grant;

	if (overdraft)
		claim->size = tas_min(claim->size,
				      tas_excess(grant, tas_min(claim->moved, overdraft)));
}

static void apply_share(struct claim *claim)
{
	struct tas_pool *own = claim->own;
	u64 share = READ_ONCE(own->share);

	if (READ_ONCE(own->share_binds) && !tas_pool_is_named(own) &&
	    !tas_budget_moves_data(claim->conn, claim->dir))
		share = tas_min(share, max(claim->conn->buf[claim->dir].grant, TAS_FLOOR));
	/* Where memory is short, a policy's wish alone does not get any. */
	if (!tas_buf_is_busy(&claim->conn->buf[claim->dir]) && READ_ONCE(own->scarce))
		claim->size = min(claim->size, TAS_FLOOR);
	/* A share that binds must not be an old one. */
	if (claim->size > share && READ_ONCE(own->ample))
		WRITE_ONCE(own->ample, false);
	claim->size = tas_min(claim->size, share);
	apply_psc_threshold(claim);
}

static u64 left_of_named(struct tas_pool *own)
{
	u64 left = U64_MAX;

	tas_for_each_pool(pool, own) {
		if (READ_ONCE(pool->kind) == TAS_POOL_NAMED)
			left = tas_min(left, tas_excess(pool_threshold(pool),
							atomic64_read(&pool->charged)));
	}
	return left;
}

/*
 * Senders that start together all see the same stale share. So that the last of
 * them still finds room for its floor, each at most doubles in one step, or takes
 * a small part of what is left. A receiver may still be charged for a window that was
 * withdrawn, and must not grow into that while the budget is full.
 */
static void limit_step(struct claim *claim)
{
	u64 left = left_of_named(claim->own);
	u64 holding = max3(claim->conn->buf[claim->dir].charge, DIV_ROUND_UP(claim->floor, 2),
			   tas_sock_queued(claim->conn->sk, claim->dir));

	if (claim->dir == TAS_SEND)
		claim->size = tas_min(claim->size, holding + tas_max(holding, left / STEP_DIVISOR));
	else if (!left)
		claim->size = min(claim->size, max(claim->conn->buf[TAS_RECV].grant, claim->floor));
}

static void book(struct claim *claim)
{
	struct tas_buf *buf = &claim->conn->buf[claim->dir];

	if (claim->size <= max(buf->charge, claim->floor))
		return;
	WRITE_ONCE(buf->charge, buf->charge + pools_take(claim->own, claim->size - buf->charge));
	claim->size = max(buf->charge, claim->floor);
}

static bool is_contended(const struct claim *claim)
{
	return tas_waiter_others(claim->conn, claim->dir, claim->own) ||
	       atomic64_read(&claim->own->charged) > READ_ONCE(claim->own->turn_limit);
}

/* Grows only in its turn while others wait, and joins the queue for what is missing. */
static void book_by_turns(struct claim *claim)
{
	const struct tas_buf *buf = &claim->conn->buf[claim->dir];
	u32 turn = tas_waiter_take_turn(claim->conn, claim->dir);
	u64 most = buf->charge + tas_pool_room(claim->own);
	u32 need = claim->size, allowed;

	if (is_contended(claim)) {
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
		tas_waiter_join(claim->conn, claim->dir, claim->own,
				tas_turn_rank(READ_ONCE(claim->own->way), need, allowed,
					      claim->floor));
}

/* Whether the buffer may have @size without needing it. */
bool tas_budget_can_spare(const struct tas_conn *conn, int dir, u32 size)
{
	struct tas_pool *own = own_pool(conn, dir);

	if (tas_buf_is_one_way(&conn->buf[dir]))
		return true;
	tas_for_each_pool(pool, own) {
		if (READ_ONCE(pool->overcommitted) &&
		    size > tas_max(READ_ONCE(pool->equal_part), TAS_FLOOR))
			return false;
	}
	return named_have_spare(own, (s64)size - conn->buf[dir].charge);
}

/* The same for a window that the kernel would not give. That counts against derived budgets too. */
bool tas_budget_can_promise(const struct tas_conn *conn, u32 size)
{
	s64 more = (s64)size - conn->buf[TAS_RECV].charge;

	tas_for_each_pool(pool, own_pool(conn, TAS_RECV)) {
		if (READ_ONCE(pool->kind) == TAS_POOL_DERIVED &&
		    atomic64_read(&pool->charged) + more > (s64)READ_ONCE(pool->budget) / 2)
			return false;
	}
	return tas_budget_can_spare(conn, TAS_RECV, size);
}

/* After tas_budget_can_spare(), so it heeds no share. Return: what was had of @size. */
u32 tas_budget_take_spare(struct tas_conn *conn, int dir, u32 size, u32 least)
{
	tas_waiter_leave(conn, dir);
	return max(tas_budget_cover(conn, dir, size), min(size, least));
}

/* Return: the most that the derived budgets let the buffer have. A loan that is filled stays. */
static u64 ceiling_with_loan(const struct tas_conn *conn, int dir)
{
	const struct tas_buf *buf = &conn->buf[dir];
	u64 loan = U32_MAX, queued = tas_sock_queued(conn->sk, dir);

	/* A policy that the administrator or the application chose may use the whole budget. */
	tas_for_each_pool(pool, own_pool(conn, dir)) {
		if (tas_buf_limits_queue(buf))
			loan = tas_min(loan, READ_ONCE(pool->loan));
		else if (READ_ONCE(pool->kind) == TAS_POOL_DERIVED)
			loan = tas_min(loan, tas_excess(READ_ONCE(pool->budget) + buf->charge,
							atomic64_read(&pool->charged)));
	}
	return tas_max(max(tas_kernel_ceiling(conn->sk, dir), TAS_FLOOR) + loan,
		       dir == TAS_RECV ? tas_min(buf->grant, queued + queued / 8) : 0);
}

/* Return: what the host's stopped connections hold above the kernel's ceilings. */
u64 tas_budget_stuck_loans(void)
{
	return READ_ONCE(tas_host_rule.pools[TAS_SEND].last.stuck) +
	       READ_ONCE(tas_host_rule.pools[TAS_RECV].last.stuck);
}

/* Books up to @size for the buffer, whatever its share. Return: what was had of it. */
u32 tas_budget_cover(struct tas_conn *conn, int dir, u32 size)
{
	struct claim claim = make_claim(conn, dir, size, 0);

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
	struct claim claim = make_claim(conn, dir, 0, least);
	bool shares = READ_ONCE(claim.own->share_binds) || !tas_buf_limits_queue(&conn->buf[dir]);

	claim.moved = moved;
	if (!tas_budget_is_named(conn, dir))
		least = max(least, min(want, TAS_MIN_BUF));
	claim.size = tas_min(want, ceiling_with_loan(conn, dir));
	if (shares)
		apply_share(&claim);

	if (shares && READ_ONCE(claim.own->way) != TCP_AUTOSIZE_SHARE_MAXMIN) {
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
	const struct sock *sk = conn->sk;
	const struct tcp_sock *tp = tcp_sk(sk);
	u32 queued = tas_sock_queued(sk, dir), claim = buf->grant;
	u8 window = dir == TAS_RECV ? conn->recv.window : TAS_WINDOW_OPEN;

	/* A buffer that is draining has promised more than its grant. */
	if (window == TAS_WINDOW_CLAMPED)
		claim = tas_max(claim, queued + tas_space_from_win(sk, tcp_receive_window(tp)));
	else if (tas_buf_is_ours(buf))
		claim = max(claim, tas_sock_size(sk, dir));
	else if (!tas_buf_has_rounds(buf) && !tas_budget_is_named(conn, dir))
		claim = 0;	/* At rest, the kernel's window costs a derived budget nothing. */
	if (conn->observed)
		queued = min(queued, buf->grant);
	if (!tas_buf_is_budgeted(buf))
		claim = 0;
	else if (claim <= free_size(conn, dir))
		claim = queued > TAS_SMALL ? queued : 0;
	else
		claim = max(claim, queued);
	set_charge(conn, dir, window == TAS_WINDOW_WITHDRAWN ? max(claim, buf->charge) : claim);
}

void tas_budget_release(struct tas_conn *conn, int dir)
{
	tas_waiter_forget(conn, dir);
	set_charge(conn, dir, 0);
}

/* Leaves a buffer charged for what it had under a grant, less the @drained bytes. */
void tas_budget_linger(struct tas_conn *conn, int dir, u32 drained)
{
	u32 held = tas_min(tas_excess(conn->buf[dir].charge, drained),
			   tas_sock_queued(conn->sk, dir));

	tas_waiter_forget(conn, dir);
	set_charge(conn, dir, held > TAS_FLOOR ? held : 0);
}

/* Whether a budget is overbooked, and by memory that is largely in use. */
bool tas_budget_overdrawn(const struct tas_conn *conn, int dir)
{
	tas_for_each_pool(pool, conn->rule ? own_pool(conn, dir) : NULL) {
		if (pool_overdraft(pool) &&
		    READ_ONCE(pool->last.queued) > READ_ONCE(pool->budget) / 2)
			return true;
	}
	return false;
}
