// SPDX-License-Identifier: GPL-2.0
/*
 * Connections are visited in the order of (table, bucket, address). None of the
 * three changes while a connection lives, so a walk that is taken up again later
 * meets each that lived throughout exactly once.
 */
#include <linux/rtnetlink.h>
#include <net/inet_hashtables.h>

#include "core/coverage.h"
#include "core/walk.h"

/* Return: the next socket of the cursor's bucket, with a reference, or NULL. */
static struct sock *next_in_bucket(struct inet_hashinfo *table, const struct tas_cursor *cursor)
{
	struct hlist_nulls_head *chain = &table->ehash[cursor->bucket].chain;
	spinlock_t *lock = inet_ehash_lockp(table, cursor->bucket);
	struct hlist_nulls_node *node;
	struct sock *sk, *next = NULL;

	if (hlist_nulls_empty(chain))
		return NULL;
	spin_lock_bh(lock);
	sk_nulls_for_each(sk, node, chain) {
		if (!sk_fullsock(sk) || (unsigned long)sk <= cursor->after ||
		    !refcount_read(&sk->sk_refcnt))
			continue;
		if (!next || sk < next)
			next = sk;
	}
	if (next && !refcount_inc_not_zero(&next->sk_refcnt))
		next = NULL;
	spin_unlock_bh(lock);
	return next;
}

static int visit_bucket(struct inet_hashinfo *table, struct tas_cursor *cursor,
			int (*visit)(struct sock *sk, void *arg), void *arg)
{
	struct sock *sk;

	while ((sk = next_in_bucket(table, cursor))) {
		/* The namespace of a socket that does not hold it may be freed already. */
		int err = tas_sock_keeps_namespace(sk) ? visit(sk, arg) : 0;

		if (!err)
			cursor->after = (unsigned long)sk;
		sock_put(sk);
		if (err)
			return err;
		cond_resched();
	}
	return 0;
}

static struct inet_hashinfo *table_of(const struct net *net)
{
	return net->ipv4.tcp_death_row.hashinfo;
}

/* Return: the owner of the first table from the cursor's on, with a reference. */
static struct net *get_table_owner(struct tas_cursor *cursor)
{
	struct net *net, *next = NULL;

	if (!cursor->table)
		return get_net(&init_net);
	down_read(&net_rwsem);
	for_each_net(net) {
		if (table_of(net) == table_of(&init_net) || net->net_cookie < cursor->table ||
		    (next && next->net_cookie < net->net_cookie) || !maybe_get_net(net))
			continue;
		if (next)
			put_net(next);
		next = net;
	}
	up_read(&net_rwsem);
	if (next && next->net_cookie != cursor->table)
		*cursor = (struct tas_cursor) { .table = next->net_cookie };
	return next;
}

/**
 * tas_walk_from - visit connections, from a cursor on
 * @cursor: zeroed to begin with
 * @visit: called with a reference to the socket and no lock; may sleep
 * @arg: for @visit
 *
 * Return: 0 at the end; or @visit's error, with the cursor before that socket.
 */
int tas_walk_from(struct tas_cursor *cursor, int (*visit)(struct sock *sk, void *arg), void *arg)
{
	struct net *net;

	while ((net = get_table_owner(cursor))) {
		struct inet_hashinfo *table = table_of(net);

		for (; cursor->bucket <= table->ehash_mask; cursor->bucket++, cursor->after = 0) {
			int err = visit_bucket(table, cursor, visit, arg);

			if (err) {
				put_net(net);
				return err;
			}
		}
		put_net(net);
		*cursor = (struct tas_cursor) { .table = cursor->table + 1 };
	}
	return 0;
}
