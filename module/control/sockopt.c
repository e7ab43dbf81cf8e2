// SPDX-License-Identifier: GPL-2.0
/* The options of uapi/tcp_autosize.h. */
#include "control/sockopt.h"
#include "control/tick.h"
#include "core/coverage.h"
#include "core/registry.h"
#include "hooks/hooks.h"
#include "policy/named.h"
#include "sizing/apply.h"
#include "sizing/attach.h"
#include "sizing/sizing.h"
#include "sizing/sweep.h"

static int dir_of(int optname)
{
	return optname == TCP_RCVBUF_AUTOSIZE || optname == TCP_CUR_RCVBUF ? TAS_RECV : TAS_SEND;
}

static int get_choice(const struct sock *sk, const struct tas_conn *conn, int dir)
{
	struct tas_coverage coverage;

	if (conn && conn->choice[dir] != TAS_NO_CHOICE)
		return conn->choice[dir];
	rcu_read_lock();
	coverage = tas_coverage_by_rule(sk, conn, dir);
	rcu_read_unlock();
	return coverage.policy ? tas_registry_to_choice(coverage.policy) : TCP_AUTOSIZE_OFF;
}

/* LOS has advice of its own; otherwise, what fits below the grant and the cap on unsent data. */
static int next_read(const struct tas_conn *conn)
{
	const struct tas_buf *buf = &conn->buf[TAS_SEND];
	const struct tcp_sock *tp = tcp_sk(conn->sk);
	u32 room = tas_excess(buf->grant, tas_sock_queued(conn->sk, TAS_SEND));

	/* As poll() judges it. */
	if (!__sk_stream_is_writeable(conn->sk, 1))
		return 0;
	if (buf->policy == &tas_policy_los)
		return tas_los_next_read(&buf->plan);
	if (!buf->plan.unsent_limit)
		return room;
	return tas_min(room, tas_excess(buf->plan.unsent_limit, tp->write_seq - tp->snd_nxt));
}

static int get_value(struct sock *sk, int optname)
{
	struct tas_conn *conn = tas_conn_find(sk);

	switch (optname) {
	case TCP_RCVBUF_AUTOSIZE:
	case TCP_SNDBUF_AUTOSIZE:
		return get_choice(sk, conn, dir_of(optname));
	case TCP_CUR_RCVBUF:
	case TCP_CUR_SNDBUF:
		return tas_conn_room(sk, conn, dir_of(optname));
	case TCP_AUTOSIZE_READ_TIME:
		if (!conn)
			return 0;
		return conn->send.read_time_us ?:
		       min_t(u32, conn->buf[TAS_SEND].plan.refill_us, INT_MAX);
	case TCP_AUTOSIZE_NEXT_READ:
		conn = tas_attach_adopt(sk, conn);
		if (!conn)
			return 0;
		tas_sizing_decide(conn, TAS_SEND, INT_MAX);
		return next_read(conn);
	case TCP_WINDOW_CLAMP:
		if (conn && conn->recv.window == TAS_WINDOW_CLAMPED)
			return conn->recv.outer_clamp;
		return tcp_sk(sk)->window_clamp;
	default:
		/* TCP_NOTSENT_LOWAT: ours is not the application's. */
		if (conn && tas_apply_owns_cap(conn))
			return 0;
		return tcp_sk(sk)->notsent_lowat;
	}
}

static int tcp_get(struct sock *sk, int level, int optname, char __user *optval,
		   int __user *optlen)
{
	int value;

	tas_redirect_begin();
	lock_sock(sk);
	value = get_value(sk, optname);
	release_sock(sk);
	return tas_redirect_done(tas_redirect_write_int(USER_SOCKPTR(optval), USER_SOCKPTR(optlen),
							value));
}

static bool value_is_valid(int optname, int value)
{
	if (optname == TCP_AUTOSIZE_READ_TIME)
		return value >= 0 && value <= TCP_AUTOSIZE_READ_TIME_MAX;
	return tas_registry_from_choice(value, dir_of(optname));
}

