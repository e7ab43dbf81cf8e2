// SPDX-License-Identifier: GPL-2.0
/*
 * The queues belong to one work item, the server, so no packet takes a lock for
 * them. A socket writes the rank that it wants into its waiter, and posts that to
 * a lock-free list. Whoever releases memory wakes the server, which gives turns
 * for as long as there is room.
 *
 * A waiter is made when a socket first has to wait, and is kept for the next time.
 * It holds the socket and the rule, and so the pool, until the socket has marked
 * it GONE and the server has seen that.
 */
#include <linux/llist.h>
#include <linux/rhashtable.h>
#include <linux/workqueue.h>

#include "budget/waiter.h"
#include "core/counters.h"
#include "core/rule.h"
#include "policy/turn.h"

#define POSTED	BIT(0)
#define GONE	BIT(1)

/* Then the other work of this CPU gets its chance. */
#define TURNS_AT_ONCE 64

struct tas_waiter {
	struct rhash_head by_buf;
	const struct tas_buf *buf;
	struct tas_conn *conn;	/* valid under the socket lock, unless GONE */
	struct sock *sk;
	struct tas_rule *rule;
	struct tas_pool *pool;
	int dir;

	struct llist_node post;
	atomic_t flags;
	u32 rank;		/* written under the socket lock; 0 if it does not wait */
	atomic_t turn;		/* bytes that the next decision may take */

	/* The server's. */
	struct rb_node node;
	struct tas_place place;
	struct rcu_head rcu;
};

static const struct rhashtable_params waiter_params = {
	.head_offset = offsetof(struct tas_waiter, by_buf),
	.key_offset = offsetof(struct tas_waiter, buf),
	.key_len = sizeof(struct tas_buf *),
	.automatic_shrinking = true,
};

static void serve(struct work_struct *work);

static DECLARE_WORK(server, serve);
static LLIST_HEAD(posted);
static LIST_HEAD(busy_pools);
static struct rhashtable waiters;
static u64 next_ticket;
static void (*use_turn)(struct tas_conn *conn, int dir) __ro_after_init;

static struct tas_waiter *waiter_of(const struct tas_conn *conn, int dir)
{
	const struct tas_buf *buf = &conn->buf[dir];

	if (!(conn->waiters & BIT(dir)))
		return NULL;
	return rhashtable_lookup_fast(&waiters, &buf, waiter_params);
}

static struct tas_waiter *waiter_create(struct tas_conn *conn, int dir, struct tas_pool *pool)
{
	struct tas_waiter *waiter = kzalloc(sizeof(*waiter), TAS_GFP);

	if (!waiter)
		return NULL;
	waiter->buf = &conn->buf[dir];
	waiter->conn = conn;
	waiter->sk = conn->sk;
	waiter->rule = conn->rule;
	waiter->pool = pool;
	waiter->dir = dir;
	RB_CLEAR_NODE(&waiter->node);
	if (rhashtable_insert_fast(&waiters, &waiter->by_buf, waiter_params)) {
		kfree(waiter);
		return NULL;
	}
	sock_hold(waiter->sk);
	tas_rule_get(waiter->rule);
	conn->waiters |= BIT(dir);
	return waiter;
}

static void post(struct tas_waiter *waiter, int flags)
{
	if (!(atomic_fetch_or(POSTED | flags, &waiter->flags) & POSTED) &&
	    llist_add(&waiter->post, &posted))
		schedule_work(&server);
}

/* Keeps the socket's place if it has one. Without memory, its next decision tries again. */
void tas_waiter_join(struct tas_conn *conn, int dir, struct tas_pool *pool, u32 rank)
{
	struct tas_waiter *waiter = waiter_of(conn, dir);

	if (!waiter || waiter->pool != pool) {
		tas_waiter_forget(conn, dir);
		waiter = waiter_create(conn, dir, pool);
	}
	if (waiter) {
		WRITE_ONCE(waiter->rank, rank);
		post(waiter, 0);
	} else {
		tas_count(TAS_COUNT_ALLOC_FAILURES);
	}
}

void tas_waiter_leave(struct tas_conn *conn, int dir)
{
	struct tas_waiter *waiter = waiter_of(conn, dir);

	if (waiter && waiter->rank) {
		WRITE_ONCE(waiter->rank, 0);
		post(waiter, 0);
	}
}

/* Before the socket leaves its rule. */
void tas_waiter_forget(struct tas_conn *conn, int dir)
{
	struct tas_waiter *waiter = waiter_of(conn, dir);

	if (!waiter)
		return;
	rhashtable_remove_fast(&waiters, &waiter->by_buf, waiter_params);
	conn->waiters &= ~BIT(dir);
	post(waiter, GONE);
}

