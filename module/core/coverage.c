// SPDX-License-Identifier: GPL-2.0
/*
 * These functions only read. The caller holds RCU; without the socket lock too,
 * the answer may be a moment old. @conn is the socket's state, or NULL.
 */
#include <net/ipv6.h>

#include "core/algorithm.h"
#include "core/coverage.h"
#include "core/registry.h"

/* Its unit of 1 KiB is less than a segment, so a bulk sender's window closes by itself. */
#define DEFAULT_MAX_SCALE 10

/* @family is that of the packets, which for a request is not the listener's. */
bool tas_addr_is_loopback(const struct sock_common *skc, int family)
{
#if IS_ENABLED(CONFIG_IPV6)
	if (family == AF_INET6 && !ipv6_addr_v4mapped(&skc->skc_v6_daddr))
		return ipv6_addr_loopback(&skc->skc_v6_daddr) ||
		       ipv6_addr_equal(&skc->skc_v6_daddr, &skc->skc_v6_rcv_saddr);
#endif
	return ipv4_is_loopback(skc->skc_daddr) || skc->skc_daddr == skc->skc_rcv_saddr;
}

static bool is_loopback(const struct sock *sk)
{
	const struct dst_entry *dst = rcu_dereference(sk->sk_dst_cache);
	const struct net_device *dev = dst ? READ_ONCE(dst->dev) : NULL;

	return tas_addr_is_loopback(&sk->__sk_common, sk->sk_family) ||
	       (dev && dev->flags & IFF_LOOPBACK);
}

/* The module holds a socket for a while after it has closed, and needs its namespace till then. */
bool tas_sock_keeps_namespace(const struct sock *sk)
{
	return sk->sk_net_refcnt || net_eq(sock_net(sk), &init_net);
}

/*
 * Whether the kernel made the socket, or has been handed it. One without a file is such as the
 * iSCSI target accepts. A plain TCP child of an MPTCP listener is the kernel's only until it is
 * accepted.
 */
static bool is_kernels(const struct sock *sk)
{
	const struct socket *socket = READ_ONCE(sk->sk_socket);

	if (sk_is_mptcp(sk))
		return false;
	return sk->sk_kern_sock || (socket && !READ_ONCE(socket->file)) ||
	       sock_flag(sk, SOCK_MEMALLOC) ||
	       (READ_ONCE(sk->sk_user_data) && READ_ONCE(sk->sk_state) != TCP_LISTEN);
}

/* A sockmap and SMC set these flags, and read their own limits from the sizes. */
static bool is_off_limits(const struct sock *sk)
{
	return (uintptr_t)READ_ONCE(sk->sk_user_data) & ~SK_USER_DATA_PTRMASK ||
	       !tas_sock_keeps_namespace(sk);
}

static noinline bool rule_sizes_loopback(const struct sock *sk)
{
	const struct tas_rule *rule;
	bool sizes;

	rcu_read_lock();
	rule = tas_rule_covering(sk);
	sizes = rule && tas_rule_settings(rule)->loopback;
	rcu_read_unlock();
	return sizes;
}

static bool sizes_loopback(const struct sock *sk)
{
	return unlikely(READ_ONCE(tas_rule_any_loopback)) && rule_sizes_loopback(sk);
}

/* Whether a connection is left alone in both directions, and needs no state. */
bool tas_sock_is_exempt(const struct sock *sk)
{
	return sk_is_mptcp(sk) || !tas_sock_keeps_namespace(sk) ||
	       (tas_addr_is_loopback(&sk->__sk_common, sk->sk_family) && !sizes_loopback(sk));
}

static struct tas_coverage left_alone(enum tcp_autosize_reason reason)
{
	return (struct tas_coverage) { .reason = reason };
}

