// SPDX-License-Identifier: GPL-2.0
/*
 * A tick visits the active connections. It decides for those that no packet has reached, counts
 * them for an accounting pass, takes those that have come to rest off the list, and shares the
 * budgets out. It waits for no socket, so nothing that an application does can hold it up;
 * what needs tas_mutex is left to the upkeep.
 *
 * While memory is ample, an accounting pass only feeds the statistics, and a large one may wait.
 */
#include <linux/workqueue.h>

#include "budget/budget.h"
#include "budget/accounting.h"
#include "control/event.h"
#include "control/history.h"
#include "control/tick.h"
#include "core/algorithm.h"
#include "core/compat.h"
#include "core/coverage.h"
#include "core/active.h"
#include "hooks/level.h"
#include "sizing/apply.h"
#include "sizing/attach.h"
#include "sizing/congestion.h"
#include "sizing/downloads.h"
#include "sizing/sample.h"
#include "sizing/sizing.h"

#define TICK_US		(100 * TAS_MSEC)
/* Beyond 5,000 active sockets ticks come less often, so that they stay near 2% of a CPU. */
#define US_PER_SOCKET	20
/* How long an accounting pass may wait, for each active socket and at most. */
#define PASS_US_PER_SOCKET	(4 * TAS_MSEC)
#define PASS_MAX_US		(1000 * TAS_MSEC)
#define STALL_EVENTS_MAX	16

static void tick(struct work_struct *work);

static DECLARE_DELAYED_WORK(tick_work, tick);
static struct work_struct upkeep_work;

static bool stopped;
static u64 pass_due_us;

/* The tick that is under way. */
static struct {
	u32 start_us;
	bool ample;
	bool counts;	/* it makes an accounting pass */
	bool records;	/* somebody listens for the history */
	unsigned int stalls;
	struct sock *stalled[STALL_EVENTS_MAX];	/* each with a reference */
} this_tick;

static bool is_neglected(const struct tas_conn *conn, struct tas_rule *rule, int dir)
{
	const struct tas_buf *buf = &conn->buf[dir];
	u32 round_us = READ_ONCE(buf->round_us);
	s32 age_us = this_tick.start_us - READ_ONCE(buf->round_start_us);

	if (!READ_ONCE(buf->policy))
		return READ_ONCE(buf->activity) == TAS_BUF_NEW || READ_ONCE(buf->charge);
	if (!tas_buf_has_rounds(buf))
		return false;
	if (!tas_sample_is_steady(buf))
		return age_us >= (s32)max(2 * round_us, TICK_US);
	return age_us >= (s32)(round_us + TICK_US) ||
	       (!this_tick.ample && tas_pool_is_short(tas_budget_pool(conn, rule, dir)));
}

/* No hook tells when a program chooses another algorithm, or hands its socket to the kernel. */
static bool has_wrong_algorithm(const struct tas_conn *conn, const struct tas_rule *rule)
{
	return conn->switched &&
	       !(tas_congestion_in_use(conn->sk) && tas_congestion_is_settled(conn, rule));
}

/* A socket that its user holds is not neglected for long. */
static void decide_if_free(struct tas_conn *conn, int dir)
{
	struct sock *sk = conn->sk;

	if (!tas_sock_trylock(sk))
		return;
	if (conn->switched && !conn->leaving)
		tas_congestion_review(conn, conn->rule);
	if (conn->rule && !tas_state_is_connected(sk->sk_state) && conn->buf[dir].charge)
		tas_attach_closed(conn);
	else if (conn->rule && tas_attach_wake(conn))
		tas_sizing_unprompted(conn, dir);
	tas_sock_unlock(sk);
}

/* Return: the most that arrived in a round trip since the mark; U64_MAX if it is too recent. */
static u64 measure_flight(struct tas_active *entry)
{
	const struct tcp_sock *tp = tcp_sk(entry->conn->sk);
	u32 now_us = tcp_clock_us(), next = READ_ONCE(tp->rcv_nxt);
	u32 least_us = max(TICK_US / 2, READ_ONCE(tp->srtt_us) >> 3);
	u32 span_us = now_us - entry->mark_us;
	u64 bytes = next - entry->mark;

	/* What left before the news of a withdrawal may have to pass a queue as well. */
	if (READ_ONCE(entry->conn->recv.window) == TAS_WINDOW_WITHDRAWN)
		least_us = 2 * max(least_us, TICK_US * 3 / 4);
	if (span_us < least_us)
		return U64_MAX;
	entry->mark_us = now_us;
	entry->mark = next;
	return bytes * max(span_us, tas_sample_rtt(entry->conn->sk, TAS_RECV)) / span_us;
}

