// SPDX-License-Identifier: GPL-2.0
/*
 * A connection that uses autosize_cubic pins it, and so the module. Each is therefore
 * given back to CUBIC when it leaves its rule or closes, not only when it is freed.
 */
#include "core/compat.h"
#include "core/coverage.h"
#include "sizing/apply.h"
#include "sizing/congestion.h"

#define PLAIN_NAME "cubic"

/* The caller holds the socket lock, in any context. */
static int switch_to(struct sock *sk, const char *name)
{
	bool chosen = inet_csk(sk)->icsk_ca_setsockopt;
	int err;

	if (!TAS_OFFERS_BPF)
		return -EOPNOTSUPP;
	err = tas_sock_set_option(sk, TCP_CONGESTION, name, strlen(name));
	inet_csk(sk)->icsk_ca_setsockopt = chosen;
	return err;
}

/* Return: NULL, or why @settings cannot be had. May sleep. */
const char *tas_congestion_check(const struct tas_settings *settings)
{
	struct socket *sock;
	int err;

	if (!settings->enable || !tas_congestion_wanted(settings))
		return NULL;
	if (!TAS_OFFERS_BPF)
		return "the congestion hook needs Linux 6.12 or later, and a module built with BTF";
	if (sock_create_kern(&init_net, AF_INET, SOCK_STREAM, IPPROTO_TCP, &sock))
		return "no memory to look for " TCP_AUTOSIZE_CONGESTION_NAME;
	lock_sock(sock->sk);
	err = switch_to(sock->sk, TCP_AUTOSIZE_CONGESTION_NAME);
	release_sock(sock->sk);
	sock_release(sock);
	return err ? "first run: tcp-autosize policy load " TCP_AUTOSIZE_CONGESTION_NAME : NULL;
}

/* Whether a review would leave the algorithm as it is. The caller holds RCU. */
bool tas_congestion_is_settled(const struct tas_conn *conn, const struct tas_rule *rule)
{
	if (tas_coverage_under(rule, conn->sk, conn, TAS_SEND).by_congestion)
		return !tas_algorithm_is(conn->sk, PLAIN_NAME);
	return !conn->switched;
}

/*
 * Gives a socket the algorithm that suits @rule, which may be NULL. One other than the
 * two CUBICs stays. The caller holds the socket lock.
 */
void tas_congestion_review(struct tas_conn *conn, const struct tas_rule *rule)
{
	struct sock *sk = conn->sk;
	bool wanted;

	rcu_read_lock();
	wanted = rule && tas_coverage_under(rule, sk, conn, TAS_SEND).by_congestion;
	rcu_read_unlock();

	if (wanted && tas_algorithm_is(sk, PLAIN_NAME))
		switch_to(sk, TCP_AUTOSIZE_CONGESTION_NAME);
	else if (!wanted && conn->switched && tas_congestion_in_use(sk))
		switch_to(sk, PLAIN_NAME);
	conn->switched = wanted && tas_congestion_in_use(sk);
}
