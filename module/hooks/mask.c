// SPDX-License-Identifier: GPL-2.0
/*
 * SOL_SOCKET options that our lock bits and sizes would disturb. For a buffer that
 * is ours, they answer and act as if the module were not there.
 */
#include "core/coverage.h"
#include "hooks/level.h"
#include "hooks/mask.h"
#include "sizing/apply.h"
#include "sizing/attach.h"
#include "sizing/sizing.h"

/* Or may be, by the time that the call has the socket lock: a first segment is enough. */
static bool is_ours(const struct sock *sk, int dir)
{
	struct tas_coverage coverage;
	const struct tas_conn *conn;
	bool ours;

	if (!sk_is_tcp(sk) || !(tas_hooks_armed(TAS_HOOKS_CONNECTIONS) || tas_conn_any()))
		return false;
	rcu_read_lock();
	conn = tas_conn_find(sk);
	coverage = tas_coverage(sk, conn, dir);
	ours = (conn && (tas_buf_is_ours(&conn->buf[dir]) || READ_ONCE(conn->buf[dir].app_size))) ||
	       (coverage.policy && !coverage.observe);
	rcu_read_unlock();
	return ours;
}

static bool wants_get(const struct sock *sk, int level, int optname)
{
	return (optname == SO_SNDBUF || optname == SO_RCVBUF || optname == SO_BUF_LOCK) &&
	       (is_ours(sk, TAS_SEND) || is_ours(sk, TAS_RECV));
}

static bool wants_set(const struct sock *sk, int level, int optname)
{
	if (optname == SO_RCVLOWAT)
		return is_ours(sk, TAS_RECV);
	return optname == SO_BUF_LOCK && (is_ours(sk, TAS_SEND) || is_ours(sk, TAS_RECV));
}

static u32 app_size(const struct sock *sk, int dir)
{
	return tas_sock_app_size(sk, tas_conn_find(sk), dir);
}

static int mask_get(struct sock *sk, int level, int optname, sockptr_t optval, sockptr_t optlen)
{
	int dir = optname == SO_SNDBUF ? TAS_SEND : TAS_RECV;
	int value;

	tas_redirect_begin();
	lock_sock(sk);
	if (optname == SO_BUF_LOCK)
		value = (app_size(sk, TAS_SEND) ? SOCK_SNDBUF_LOCK : 0) |
			(app_size(sk, TAS_RECV) ? SOCK_RCVBUF_LOCK : 0);
	else
		value = app_size(sk, dir) ?: tas_sock_size(sk, dir);
	release_sock(sk);
	return tas_redirect_done(tas_redirect_write_int(optval, optlen, value));
}

static u64 settable_size(int dir)
{
	return 2ULL * (dir == TAS_SEND ? READ_ONCE(sysctl_wmem_max) : READ_ONCE(sysctl_rmem_max));
}

/*
 * Locking fixes the size that the application last saw. If that was a grant, it keeps
 * no more than it could have set itself.
 */
static void set_lock(struct sock *sk, int dir, bool locked)
{
	u32 size = app_size(sk, dir) ?: tas_sock_size(sk, dir);
	struct tas_conn *conn = tas_conn_find(sk);

	if (conn && tas_apply_owns(conn, dir)) {
		WRITE_ONCE(conn->buf[dir].app_size,
			   locked ? app_size(sk, dir) ?: tas_min(size, settable_size(dir)) : 0);
	} else {
		tas_apply_set(sk, dir, locked ? size : tas_sock_size(sk, dir), locked);
		if (conn && !locked)
			WRITE_ONCE(conn->buf[dir].app_size, 0);
	}
	if (conn && conn->rule && tas_attach_wake(conn))
		tas_sizing_unprompted(conn, dir);
}

static void set_rcvlowat(struct sock *sk, int value)
{
	struct tas_conn *conn = tas_attach_adopt(sk, tas_conn_find(sk));

	tas_apply_recv_lowat(sk, value < 0 ? INT_MAX : value, app_size(sk, TAS_RECV));
	if (conn)
		tas_sizing_unprompted(conn, TAS_RECV);
}

static int mask_set(struct sock *sk, int level, int optname, sockptr_t optval, unsigned int optlen)
{
	int value, err;

	tas_redirect_begin();
	err = tas_redirect_read_int(optval, optlen, &value);
	if (err)
		return tas_redirect_done(err);
	if (optname == SO_BUF_LOCK && (value & ~SOCK_BUF_LOCK_MASK))
		return tas_redirect_done(-EINVAL);

	lock_sock(sk);
	if (optname == SO_RCVLOWAT) {
		set_rcvlowat(sk, value);
	} else {
		tas_for_each_dir(dir)
			set_lock(sk, dir, value & tas_lock_bit(dir));
	}
	release_sock(sk);
	return tas_redirect_done(0);
}

struct tas_redirects tas_masks = {
	.entries = TAS_REDIRECT_SITES(TAS_SITE_SOCK_GET, FTRACE_OPS_FL_PERMANENT),
	.get = TAS_REDIRECT(sk_getsockopt, wants_get, mask_get),
	.set = TAS_REDIRECT(sk_setsockopt, wants_set, mask_set),
};
