// SPDX-License-Identifier: GPL-2.0
/*
 * The kernel keeps no list of a cgroup's sockets, and a walk of all is too slow for each
 * change on a large host. There a sweep takes only the cgroup's active connections.
 * Any other finds its rule before its next decision, so nothing is sized by an old one.
 * A slow walk in the background comes for those that stay silent.
 */
#include <linux/delay.h>

#include "core/compat.h"
#include "core/coverage.h"
#include "core/active.h"
#include "core/walk.h"
#include "sizing/attach.h"
#include "sizing/sweep.h"

/* How long a buffer may drain before it is handed back as it is. */
#define DRAIN_TIME	(2 * HZ)
#define DRAIN_POLL_MS	50
/* How long one pass waits, in all, for sockets that their owners hold. */
#define BUSY_TIME	(HZ / 2)
/* The walk in the background begins after this. */
#define RETRY_TIME	HZ
/* This many sockets are walked in about a millisecond. */
#define SLICE_SOCKETS	2048
/* So the walk in the background takes about 1% of a CPU. */
#define SLICE_PAUSE	(HZ / 10)

struct review {
	struct cgroup *subtree;
	unsigned long deadline;
	unsigned int left;	/* of a slice */
	bool may_wait;
	bool draining;
};

/* The walk in the background. Written under tas_mutex, but for @wanted. */
static struct {
	struct tas_cursor cursor;
	bool walking;
	bool wanted;		/* once more, from the start */
	u8 walks_owed;		/* before the last change has reached every connection */
} later;

static int review_sock(struct sock *sk, void *arg)
{
	enum tas_attach outcome = TAS_ATTACH_RETRY;
	struct review *review = arg;

	if (review->subtree && !cgroup_is_descendant(tas_sock_cgroup(sk), review->subtree))
		return 0;
	if (!tas_conn_find(sk) && tas_attach_is_settled(sk))
		return 0;
	if (tas_sock_lock_until(sk, review->deadline)) {
		outcome = tas_attach_review(sk, review->may_wait);
		tas_sock_unlock(sk);
	}
	if (outcome == TAS_ATTACH_RETRY)
		tas_sweep_later();
	review->draining |= outcome == TAS_ATTACH_DRAINING;
	return 0;
}

/* Return: false without memory. */
static bool review_active(struct review *review)
{
	struct sock **socks = tas_active_sockets(review->subtree);

	if (!socks)
		return false;
	for (struct sock **sk = socks; *sk; sk++) {
		review_sock(*sk, review);
		sock_put(*sk);
		cond_resched();
	}
	kvfree(socks);
	WRITE_ONCE(later.walks_owed, 1 + later.walking);
	tas_sweep_later();
	return true;
}

/*
 * Brings the connections of @subtree, or all, in line with the rules. One that is
 * not yet in a table ends its handshake after the change; one whose owner does not
 * let go is left to a later sweep. The caller holds tas_mutex.
 */
void tas_sweep(struct cgroup *subtree)
{
	bool by_list = subtree && proto_sockets_allocated_sum_positive(&tcp_prot) > SLICE_SOCKETS;
	unsigned long drain_end = jiffies + DRAIN_TIME;

	lockdep_assert_held(&tas_mutex);
	for (;;) {
		struct review review = {
			.subtree = subtree,
			.deadline = jiffies + BUSY_TIME,
			.may_wait = time_before(jiffies, drain_end),
		};
		struct tas_cursor cursor = {};

		if (!by_list || !review_active(&review))
			tas_walk_from(&cursor, review_sock, &review);
		if (!review.draining)
			return;
		msleep(DRAIN_POLL_MS);
	}
}

/* On a large host some socket is always busy, so only those that need it are locked. */
static int review_if_unsettled(struct sock *sk, void *arg)
{
	struct review *review = arg;

	if (!review->left--)
		return -EAGAIN;
	return tas_attach_is_settled(sk) ? 0 : review_sock(sk, review);
}

static void walk_slice(struct work_struct *work);

static DECLARE_DELAYED_WORK(slice_work, walk_slice);

static void walk_slice(struct work_struct *work)
{
	struct review review = { .left = SLICE_SOCKETS };

	mutex_lock(&tas_mutex);
	if (!later.walking) {
		later.cursor = (struct tas_cursor) {};
		/* Whoever asked before this has already done what the walk must find. */
		smp_store_mb(later.wanted, false);
	}
	review.deadline = jiffies + 1;
	later.walking = tas_walk_from(&later.cursor, review_if_unsettled, &review);
	if (!later.walking && later.walks_owed)
		WRITE_ONCE(later.walks_owed, later.walks_owed - 1);
	if (later.walking)
		mod_delayed_work(tas_workqueue, &slice_work, SLICE_PAUSE);
	else if (READ_ONCE(later.wanted))
		tas_sweep_later();
	mutex_unlock(&tas_mutex);
}

/* A connection was passed over, for want of its lock or of memory. Any context. */
void tas_sweep_later(void)
{
	WRITE_ONCE(later.wanted, true);
	queue_delayed_work(tas_workqueue, &slice_work, RETRY_TIME);
}

/* Whether silent connections may have yet to hear of a change. */
bool tas_sweep_is_unfinished(void)
{
	return READ_ONCE(later.walks_owed);
}

/* Nothing else may call tas_sweep_later() any more. */
void tas_sweep_exit(void)
{
	cancel_delayed_work_sync(&slice_work);
}
