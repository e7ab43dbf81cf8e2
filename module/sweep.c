// SPDX-License-Identifier: GPL-2.0
/*
 * Connections are visited in the order of (table, bucket, address). None of the
 * three changes while a connection lives, so a walk that is taken up again later
 * meets each that lived throughout exactly once.
 */
#include <linux/delay.h>
#include <linux/rtnetlink.h>
#include <net/inet_hashtables.h>

#include "attach.h"
#include "coverage.h"
#include "sweep.h"

/* How long a window may drain before it is handed back as it is. */
#define DRAIN_TIME	(2 * HZ)
#define DRAIN_POLL_MS	50
/* How long one pass waits, in all, for sockets that their owners hold. */
#define BUSY_TIME	(HZ / 2)
/* Those that it gave up on are tried again after this. */
#define RETRY_TIME	HZ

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
		bool safe = sk->sk_net_refcnt || net_eq(sock_net(sk), &init_net);
		int err = safe ? visit(sk, arg) : 0;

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
 * tas_sweep_from - visit connections, from a cursor on
 * @cursor: zeroed to begin with
 * @visit: called with a reference to the socket and no lock; may sleep
 * @arg: for @visit
 *
 * Return: 0 at the end; or @visit's error, with the cursor before that socket.
 */
int tas_sweep_from(struct tas_cursor *cursor, int (*visit)(struct sock *sk, void *arg), void *arg)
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

struct review {
	struct cgroup *subtree;
	unsigned long deadline;
	bool is_retry;
	bool may_wait;
	bool draining;
};

static int review_sock(struct sock *sk, void *arg)
{
	struct review *review = arg;

	if (review->subtree && !cgroup_is_descendant(tas_sock_cgroup(sk), review->subtree))
		return 0;
	if (tas_sock_is_exempt(sk) && !tas_conn_find(sk))
		return 0;
	/* On a large host some socket is always busy, and the retries would never end. */
	if (review->is_retry && tas_attach_is_settled(sk))
		return 0;
	if (!tas_sock_lock_until(sk, review->deadline)) {
		tas_sweep_later();
		return 0;
	}
	review->draining |= tas_attach_review(sk, review->may_wait);
	tas_sock_unlock(sk);
	return 0;
}

static void sweep(struct cgroup *subtree, bool is_retry)
{
	unsigned long drain_end = jiffies + DRAIN_TIME;

	lockdep_assert_held(&tas_mutex);
	for (;;) {
		struct review review = {
			.subtree = subtree,
			.deadline = jiffies + (is_retry ? 1 : BUSY_TIME),
			.is_retry = is_retry,
			.may_wait = time_before(jiffies, drain_end),
		};
		struct tas_cursor cursor = {};

		tas_sweep_from(&cursor, review_sock, &review);
		if (!review.draining)
			return;
		msleep(DRAIN_POLL_MS);
	}
}

/*
 * Brings the connections of @subtree, or all, in line with the rules. One that is
 * not yet in a table ends its handshake after the change; one whose owner does not
 * let go is left to a later sweep. The caller holds tas_mutex.
 */
void tas_sweep(struct cgroup *subtree)
{
	sweep(subtree, false);
}

static void retry(struct work_struct *work)
{
	mutex_lock(&tas_mutex);
	sweep(NULL, true);
	mutex_unlock(&tas_mutex);
}

static DECLARE_DELAYED_WORK(retry_work, retry);

/* A connection was passed over, for want of its lock or of memory. Any context. */
void tas_sweep_later(void)
{
	queue_delayed_work(system_unbound_wq, &retry_work, RETRY_TIME);
}

/* Nothing else may call tas_sweep_later() any more. */
void tas_sweep_exit(void)
{
	cancel_delayed_work_sync(&retry_work);
}