/* Takes back room that a receiver has offered and its peer is not using. */
static void withdraw_unused_window(struct tas_active *entry, struct tas_rule *rule)
{
	struct tas_conn *conn = entry->conn;
	const struct tas_buf *buf = &conn->buf[TAS_RECV];
	bool withdrawn = READ_ONCE(conn->recv.window) == TAS_WINDOW_WITHDRAWN;
	u64 flight;

	if (!READ_ONCE(buf->charge) || !READ_ONCE(buf->policy) || tas_buf_is_one_way(buf))
		return;
	if (!withdrawn &&
	    (this_tick.ample || !tas_pool_is_half_charged(tas_budget_pool(conn, rule, TAS_RECV))))
		return;
	if (!tas_buf_has_rounds(buf) && !withdrawn &&
	    READ_ONCE(buf->charge) > tas_sock_queued(conn->sk, TAS_RECV) + TAS_SMALL)
		decide_if_free(conn, TAS_RECV);
	flight = measure_flight(entry);
	if (flight == U64_MAX ||
	    !(withdrawn || tas_sock_size(conn->sk, TAS_RECV) > READ_ONCE(buf->grant)) ||
	    !tas_sock_trylock(conn->sk))
		return;
	if (conn->rule && tas_apply_withdraw(conn, flight))
		tas_budget_settle(conn, TAS_RECV);
	tas_sock_unlock(conn->sk);
}

static bool unlist(struct tas_conn *conn)
{
	struct sock *sk = conn->sk;
	bool unlisted;

	if (tas_attach_is_active(conn) || !tas_sock_trylock(sk))
		return false;
	unlisted = tas_attach_rest(conn);
	tas_sock_unlock(sk);
	return unlisted;
}

/* An event may sleep, so it is sent after the visits. One that finds no place waits a tick. */
static void note_stall(struct tas_active *entry)
{
	if (!entry->conn->stalled) {
		entry->stall_reported = false;
	} else if (!entry->stall_reported && this_tick.stalls < STALL_EVENTS_MAX) {
		sock_hold(entry->conn->sk);
		this_tick.stalled[this_tick.stalls++] = entry->conn->sk;
		entry->stall_reported = true;
	}
}

static void report_stalls(void)
{
	while (this_tick.stalls) {
		struct sock *sk = this_tick.stalled[--this_tick.stalls];

		tas_event_sock_stalled(sk);
		sock_put(sk);
	}
}

static __flatten bool visit(struct tas_active *entry)
{
	struct tas_conn *conn = entry->conn;
	struct tas_rule *rule = READ_ONCE(conn->rule);

	if (rule) {
		if (has_wrong_algorithm(conn, rule))
			decide_if_free(conn, TAS_SEND);
		tas_for_each_dir(dir) {
			if (is_neglected(conn, rule, dir))
				decide_if_free(conn, dir);
		}
		withdraw_unused_window(entry, rule);
		tas_for_each_dir(dir) {
			if (this_tick.counts && tas_buf_is_active(&conn->buf[dir]) &&
			    tas_buf_is_budgeted(&conn->buf[dir]))
				tas_accounting_count(conn, rule, dir);
		}
		tas_downloads_count(entry, rule);
		note_stall(entry);
	}
	if (this_tick.records)
		tas_history_note(entry, rule);
	return !unlist(conn);
}

static bool revisit_download(struct tas_active *entry)
{
	if (READ_ONCE(entry->conn->recv.bottleneck))
		decide_if_free(entry->conn, TAS_RECV);
	return true;
}

static void report_exhausted(struct tas_rule *rule, int dir)
{
	tas_event_rule(TCP_AUTOSIZE_CMD_BUDGET_EXHAUSTED, rule, dir);
}

static bool any_cgroup_gone(void)
{
	struct tas_rule *rule;

	rcu_read_lock();
	for (unsigned long id = 0; (rule = tas_rule_peek(&id)); id++) {
		if (tas_rule_cgroup_gone(rule))
			break;
	}
	rcu_read_unlock();
	return rule;
}

static void tick(struct work_struct *work)
{
	bool armed = tas_hooks_armed(TAS_HOOKS_MASKS);
	u64 now_us = tcp_clock_us();
	bool needs_upkeep = false;
	unsigned int active;

	this_tick.start_us = now_us;
	this_tick.ample = tas_accounting_is_ample();
	this_tick.counts = !this_tick.ample || now_us >= pass_due_us;
	active = tas_active_visit(visit);
	if (tas_downloads_review())
		tas_active_visit(revisit_download);
	if (this_tick.counts || !active) {
		needs_upkeep = any_cgroup_gone();
		tas_accounting_share_out(report_exhausted);
		pass_due_us = now_us + tas_min((u64)active * PASS_US_PER_SOCKET, PASS_MAX_US);
	}
	report_stalls();
	this_tick.records = tas_event_send_journal();

	if ((!armed && !active && !needs_upkeep) || READ_ONCE(stopped))
		return;
	if (needs_upkeep || (!tas_conn_any_choice() && tas_hooks_armed(tas_hooks_needed() + 1)))
		queue_work(tas_workqueue, &upkeep_work);
	queue_delayed_work(tas_workqueue, &tick_work,
			   usecs_to_jiffies(max(TICK_US, active * US_PER_SOCKET)));
}

/* Ticks for as long as the hooks are armed, or a connection is on the active list. */
void tas_tick_start(void)
{
	queue_delayed_work(tas_workqueue, &tick_work, 0);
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