/* The state comes first and the value last, so that a failure changes nothing. */
static int make_state(struct sock *sk)
{
	struct tas_conn *conn;

	lock_sock(sk);
	conn = tas_conn_find(sk) ?: tas_conn_create(sk);
	if (conn)
		tas_conn_note_choice(conn);
	release_sock(sk);
	return conn ? 0 : -ENOMEM;
}

static int arm_for_choice(void)
{
	int err;

	/* Pairs with tas_hooks_lower(). */
	smp_mb();
	if (tas_hooks_armed(TAS_HOOKS_PACKETS))
		return 0;
	if (mutex_lock_killable(&tas_mutex))
		return -EINTR;
	err = tas_hooks_raise(TAS_HOOKS_PACKETS);
	tas_tick_start();
	mutex_unlock(&tas_mutex);
	return err;
}

/* A state with a choice goes only when the kernel destroys its socket. */
static void store_value(struct sock *sk, int optname, int value)
{
	struct tas_conn *conn;

	lock_sock(sk);
	conn = tas_conn_find(sk);
	if (conn && optname == TCP_AUTOSIZE_READ_TIME)
		WRITE_ONCE(conn->send.read_time_us, value);
	else if (conn)
		WRITE_ONCE(conn->choice[dir_of(optname)], value);
	if (tas_attach_review(sk, false) == TAS_ATTACH_RETRY)
		tas_sweep_later();
	release_sock(sk);
}

/* The kernel writes window_clamp too, so only this call can tell that a value is a program's. */
static int set_window_clamp(struct sock *sk, int value)
{
	struct tas_conn *conn;
	int err;

	lock_sock(sk);
	conn = tas_hooks_armed(TAS_HOOKS_PACKETS) ? tas_attach_adopt(sk, tas_conn_find(sk)) : NULL;
	if (conn)
		tas_apply_clamp(conn, 0);
	err = tas_sock_set_option(sk, TCP_WINDOW_CLAMP, &value, sizeof(value));
	if (conn && !err) {
		conn->recv.outer_clamp = tcp_sk(sk)->window_clamp;
		conn->recv.app_clamps = conn->recv.outer_clamp;
	}
	release_sock(sk);
	return err;
}

static int set_value(struct sock *sk, int optname, int value)
{
	int err;

	if (optname == TCP_WINDOW_CLAMP)
		return set_window_clamp(sk, value);
	if (!value_is_valid(optname, value))
		return -EINVAL;
	if (!sk->sk_net_refcnt)
		return -EOPNOTSUPP;
	err = make_state(sk) ?: arm_for_choice();
	if (!err)
		store_value(sk, optname, value);
	return err;
}

static int tcp_set(struct sock *sk, int level, int optname, sockptr_t optval, unsigned int optlen)
{
	int value, err;

	tas_redirect_begin();
	err = tas_redirect_read_int(optval, optlen, &value);
	return tas_redirect_done(err ?: set_value(sk, optname, value));
}

static bool tcp_wants_get(const struct sock *sk, int level, int optname)
{
	if (level != SOL_TCP)
		return false;
	return (optname >= TCP_RCVBUF_AUTOSIZE && optname <= TCP_AUTOSIZE_NEXT_READ) ||
	       ((optname == TCP_NOTSENT_LOWAT || optname == TCP_WINDOW_CLAMP) &&
		tas_conn_find(sk));
}

static bool tcp_wants_set(const struct sock *sk, int level, int optname)
{
	if (level == SOL_TCP && optname == TCP_WINDOW_CLAMP)
		return tas_state_is_connected(READ_ONCE(sk->sk_state)) && !sk->sk_kern_sock &&
		       (tas_conn_find(sk) || tas_rule_may_cover(sk));
	return level == SOL_TCP && (optname == TCP_RCVBUF_AUTOSIZE ||
				    optname == TCP_SNDBUF_AUTOSIZE ||
				    optname == TCP_AUTOSIZE_READ_TIME);
}

struct tas_redirects tas_options = {
	.entries = TAS_REDIRECT_SITES(TAS_SITE_TCP_GET, 0),
	.get = TAS_REDIRECT(tcp_getsockopt, tcp_wants_get, tcp_get),
	.set = TAS_REDIRECT(tcp_setsockopt, tcp_wants_set, tcp_set),
};
