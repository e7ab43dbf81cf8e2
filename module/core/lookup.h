/* SPDX-License-Identifier: GPL-2.0 */
/* The table of conn.c, as the hooks read it for every packet. They have preemption off. */
#ifndef TAS_LOOKUP_H
#define TAS_LOOKUP_H

#include <linux/hash.h>
#include <linux/rhashtable.h>

#include "core/conn.h"

extern struct rhashtable tas_conn_table;

/* The key is a kernel address, which no peer can choose; jhash would be waste. */
static inline u32 tas_conn_hash(const void *key, u32 len, u32 seed)
{
	return hash_64(*(const unsigned long *)key ^ seed, 32);
}

static inline int tas_conn_compare(struct rhashtable_compare_arg *arg, const void *object)
{
	const struct tas_conn *conn = object;

	return conn->sk != *(struct sock *const *)arg->key;
}

static const struct rhashtable_params tas_conn_params = {
	.head_offset = offsetof(struct tas_conn, node),
	.key_offset = offsetof(struct tas_conn, sk),
	.key_len = sizeof(struct sock *),
	.hashfn = tas_conn_hash,
	.obj_cmpfn = tas_conn_compare,
	.min_size = 1024,
	.automatic_shrinking = true,
};

/*
 * Preemption off is a read-side section already to all but lockdep. A caller that is not
 * __flatten gets the hash and the comparison through pointers.
 */
static __always_inline struct tas_conn *tas_conn_find_in_hook(const struct sock *sk)
{
	if (IS_ENABLED(CONFIG_PROVE_RCU))
		return tas_conn_find(sk);
	return rhashtable_lookup(&tas_conn_table, &sk, tas_conn_params);
}

/* Whether the socket's bucket is empty, so that it surely has no state. This calls nothing. */
static __always_inline bool tas_conn_is_absent(const struct sock *sk)
{
	const struct bucket_table *table = rcu_dereference_sched(tas_conn_table.tbl);
	u32 hash = tas_conn_hash(&sk, sizeof(sk), table->hash_rnd);

	if (table->nest || rcu_access_pointer(table->buckets[hash & (table->size - 1)]))
		return false;
	/* As in __rhashtable_lookup(): a resize may have emptied the bucket. */
	smp_rmb();
	return !rcu_access_pointer(table->future_tbl);
}

#endif /* TAS_LOOKUP_H */