/* Return: the size that the application has set, or 0. */
u32 tas_sock_app_size(const struct sock *sk, const struct tas_conn *conn, int dir)
{
	u8 owner = conn ? READ_ONCE(conn->buf[dir].owner) : TAS_OWNER_APPLICATION;
	u32 size = tas_sock_size(sk, dir);

	/* Only we lock an odd size. Without the socket lock, this one may not be the last. */
	if (tas_sock_is_locked(sk, dir) && !(owner >= TAS_OWNER_RAISED && size & 1))
		return size;
	return owner == TAS_OWNER_APPLICATION ? 0 : READ_ONCE(conn->buf[dir].app_size);
}

/* A rule's settings for one direction, as the budgets above it leave them. */
struct terms {
	const struct tas_settings *settings;	/* NULL unless a rule is enabled */
	u64 app_buffers;
	bool budgeted;				/* it or a rule above names a budget */
	bool by_packets;			/* the congestion hook would miss some sockets */
};

/* No setting leaves a budget that a rule above enforces, except "off" under the pattern rule. */
static struct terms terms_of(const struct tas_rule *rule, int dir)
{
	const struct tas_settings *settings = rule ? tas_rule_settings(rule) : NULL;
	struct terms terms = { .app_buffers = TCP_AUTOSIZE_APP_RESPECT };

	if (!settings || !settings->enable)
		return terms;
	terms.settings = settings;
	terms.app_buffers = settings->app_buffers;
	terms.budgeted = settings->budget[dir] || tas_rule_settings(&tas_host_rule)->budget[dir];
	while ((rule = tas_rule_enforcer(rule, dir))) {
		const struct tas_settings *above = tas_rule_settings(rule);

		if (READ_ONCE(terms.settings->policy[dir]) == &tas_policy_off &&
		    (!tas_rule_is_pattern(rule) || settings->stay_in_fleet))
			terms.settings = above;
		if (terms.app_buffers == TCP_AUTOSIZE_APP_RESPECT &&
		    above->app_buffers != TCP_AUTOSIZE_APP_RESPECT)
			terms.app_buffers = TCP_AUTOSIZE_APP_CEILING;
		terms.by_packets |= !tas_congestion_wanted(above);
		terms.budgeted = true;
	}
	return terms;
}

/* Whether the kernel's autotuning could take a socket past what a rule allows. */
static bool rule_is_tighter(const struct terms *terms, const struct sock *sk, int dir)
{
	return terms->settings && terms->settings->policy[dir] != &tas_policy_off &&
	       (terms->budgeted || terms->settings->max_buf < tas_kernel_ceiling(sk, dir));
}

/* The kernel's autotuning never lowers a buffer, so it would keep such a window for good. */
static bool is_oversized(const struct tas_conn *conn, int dir)
{
	return READ_ONCE(conn->buf[dir].owner) == TAS_OWNER_RAISED;
}

static u8 max_scale(const struct tas_settings *settings)
{
	if (!settings || settings->window_scale == TCP_AUTOSIZE_SCALE_KERNEL)
		return 0;
	return tas_settings_name_max_buf(settings) ? TCP_MAX_WSCALE : DEFAULT_MAX_SCALE;
}

