// SPDX-License-Identifier: GPL-2.0
#include "budget/budget.h"
#include "budget/waiter.h"
#include "core/coverage.h"
#include "core/active.h"
#include "sizing/apply.h"
#include "sizing/attach.h"
#include "sizing/congestion.h"
#include "sizing/sizing.h"
#include "sizing/small.h"

/*
 * Return: the rule that the socket belongs under, with a reference, or NULL. An
 * application that opts in where no rule covers it draws on the host's budgets.
 */
static struct tas_rule *get_rule(const struct sock *sk, const struct tas_conn *conn)
{
	struct tas_rule *rule;

	if (tas_sock_is_exempt(sk) || tas_rule_withdrawn())
		return NULL;
	rcu_read_lock();
	do {
		rule = tas_rule_covering(sk);
	} while (rule && !tas_rule_get(rule));
	rcu_read_unlock();
	return rule ?: (conn && conn->chosen ? &tas_host_rule : NULL);
}

static bool rule_observes(const struct tas_rule *rule)
{
	bool observes;

	rcu_read_lock();
	observes = tas_rule_observes(rule);
	rcu_read_unlock();
	return observes;
}

/* Takes over the reference to @rule. The next decision books to the new pools. */
static void move(struct tas_conn *conn, struct tas_rule *rule)
{
	bool observed = rule && rule_observes(rule);
	struct tas_rule *old = conn->rule;

	tas_for_each_dir(dir) {
		if (!rule || observed != conn->observed)
			tas_sizing_stop(conn, dir);
		if (old && (rule != old || observed != conn->observed))
			tas_budget_release(conn, dir);
	}
	if (rule != old)
		WRITE_ONCE(conn->recv.bottleneck, 0);
	conn->observed = observed;
	WRITE_ONCE(conn->rule, rule);
	tas_rule_put(old);
}

/* Whether a connection that has no state must get one now. Needs no lock. */
static bool needs_state(const struct sock *sk)
{
	const struct tas_rule *rule;
	bool needed = false;

	if (tas_sock_is_exempt(sk))
		return false;
	rcu_read_lock();
	rule = tas_rule_covering(sk);
	tas_for_each_dir(dir) {
		struct tas_coverage coverage = tas_coverage_under(rule, sk, NULL, dir);

		needed |= !tas_small_may_wait(sk, &coverage, dir) ||
			  (coverage.policy && sk->sk_state != TCP_SYN_SENT &&
			   sk->sk_state != TCP_SYN_RECV && !tas_small(sk, dir, 0));
	}
	rcu_read_unlock();
	return needed;
}

/* Hands the socket back at once. */
void tas_attach_release(struct tas_conn *conn)
{
	tas_congestion_review(conn, NULL);
	if (conn->rule)
		move(conn, NULL);
}

/* A state with no rule is kept only for the application's choices, and for the tick. */
static void remove_if_unused(struct tas_conn *conn)
{
	if (!conn->rule && !conn->chosen && !conn->listed)
		tas_conn_remove(conn);
}

static void let_go(struct tas_conn *conn)
{
	tas_attach_release(conn);
	remove_if_unused(conn);
}

static bool is_covered(const struct sock *sk, const struct tas_conn *conn)
{
	bool covered;

	if (tas_sock_is_exempt(sk))
		return false;
	rcu_read_lock();
	covered = (conn && conn->chosen) || tas_rule_covering(sk);
	rcu_read_unlock();
	return covered;
}

/*
 * Joins the active list and then gets the rule, in the order that conn.h asks for. One that no
 * rule covers must not join, as there may be no tick to take it off again.
 */
static struct tas_rule *join(struct tas_conn *conn)
{
	if (!is_covered(conn->sk, conn))
		return NULL;
	tas_active_add(conn);
	return get_rule(conn->sk, conn);
}

static enum tas_attach outcome(const struct tas_conn *conn)
{
	return conn->rule && !conn->listed ? TAS_ATTACH_RETRY : TAS_ATTACH_DONE;
}

static void enrol(struct tas_conn *conn)
{
	struct tas_rule *rule = join(conn);

	tas_congestion_review(conn, rule);
	if (rule || conn->rule)
		move(conn, rule);
	/* No decision may be due, to book it to the new pools. */
	tas_for_each_dir(dir) {
		if (conn->buf[dir].policy)
			tas_budget_settle(conn, dir);
	}
}

/* The handshake has ended. A socket that is used again may bring its last state along. */
enum tas_attach tas_attach_new(struct sock *sk)
{
	struct tas_conn *conn = tas_conn_find(sk);

	if (!conn && !needs_state(sk))
		return TAS_ATTACH_DONE;
	conn = conn ?: tas_conn_create(sk);
	if (!conn)
		return TAS_ATTACH_RETRY;
	enrol(conn);
	if (conn->rule)
		return outcome(conn);
	remove_if_unused(conn);
	return TAS_ATTACH_DONE;
}

/*
 * Comes before a decision, so that the tick knows of the connection and its rule is the
 * one in force. Without memory, the next decision tries again.
 *
 * Return: whether it is under a rule.
 */
bool tas_attach_wake(struct tas_conn *conn)
{
	if ((!conn->listed || !conn->rule || READ_ONCE(conn->rule->abandoned)) && !conn->leaving &&
	    tas_state_is_connected(conn->sk->sk_state))
		enrol(conn);
	return conn->rule;
}

