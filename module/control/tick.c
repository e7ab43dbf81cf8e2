// SPDX-License-Identifier: GPL-2.0
/*
 * A tick decides for the sockets that no packet has reached, takes the census of
 * all, and shares the budgets out. It waits for no socket, so nothing that an
 * application does can hold it up; what needs tas_mutex is left to the upkeep.
 */
#include <linux/workqueue.h>

#include "budget/budget.h"
#include "control/event.h"
#include "control/tick.h"
#include "core/algorithm.h"
#include "core/coverage.h"
#include "core/trace.h"
#include "hooks/level.h"
#include "sizing/attach.h"
#include "sizing/downloads.h"
#include "sizing/sizing.h"

#define TICK_US		(100 * TAS_MSEC)
/* Visiting an idle socket takes some 200 instructions, so ticks stay near 1% of a CPU. */
#define US_PER_SOCKET	20

static void tick(struct work_struct *work);

static DECLARE_DELAYED_WORK(tick_work, tick);
static struct work_struct upkeep_work;

static u16 tick_number;
static unsigned int tick_sockets;
static bool stopped;

static bool is_neglected(const struct tas_conn *conn, int dir)
{
	const struct tas_buf *buf = &conn->buf[dir];
	u32 round_us = READ_ONCE(buf->round_us);

	if (dir == TAS_SEND && tas_congestion_lost(conn))
		return true;
	if (!READ_ONCE(buf->policy))
		return !round_us || READ_ONCE(buf->charge);
	return round_us && (u32)tcp_clock_us() - READ_ONCE(buf->round_start_us) >=
			   max(2 * round_us, TICK_US);
}

/* A socket that its user holds is not neglected for long. */
static void decide_if_free(struct tas_conn *conn, int dir)
{
	struct sock *sk = conn->sk;

	if (!tas_sock_trylock(sk))
		return;
	if (conn->rule && !tas_state_is_connected(sk->sk_state) && conn->buf[dir].charge)
		tas_attach_closed(conn);
	else if (conn->rule)
		tas_sizing_unprompted(conn, dir);
	tas_sock_unlock(sk);
}

static void visit(struct tas_conn *conn)
{
	struct tas_rule *rule = READ_ONCE(conn->rule);

	if (!rule || conn->tick == tick_number)
		return;
	conn->tick = tick_number;
	tick_sockets++;
	tas_for_each_dir(dir) {
		if (is_neglected(conn, dir) || tas_budget_recalls(conn, rule, dir))
			decide_if_free(conn, dir);
		if (READ_ONCE(conn->buf[dir].policy) || READ_ONCE(conn->buf[dir].charge))
			tas_budget_census(conn, rule, dir);
	}
	if (conn->download)
		tas_downloads_count(conn);
}

static void revisit_download(struct tas_conn *conn)
{
	if (conn->download)
		decide_if_free(conn, TAS_RECV);
}

static void share_out(struct tas_rule *rule, struct tas_pool *pool, int dir)
{
	bool exhausted = tas_pool_share_out(pool, rule, dir);

	if (pool->last.sockets)
		trace_tcp_autosize_share(rule->id, dir, pool);
	if (exhausted)
		tas_event_rule(TCP_AUTOSIZE_CMD_BUDGET_EXHAUSTED, rule, dir);
}

static void tick(struct work_struct *work)
{
	bool needs_upkeep = false;
	bool armed = tas_hooks_armed(TAS_HOOKS_CONNECTIONS);
	struct tas_rule *rule;

	/* A new state has 0. */
	tick_number = tick_number % U16_MAX + 1;
	tick_sockets = 0;
	tas_conn_walk(visit);
	if (tas_downloads_review())
		tas_conn_walk(revisit_download);

	for (unsigned long id = 0; (rule = tas_rule_next(&id)); id++) {
		tas_for_each_dir(dir)
			share_out(rule, &rule->pools[dir], dir);
		needs_upkeep |= tas_rule_cgroup_gone(rule);
		tas_rule_put(rule);
		cond_resched();
	}
	tas_for_each_dir(dir)
		share_out(&tas_host_rule, &tas_host_pools[dir], dir);

	if ((!armed && !needs_upkeep) || READ_ONCE(stopped))
		return;
	if (needs_upkeep || (!tas_conn_any_choice() && tas_hooks_armed(tas_hooks_needed() + 1)))
		queue_work(system_unbound_wq, &upkeep_work);
	queue_delayed_work(system_unbound_wq, &tick_work,
			   usecs_to_jiffies(max(TICK_US, tick_sockets * US_PER_SOCKET)));
}

/* Ticks now, and from then on for as long as the hooks are armed. */
void tas_tick_start(void)
{
	mod_delayed_work(system_unbound_wq, &tick_work, 0);
}

/* @upkeep is queued when a cgroup with a rule has gone, or more hooks are armed than needed. */
void tas_tick_init(work_func_t upkeep)
{
	INIT_WORK(&upkeep_work, upkeep);
}

/* Nothing may call tas_tick_start() any more. */
void tas_tick_exit(void)
{
	WRITE_ONCE(stopped, true);
	cancel_delayed_work_sync(&tick_work);
	cancel_work_sync(&upkeep_work);
	/* The upkeep may have started it again. */
	cancel_delayed_work_sync(&tick_work);
}