static struct tas_coverage by_choice(const struct sock *sk, const struct tas_conn *conn,
				     const struct terms *terms, u8 choice, int dir)
{
	const struct tas_settings *settings = terms->settings;
	u32 kernel_ceiling = min_t(u32, tas_kernel_ceiling(sk, dir), TCP_AUTOSIZE_MAX_BUF_MAX);
	struct tas_coverage coverage = {
		.ceiling = settings ? settings->max_buf : kernel_ceiling,
		.max_scale = max_scale(settings),
		.observe = settings && settings->observe,
	};

	/* Zero-copy writes fail once what is queued passes RLIMIT_MEMLOCK. */
	if (dir == TAS_SEND && sock_flag(sk, SOCK_ZEROCOPY) && settings &&
	    !tas_settings_name_max_buf(settings))
		coverage.ceiling = min(coverage.ceiling, kernel_ceiling);
	if (choice == TCP_AUTOSIZE_OFF) {
		coverage.ceiling = min(coverage.ceiling, kernel_ceiling);
		if (!rule_is_tighter(terms, sk, dir)) {
			if (!is_oversized(conn, dir))
				return left_alone(TCP_AUTOSIZE_REASON_OPTED_OUT);
			coverage.policy = &tas_policy_auto;
			return coverage;
		}
	} else if (choice != TAS_NO_CHOICE) {
		coverage.policy = tas_registry_from_choice(choice, dir);
		return coverage;
	}
	if (!settings)
		return left_alone(TCP_AUTOSIZE_REASON_NO_RULE);
	coverage.policy = READ_ONCE(settings->policy[dir]);
	if (coverage.policy == &tas_policy_off)
		return left_alone(TCP_AUTOSIZE_REASON_OFF);
	coverage.by_congestion = dir == TAS_SEND && choice == TAS_NO_CHOICE &&
				 tas_congestion_wanted(settings) && !terms->by_packets;
	return coverage;
}

static struct tas_coverage coverage_of_ends(const struct tas_rule *rule, const struct sock *sk,
					    const struct sock_common *ends,
					    const struct tas_conn *conn, int dir)
{
	u8 choice = conn ? READ_ONCE(conn->choice[dir]) : TAS_NO_CHOICE;
	u32 size = tas_sock_app_size(sk, conn, dir);
	struct terms terms = terms_of(rule, dir);
	struct tas_coverage coverage;

	if (tas_rule_withdrawn())
		return left_alone(TCP_AUTOSIZE_REASON_NO_RULE);
	/* An application that has chosen a policy gets it, as it does under "off". */
	if (terms.settings && (choice == TAS_NO_CHOICE || choice == TCP_AUTOSIZE_OFF)) {
		enum tcp_autosize_group group = tas_group_of(terms.settings, ends);

		if (group != TCP_AUTOSIZE_GROUP_SIZED && !tas_rule_enforcer(rule, dir))
			return left_alone(group == TCP_AUTOSIZE_GROUP_CONTROL ?
					  TCP_AUTOSIZE_REASON_CONTROL :
					  TCP_AUTOSIZE_REASON_SKIPPED);
	}
	coverage = by_choice(sk, conn, &terms, choice, dir);
	if (!coverage.policy || !size)
		return coverage;

	/* An application that names both a size and a policy means a ceiling. */
	if (terms.app_buffers == TCP_AUTOSIZE_APP_OVERRIDE)
		return coverage;
	if (terms.app_buffers == TCP_AUTOSIZE_APP_RESPECT &&
	    (choice == TAS_NO_CHOICE || choice == TCP_AUTOSIZE_OFF))
		return left_alone(TCP_AUTOSIZE_REASON_APP_BUFFER);
	coverage.ceiling = min(coverage.ceiling, size);
	return coverage;
}

/* Puts @policy in place of the one that was chosen. It overrules no size and no opting out. */
static struct tas_coverage one_way(struct tas_coverage coverage,
				   const struct tcp_autosize_ops *policy, const struct sock *sk,
				   const struct tas_conn *conn, int dir)
{
	if (!coverage.policy)
		return coverage;
	if (conn && READ_ONCE(conn->choice[dir]) == TCP_AUTOSIZE_OFF)
		return left_alone(TCP_AUTOSIZE_REASON_OPTED_OUT);
	if (tas_sock_app_size(sk, conn, dir))
		return left_alone(TCP_AUTOSIZE_REASON_APP_BUFFER);
	coverage.policy = policy;
	return coverage;
}

/*
 * A socket of the kernel's has the cgroup of whichever task made it, so only the host's rule
 * decides for it. @rule is that of its cgroup, whose budgets bound the loan as well.
 */