/* The same for a connection whose state, @conn, may be NULL. Return: its state, or NULL. */
struct tas_conn *tas_attach_adopt(struct sock *sk, struct tas_conn *conn)
{
	if (!(conn && conn->rule) &&
	    !(tas_state_is_connected(sk->sk_state) && is_covered(sk, conn)))
		return NULL;
	conn = conn ?: tas_conn_create(sk);
	if (!conn)
		return NULL;
	if (tas_attach_wake(conn))
		return conn;
	remove_if_unused(conn);
	return NULL;
}

/* For the tick. Return: whether the connection has left the active list. */
bool tas_attach_rest(struct tas_conn *conn)
{
	if (tas_attach_is_active(conn))
		return false;
	tas_for_each_dir(dir)
		tas_waiter_forget(conn, dir);
	conn->listed = false;
	remove_if_unused(conn);
	return true;
}

/* Whether the window came to rest under a derived budget, and now counts against a named one. */
static bool has_uncharged_window(const struct tas_conn *conn, struct tas_rule *rule)
{
	const struct tas_buf *buf = &conn->buf[TAS_RECV];

	return READ_ONCE(buf->grant) > TAS_FLOOR && !READ_ONCE(buf->charge) &&
	       tas_pool_is_named(tas_budget_pool(conn, rule, TAS_RECV));
}

static bool follows_rule(const struct tas_conn *conn, struct tas_rule *rule)
{
	if (rule != READ_ONCE(conn->rule))
		return false;
	if (!rule)
		return true;
	tas_for_each_dir(dir) {
		if (READ_ONCE(conn->buf[dir].policy) != tas_coverage(conn->sk, conn, dir).policy)
			return false;
	}
	return !conn->leaving && conn->observed == tas_rule_observes(rule) &&
	       tas_congestion_is_settled(conn, rule) && !has_uncharged_window(conn, rule) &&
	       (conn->listed || !tas_attach_is_active(conn));
}

/*
 * Whether a socket can do without a review, since its next decision reads the rule's
 * settings anyway. This one needs no lock.
 */
bool tas_attach_is_settled(const struct sock *sk)
{
	const struct tas_conn *conn;
	struct tas_rule *rule;
	bool settled;

	if (!tas_state_is_connected(READ_ONCE(sk->sk_state)))
		return true;
	rcu_read_lock();
	conn = tas_conn_find(sk);
	rule = conn ? get_rule(sk, conn) : NULL;
	settled = conn ? follows_rule(conn, rule) : !needs_state(sk);
	rcu_read_unlock();
	tas_rule_put(rule);
	return settled;
}

/* Whether the buffer will not be managed under @rule. */
static bool must_leave(struct tas_conn *conn, struct tas_rule *rule, int dir)
{
	struct tas_coverage coverage;

	if (!rule || rule_observes(rule))
		return true;
	rcu_read_lock();
	coverage = tas_coverage_under(rule, conn->sk, conn, dir);
	rcu_read_unlock();
	return !coverage.policy;
}

/**
 * tas_attach_review - put a socket under the rule that covers it now, if any
 * @sk: a full TCP socket, in any state
 * @may_wait: a buffer that is about to be handed back may drain first
 *
 * Return: whether the socket must be reviewed again, and why.
 */
enum tas_attach tas_attach_review(struct sock *sk, bool may_wait)
{
	struct tas_conn *conn = tas_conn_find(sk);
	bool was_attached = conn && conn->rule;
	struct tas_rule *rule;

	/* What a closed connection has left unread stays charged. */
	if (!tas_state_is_connected(sk->sk_state) || (!conn && !needs_state(sk)))
		return TAS_ATTACH_DONE;
	conn = conn ?: tas_conn_create(sk);
	if (!conn)
		return TAS_ATTACH_RETRY;
	rule = join(conn);

	tas_congestion_review(conn, rule);
	conn->leaving = 0;
	if (may_wait && must_leave(conn, rule, TAS_SEND) && tas_apply_send_leave(conn))
		conn->leaving |= BIT(TAS_SEND);
	if (may_wait && must_leave(conn, rule, TAS_RECV) && tas_apply_recv_leave(conn))
		conn->leaving |= BIT(TAS_RECV);
	if (conn->leaving) {
		tas_rule_put(rule);
		return TAS_ATTACH_DRAINING;
	}

	move(conn, rule);
	tas_for_each_dir(dir)
		tas_sizing_decide(conn, dir, 0);
	if (rule || was_attached) {
		tas_apply_send_wake(conn);
		tas_apply_recv_announce(conn);
	}
	if (rule)
		return outcome(conn);
	remove_if_unused(conn);
	return TAS_ATTACH_DONE;
}

/*
 * Unread data outlives a connection, and stays under the rule until it is gone. The
 * socket may also connect or listen again, and its choices stay for that.
 */
void tas_attach_closed(struct tas_conn *conn)
{
	tas_congestion_review(conn, NULL);
	conn->recv.app_clamps = false;
	tas_apply_recv_closed(conn);
	tas_for_each_dir(dir)
		tas_sizing_stop(conn, dir);
	if (!conn->buf[TAS_RECV].charge)
		let_go(conn);
}

/* The kernel is destroying the socket. */
void tas_attach_destroy(struct tas_conn *conn)
{
	tas_conn_forget_choice(conn);
	let_go(conn);
}
