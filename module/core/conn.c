// SPDX-License-Identifier: GPL-2.0
/* The table from a socket to its state. */
#include <linux/slab.h>

#include "core/conn.h"
#include "core/counters.h"
#include "core/lookup.h"

static_assert(sizeof(struct tas_conn) <= 256);
/* Readers under RCU look at the window, so it must lie beyond what call_rcu() overwrites. */
static_assert(offsetof(struct tas_receiver, window) >= sizeof(struct rcu_head));

struct rhashtable tas_conn_table;

static int compare(struct rhashtable_compare_arg *arg, const void *object)
{
	const struct tas_conn *conn = object;

	return conn->sk != *(struct sock *const *)arg->key;
}

static const struct rhashtable_params params = {
	.head_offset = offsetof(struct tas_conn, node),
	.key_offset = offsetof(struct tas_conn, sk),
	.key_len = sizeof(struct sock *),
	.hashfn = tas_conn_hash,
	.obj_cmpfn = compare,
	.min_size = 1024,
	.automatic_shrinking = true,
};

static struct kmem_cache *conn_cache;
static atomic_t choices;

/* The result is valid while the caller holds the socket lock, or RCU. */
struct tas_conn *tas_conn_find(const struct sock *sk)
{
	return rhashtable_lookup_fast(&tas_conn_table, &sk, params);
}

/* The caller holds the socket lock, and has found no state. */
struct tas_conn *tas_conn_create(struct sock *sk)
{
	struct tas_conn *conn = kmem_cache_zalloc(conn_cache, TAS_GFP);

	if (!conn)
		goto fail;
	conn->sk = sk;
	tas_for_each_dir(dir)
		conn->choice[dir] = TAS_NO_CHOICE;
	if (rhashtable_insert_fast(&tas_conn_table, &conn->node, params))
		goto fail_free;
	sock_hold(sk);
	tas_count(TAS_COUNT_STATES_MADE);
	return conn;

fail_free:
	kmem_cache_free(conn_cache, conn);
fail:
	tas_count(TAS_COUNT_ALLOC_FAILURES);
	return NULL;
}

static void conn_free(struct rcu_head *rcu)
{
	struct tas_conn *conn = container_of(rcu, struct tas_conn, rcu);

	sock_put(conn->sk);
	kmem_cache_free(conn_cache, conn);
	tas_count(TAS_COUNT_STATES_FREED);
}

/* The caller holds the socket lock, and the state has no rule, choice or entry on the list. */
void tas_conn_remove(struct tas_conn *conn)
{
	if (rhashtable_remove_fast(&tas_conn_table, &conn->node, params))
		return;
	call_rcu(&conn->rcu, conn_free);
}

/* The caller holds the socket lock. */
void tas_conn_note_choice(struct tas_conn *conn)
{
	if (!conn->chosen)
		atomic_inc(&choices);
	conn->chosen = true;
}

void tas_conn_forget_choice(struct tas_conn *conn)
{
	if (conn->chosen)
		atomic_dec(&choices);
	conn->chosen = false;
}

bool tas_conn_any_choice(void)
{
	return atomic_read(&choices);
}

bool tas_conn_any(void)
{
	return atomic_read(&tas_conn_table.nelems);
}

int tas_conn_init(void)
{
	int err;

	conn_cache = KMEM_CACHE(tas_conn, SLAB_HWCACHE_ALIGN);
	if (!conn_cache)
		return -ENOMEM;
	err = rhashtable_init(&tas_conn_table, &params);
	if (err)
		kmem_cache_destroy(conn_cache);
	return err;
}

static void conn_destroy(void *object, void *arg)
{
	void (*release)(struct tas_conn *conn) = arg;
	struct tas_conn *conn = object;

	while (!tas_sock_lock_until(conn->sk, jiffies + HZ))
		msleep(100);
	release(conn);
	tas_sock_unlock(conn->sk);
	conn_free(&conn->rcu);
}

/* Nothing else uses the table any more. @release is called with the socket lock. */
void tas_conn_exit(void (*release)(struct tas_conn *conn))
{
	rhashtable_free_and_destroy(&tas_conn_table, conn_destroy, release);
	rcu_barrier();
	kmem_cache_destroy(conn_cache);
}
