// SPDX-License-Identifier: GPL-2.0
#include "budget/budget.h"
#include "core/coverage.h"
#include "sizing/apply.h"
#include "sizing/attach.h"
#include "sizing/congestion.h"
#include "sizing/sizing.h"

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
	const struct tas_settings *settings;
	bool observes;

	rcu_read_lock();
	settings = tas_rule_settings(rule);
	observes = settings->enable && settings->observe;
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
		if (rule != old || observed != conn->observed)
			tas_budget_release(conn, dir);
	}
	conn->observed = observed;
	WRITE_ONCE(conn->rule, rule);
	tas_rule_put(old);
}

/* Return: @conn, or a new state if @rule needs one; NULL, with @rule put, without memory. */
static struct tas_conn *need_state(struct sock *sk, struct tas_conn *conn, struct tas_rule *rule)
{
	if (conn || !rule)
		return conn;
	conn = tas_conn_create(sk);
	if (!conn)
		tas_rule_put(rule);
	return conn;
}

/* Hands the socket back at once. */
void tas_attach_release(struct tas_conn *conn)
{
	tas_congestion_review(conn, NULL);
	if (conn->rule)
		move(conn, NULL);
}

/* A state with no rule is kept only for the application's choices. */
static void remove_if_unused(struct tas_conn *conn)
{
	if (!conn->rule && !conn->chosen)
		tas_conn_remove(conn);
}

static void let_go(struct tas_conn *conn)
{
	tas_attach_release(conn);
	remove_if_unused(conn);
}

/* The handshake has ended. A socket that is used again may bring its last state along. */
enum tas_attach tas_attach_new(struct sock *sk)
{
	struct tas_conn *conn = tas_conn_find(sk);
	struct tas_rule *rule = get_rule(sk, conn);

	conn = need_state(sk, conn, rule);
	if (!conn)
		return rule ? TAS_ATTACH_RETRY : TAS_ATTACH_DONE;
	if (rule) {
		move(conn, rule);
		tas_congestion_review(conn, rule);
	} else {
		let_go(conn);
	}
	return TAS_ATTACH_DONE;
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

	rcu_read_lock();
	conn = tas_conn_find(sk);
	rule = tas_state_is_connected(READ_ONCE(sk->sk_state)) ? get_rule(sk, conn) : NULL;
	settled = rule == (conn ? READ_ONCE(conn->rule) : NULL);
	if (settled && rule)
		settled = !conn->leaving && conn->observed == rule_observes(rule) &&
			  tas_congestion_is_settled(conn, rule);
	rcu_read_unlock();
	tas_rule_put(rule);
	return settled;
}

/* Whether the receive buffer is ours now, and will not be under @rule. */
static bool must_leave(struct tas_conn *conn, struct tas_rule *rule)
{
	struct tas_coverage coverage;

	if (!rule || rule_observes(rule))
		return true;
	rcu_read_lock();
	coverage = tas_coverage_under(rule, conn->sk, conn, TAS_RECV);
	rcu_read_unlock();
	return !coverage.policy;
}

/**
 * tas_attach_review - put a socket under the rule that covers it now, if any
 * @sk: a full TCP socket, in any state
 * @may_wait: a receive window that is about to be handed back may drain first
 *
 * Return: whether the socket must be reviewed again, and why.
 */
enum tas_attach tas_attach_review(struct sock *sk, bool may_wait)
{
	struct tas_conn *conn = tas_conn_find(sk);
	bool was_attached = conn && conn->rule;
	struct tas_rule *rule;

	/* What a closed connection has left unread stays charged. */
	if (!tas_state_is_connected(sk->sk_state))
		return TAS_ATTACH_DONE;
	rule = get_rule(sk, conn);
	conn = need_state(sk, conn, rule);
	if (!conn)
		return rule ? TAS_ATTACH_RETRY : TAS_ATTACH_DONE;

	tas_congestion_review(conn, rule);
	conn->leaving = may_wait && must_leave(conn, rule) && tas_apply_recv_leave(conn);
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
	tas_apply_recv_closed(conn);
	tas_for_each_dir(dir)
		tas_sizing_stop(conn, dir);
	if (!conn->buf[TAS_RECV].charge)
		let_go(conn);
}