static struct tas_coverage coverage_of_kernels(const struct tas_rule *rule, const struct sock *sk,
					       const struct sock_common *ends,
					       const struct tas_conn *conn, int dir)
{
	const struct tas_settings *host = tas_rule_settings(&tas_host_rule);

	if (is_off_limits(sk) || !host->enable || (host->observe && rule != &tas_host_rule))
		return left_alone(TCP_AUTOSIZE_REASON_KERNEL);
	return one_way(coverage_of_ends(&tas_host_rule, sk, ends, conn, dir), &tas_policy_raise, sk,
		       conn, dir);
}

static __always_inline struct tas_coverage
coverage_by_owner(const struct tas_rule *rule, const struct sock *sk,
		  const struct sock_common *ends, const struct tas_conn *conn, int dir)
{
	if (unlikely(is_kernels(sk)))
		return coverage_of_kernels(rule, sk, ends, conn, dir);
	return coverage_of_ends(rule, sk, ends, conn, dir);
}

/* What @rule, which may be NULL, and the application ask for. */
struct tas_coverage tas_coverage_under(const struct tas_rule *rule, const struct sock *sk,
				       const struct tas_conn *conn, int dir)
{
	return coverage_by_owner(rule, sk, &sk->__sk_common, conn, dir);
}

/* The same for the receive buffer of the connection that @req makes. @conn is the listener's. */
struct tas_coverage tas_coverage_of_request(const struct sock *listener,
					    const struct request_sock *req,
					    const struct tas_conn *conn)
{
	return coverage_by_owner(tas_rule_covering_ends(listener, &req->__req_common), listener,
				 &req->__req_common, conn, TAS_RECV);
}

/* The same for the socket's own rule, whatever the state of the connection. */
struct tas_coverage tas_coverage_by_rule(const struct sock *sk, const struct tas_conn *conn,
					 int dir)
{
	/* The rule that a socket has kept through a rest may be out of date. */
	const struct tas_rule *rule = conn && conn->listed ? READ_ONCE(conn->rule) : NULL;

	return coverage_by_owner(rule ?: tas_rule_covering(sk), sk, &sk->__sk_common, conn, dir);
}

/* The same, less what cannot be done safely on this connection. */
struct tas_coverage tas_coverage(const struct sock *sk, const struct tas_conn *conn, int dir)
{
	struct tas_coverage coverage = tas_coverage_by_rule(sk, conn, dir);

	if (coverage.policy && is_loopback(sk))
		coverage = coverage.policy != &tas_policy_raise && sizes_loopback(sk) ?
			   one_way(coverage, &tas_policy_cut, sk, conn, dir) :
			   left_alone(TCP_AUTOSIZE_REASON_LOOPBACK);
	if (!coverage.policy)
		return coverage;
	if (sk_is_mptcp(sk))
		return left_alone(TCP_AUTOSIZE_REASON_MPTCP);
	if (!tas_state_is_connected(READ_ONCE(sk->sk_state)))
		return left_alone(TCP_AUTOSIZE_REASON_CONNECTING);
	if (tcp_sk(sk)->repair)
		return left_alone(TCP_AUTOSIZE_REASON_REPAIR);
	if (dir == TAS_RECV && !tcp_sk(sk)->rx_opt.wscale_ok)
		return left_alone(TCP_AUTOSIZE_REASON_NO_WSCALE);
	if (coverage.by_congestion && !tas_congestion_in_use(sk))
		return left_alone(TCP_AUTOSIZE_REASON_NO_HOOK);
	return coverage;
}

/* Return: the socket's nearest rule, if that has a control group and could size it; or NULL. */
const struct tas_rule *tas_coverage_sampler(const struct sock *sk)
{
	const struct tas_rule *rule = tas_rule_nearest(sk);
	const struct tas_settings *settings = tas_rule_settings(rule);

	if (!settings->enable || !tas_settings_sample(settings) || tas_sock_is_exempt(sk) ||
	    (is_kernels(sk) && (rule != &tas_host_rule || is_off_limits(sk))))
		return NULL;
	return rule;
}