/* Return: the bytes that the socket may take ahead of the queue; 0 if it is not its turn. */
u32 tas_waiter_take_turn(struct tas_conn *conn, int dir)
{
	struct tas_waiter *waiter = waiter_of(conn, dir);
	u32 turn = waiter ? atomic_xchg(&waiter->turn, 0) : 0;

	/* The server has taken it out of the queue. */
	if (turn)
		WRITE_ONCE(waiter->rank, 0);
	return turn;
}

/* Whether any other socket waits at @pool. */
bool tas_waiter_others(const struct tas_conn *conn, int dir, const struct tas_pool *pool)
{
	const struct tas_waiter *waiter = waiter_of(conn, dir);

	return READ_ONCE(pool->queue.length) > (waiter && waiter->pool == pool && waiter->rank);
}

/* A pool above may leave this one far less than its budget. */
static u32 turn_size(const struct tas_pool *pool)
{
	u64 size = tas_min(READ_ONCE(pool->budget), READ_ONCE(pool->turn_limit) * 8 / 7);

	return tas_min(tas_turn_size(size, READ_ONCE(pool->queue.length)), INT_MAX);
}

/* @pool may have more room than it had. Any context. */
void tas_waiter_wake(const struct tas_pool *pool)
{
	if (READ_ONCE(pool->queue.length) && tas_pool_room(pool) >= turn_size(pool))
		schedule_work(&server);
}

static bool precedes(struct rb_node *a, const struct rb_node *b)
{
	return tas_turn_precedes(&rb_entry(a, struct tas_waiter, node)->place,
				 &rb_entry(b, struct tas_waiter, node)->place);
}

static void enqueue(struct tas_waiter *waiter)
{
	struct tas_queue *queue = &waiter->pool->queue;

	if (!queue->length)
		list_add_tail(&queue->busy, &busy_pools);
	rb_add_cached(&waiter->node, &queue->tree, precedes);
	WRITE_ONCE(queue->length, queue->length + 1);
}

static void dequeue(struct tas_waiter *waiter)
{
	struct tas_queue *queue = &waiter->pool->queue;

	rb_erase_cached(&waiter->node, &queue->tree);
	RB_CLEAR_NODE(&waiter->node);
	WRITE_ONCE(queue->length, queue->length - 1);
	if (!queue->length)
		list_del(&queue->busy);
}

static void sort_in(struct tas_waiter *waiter)
{
	int flags = atomic_fetch_andnot(POSTED, &waiter->flags);

	if (RB_EMPTY_NODE(&waiter->node))
		waiter->place.ticket = next_ticket++;
	else
		dequeue(waiter);

	if (flags & GONE) {
		sock_put(waiter->sk);
		tas_rule_put(waiter->rule);
		kfree_rcu(waiter, rcu);
		return;
	}
	waiter->place.rank = READ_ONCE(waiter->rank);
	if (waiter->place.rank)
		enqueue(waiter);
}

static void read_post(void)
{
	struct tas_waiter *waiter, *next;

	llist_for_each_entry_safe(waiter, next, llist_reverse_order(llist_del_all(&posted)), post)
		sort_in(waiter);
}

/* A socket that its user holds keeps the turn for its next decision. */
static void give_turn(struct tas_waiter *waiter, u32 bytes)
{
	struct sock *sk = waiter->sk;

	dequeue(waiter);
	atomic_set(&waiter->turn, bytes);
	local_bh_disable();
	bh_lock_sock(sk);
	if (!sock_owned_by_user(sk) && !(atomic_read(&waiter->flags) & GONE))
		use_turn(waiter->conn, waiter->dir);
	bh_unlock_sock(sk);
	local_bh_enable();
}

/* Return: the first waiter of the first pool that has room for a turn, or NULL. */
static struct tas_waiter *next_to_serve(void)
{
	struct tas_pool *pool;

	list_for_each_entry(pool, &busy_pools, queue.busy) {
		if (tas_pool_room(pool) < turn_size(pool))
			continue;
		list_move_tail(&pool->queue.busy, &busy_pools);
		return rb_entry(rb_first_cached(&pool->queue.tree), struct tas_waiter, node);
	}
	return NULL;
}

static void serve(struct work_struct *work)
{
	for (int turns = 0; turns < TURNS_AT_ONCE; turns++) {
		struct tas_waiter *waiter;

		read_post();
		waiter = next_to_serve();
		if (!waiter)
			return;
		give_turn(waiter, turn_size(waiter->pool));
	}
	schedule_work(&server);
}

/* @on_turn is called with the socket lock, and decides for a buffer whose turn has come. */
int tas_waiter_init(void (*on_turn)(struct tas_conn *conn, int dir))
{
	use_turn = on_turn;
	return rhashtable_init(&waiters, &waiter_params);
}

/* Every socket has left its rule, so all that remains is to free the waiters. */
void tas_waiter_exit(void)
{
	while (flush_work(&server))
		;
	rhashtable_destroy(&waiters);
}
