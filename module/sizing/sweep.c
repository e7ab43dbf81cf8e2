// SPDX-License-Identifier: GPL-2.0
#include <linux/delay.h>

#include "core/coverage.h"
#include "core/walk.h"
#include "sizing/attach.h"
#include "sizing/sweep.h"

/* How long a window may drain before it is handed back as it is. */
#define DRAIN_TIME	(2 * HZ)
#define DRAIN_POLL_MS	50
/* How long one pass waits, in all, for sockets that their owners hold. */
#define BUSY_TIME	(HZ / 2)
/* Those that it gave up on are tried again after this. */
#define RETRY_TIME	HZ

struct review {
	struct cgroup *subtree;
	unsigned long deadline;
	bool is_retry;
	bool may_wait;
	bool draining;
};

static int review_sock(struct sock *sk, void *arg)
{
	enum tas_attach outcome = TAS_ATTACH_RETRY;
	struct review *review = arg;

	if (review->subtree && !cgroup_is_descendant(tas_sock_cgroup(sk), review->subtree))
		return 0;
	if (tas_sock_is_exempt(sk) && !tas_conn_find(sk))
		return 0;
	/* On a large host some socket is always busy, and the retries would never end. */
	if (review->is_retry && tas_attach_is_settled(sk))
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

		tas_walk_from(&cursor, review_sock, &review);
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
