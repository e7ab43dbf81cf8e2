// SPDX-License-Identifier: GPL-2.0
/*
 * An accounting pass sees only the active connections, and a small one has no state at all.
 * So they are counted in the kernel's tables. No size depends on the result.
 */
#include "control/survey.h"
#include "core/coverage.h"
#include "core/walk.h"

/* Anyone may ask, so a count stands long enough to keep the counting near 2% of a CPU. */
#define LIFE_MIN_NS	(100 * NSEC_PER_MSEC)
#define LIFE_SOCKET_NS	(50 * NSEC_PER_USEC)

static DEFINE_MUTEX(survey_mutex);
static u64 stale_ns;

static void count_buffer(const struct sock *sk, const struct tas_conn *conn, int dir)
{
	struct tas_rule *rule = tas_rule_covering(sk) ?: &tas_host_rule;
	const struct tcp_autosize_ops *policy = tas_coverage(sk, conn, dir).policy;
	bool is_active = conn && tas_buf_is_active(&conn->buf[dir]);

	if (!policy)
		return;
	tas_for_each_pool(pool, tas_rule_pool(rule, dir)) {
		pool->counting.sockets++;
		if (!is_active && !tas_policy_is_one_way(policy))
			pool->counting.queued += tas_sock_queued(sk, dir);
	}
}

static int count_sock(struct sock *sk, void *arg)
{
	const struct tas_conn *conn;
	u64 *visited = arg;

	rcu_read_lock();
	conn = tas_conn_find(sk);
	tas_for_each_dir(dir)
		count_buffer(sk, conn, dir);
	rcu_read_unlock();
	++*visited;
	return 0;
}

static void publish(struct tas_pool *pool)
{
	WRITE_ONCE(pool->heads.sockets, pool->counting.sockets);
	WRITE_ONCE(pool->heads.queued, pool->counting.queued);
	pool->counting = (struct tas_headcount) {};
}

/* Counts again, unless the last count still stands or another is under way. May sleep. */
void tas_survey_refresh(void)
{
	struct tas_cursor cursor = {};
	struct tas_rule *rule;
	u64 visited = 0;

	if (!mutex_trylock(&survey_mutex))
		return;
	if (ktime_get_ns() >= stale_ns) {
		tas_walk_from(&cursor, count_sock, &visited);
		for (unsigned long id = 0; (rule = tas_rule_next(&id)); id++) {
			tas_for_each_dir(dir) {
				publish(&rule->pools[dir]);
				publish(&rule->observed[dir]);
			}
			tas_rule_put(rule);
		}
		stale_ns = ktime_get_ns() + tas_max(LIFE_MIN_NS, visited * LIFE_SOCKET_NS);
	}
	mutex_unlock(&survey_mutex);
}
