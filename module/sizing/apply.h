/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The only code that writes to a socket. Every function needs the socket lock.
 *
 * The kernel's autotuning stops for a buffer whose lock bit is set, and an application sets
 * the same bit. Sizes that applications set are always even, so the module writes odd ones.
 */
#ifndef TAS_APPLY_H
#define TAS_APPLY_H

#include <linux/bpf.h>

#include "core/compat.h"
#include "core/conn.h"

void tas_apply_send_size(struct tas_conn *conn, u32 size, bool kernel_may_size);
void tas_apply_send_limits(struct tas_conn *conn, u32 flight_limit);
u32 tas_apply_send_step(const struct tas_conn *conn);
void tas_apply_send_cap(struct tas_conn *conn);
void tas_apply_send_write(struct tas_conn *conn, u32 bytes);
void tas_apply_send_wake(struct tas_conn *conn);
bool tas_apply_send_leave(struct tas_conn *conn);
void tas_apply_send_release(struct tas_conn *conn);

void tas_apply_recv_size(struct tas_conn *conn, u32 size, bool kernel_may_size);
void tas_apply_recv_open(struct tas_conn *conn, u32 used);
void tas_apply_recv_packet(struct tas_conn *conn, const struct sk_buff *skb);
void tas_apply_recv_read(struct tas_conn *conn);
void tas_apply_recv_lowat(struct sock *sk, int lowat, u32 app_size);
void tas_apply_recv_announce(struct tas_conn *conn);
bool tas_apply_recv_leave(struct tas_conn *conn);
void tas_apply_recv_closed(struct tas_conn *conn);
void tas_apply_recv_release(struct tas_conn *conn);

void tas_apply_clamp(struct tas_conn *conn, u32 limit);
void tas_apply_clamp_to_size(struct tas_conn *conn);
void tas_apply_clamp_follow(struct tas_conn *conn, u32 next);

bool tas_apply_withdraw(struct tas_conn *conn, u64 flight);
bool tas_apply_withdraw_admit(struct tas_conn *conn, struct sk_buff *skb);
void tas_apply_withdraw_resume(struct tas_conn *conn);
void tas_apply_withdraw_forget(struct tas_conn *conn);

/*
 * Has the kernel set a TCP option. As for bpf_setsockopt(), a run context tells it that the lock
 * is held, and that it must neither sleep nor run modprobe. Letting it take the lock would allow
 * the socket to be destroyed first. Our own hook lets such a call pass.
 */
static inline int tas_sock_set_option(struct sock *sk, int name, const void *value, size_t size)
{
	struct bpf_run_ctx context, *outer = bpf_set_run_ctx(&context);
	int err = tcp_prot.setsockopt(sk, SOL_TCP, name, KERNEL_SOCKPTR((void *)value), size);

	bpf_reset_run_ctx(outer);
	return err;
}

/* Whether the application has set the size of a buffer that was ours. */
static inline bool tas_apply_overruled(const struct tas_conn *conn, int dir)
{
	return tas_buf_is_ours(&conn->buf[dir]) && tas_sock_is_locked(conn->sk, dir) &&
	       !(tas_sock_size(conn->sk, dir) & 1);
}

/* Whether the size is ours, and the application has not set one since the last decision. */
static inline bool tas_apply_owns(const struct tas_conn *conn, int dir)
{
	return tas_buf_is_ours(&conn->buf[dir]) && !tas_apply_overruled(conn, dir);
}

/* The size that a receive buffer of ours drains to. Under a clamp it keeps the kernel's room. */
static inline u32 tas_apply_recv_target(const struct tas_conn *conn)
{
	const struct tas_buf *buf = &conn->buf[TAS_RECV];

	return max(buf->grant, conn->recv.window == TAS_WINDOW_CLAMPED ? buf->kernel_size : 0);
}

/* Whether tas_apply_recv_packet() or _read() is needed, with @arriving more memory queued. */
static __always_inline bool tas_apply_recv_unsettled(const struct tas_conn *conn, u32 arriving)
{
	const struct sock *sk = conn->sk;

	return tas_apply_owns(conn, TAS_RECV) &&
	       (max(tas_sock_size(sk, TAS_RECV), tas_sock_queued(sk, TAS_RECV) + arriving) >
		tas_apply_recv_target(conn) || conn->recv.app_clamps ||
		tas_kernel_shrinks_window(sk));
}

/* Whether the kernel would make room by collapsing the queue, whose packets are like @skb. */
static inline bool tas_apply_recv_is_bloated(const struct sock *sk, const struct sk_buff *skb)
{
	u32 unread = tcp_sk(sk)->rcv_nxt - tcp_sk(sk)->copied_seq;

	return tcp_win_from_space(sk, skb->truesize) > skb->len &&
	       unread < tas_sock_queued(sk, TAS_RECV) / 16 * 15;
}

/*
 * Each ACK rounds the window up to the scale's unit, so on a slow path a larger scale promises
 * more than fits. Return: whether the kernel, at its ceiling, is about to drop for that reason.
 */
static __always_inline bool tas_apply_recv_overflows(const struct tas_conn *conn,
						     const struct sk_buff *skb)
{
	const struct tas_buf *buf = &conn->buf[TAS_RECV];
	const struct sock *sk = conn->sk;

	return tas_sock_queued(sk, TAS_RECV) > tas_sock_size(sk, TAS_RECV) &&
	       tas_sock_queued(sk, TAS_RECV) > tas_kernel_ceiling(sk, TAS_RECV) &&
	       buf->policy && !conn->observed && !tas_sock_is_locked(sk, TAS_RECV) &&
	       tcp_sk(sk)->rx_opt.rcv_wscale > tas_kernel_scale(sk) &&
	       !tas_apply_recv_is_bloated(sk, skb);
}

#define TAS_STEP_MIN (16 * TAS_KIB)

/* Whether the cap must follow each write and ACK. */
static __always_inline bool tas_apply_cap_is_large(const struct tas_conn *conn)
{
	return conn->send.cap > 2 * TAS_STEP_MIN && conn->send.cap > 2 * tas_apply_send_step(conn);
}

/* Whether notsent_lowat is ours. apply_send.c says why it has two values. */
static inline bool tas_apply_owns_cap(const struct tas_conn *conn)
{
	u32 lowat = tcp_sk(conn->sk)->notsent_lowat;

	return conn->send.cap && (lowat == conn->send.cap || lowat == 2 * conn->send.cap + 1);
}

/* Takes note of what the kernel or the application has done to the size. */
static inline void tas_apply_notice(struct tas_conn *conn, int dir)
{
	struct tas_buf *buf = &conn->buf[dir];
	u32 size = tas_sock_size(conn->sk, dir);

	if (tas_apply_owns(conn, dir))
		return;
	if (dir == TAS_RECV && tas_buf_is_ours(buf))
		tas_apply_clamp_to_size(conn);
	else if (dir == TAS_RECV && tcp_sk(conn->sk)->window_clamp > conn->recv.outer_clamp)
		conn->recv.app_clamps = false;
	if (tas_sock_is_locked(conn->sk, dir)) {
		WRITE_ONCE(buf->owner, TAS_OWNER_APPLICATION);
		WRITE_ONCE(buf->app_size, size);
		return;
	}
	if (buf->owner == TAS_OWNER_APPLICATION)
		WRITE_ONCE(buf->app_size, 0);
	WRITE_ONCE(buf->owner, TAS_OWNER_KERNEL);
	WRITE_ONCE(buf->kernel_size, size);
}

static inline void tas_apply_set(struct sock *sk, int dir, u32 size, bool locked)
{
	if (locked)
		sk->sk_userlocks |= tas_lock_bit(dir);
	else
		sk->sk_userlocks &= ~tas_lock_bit(dir);
	if (dir == TAS_SEND)
		WRITE_ONCE(sk->sk_sndbuf, size);
	else
		WRITE_ONCE(sk->sk_rcvbuf, size);
}

/* Gives the buffer to @owner. If that is the module, it gets the largest odd size up to @size. */
static inline void tas_apply_give(struct tas_conn *conn, int dir, enum tas_owner owner, u32 size)
{
	WRITE_ONCE(conn->buf[dir].owner, owner);
	if (owner == TAS_OWNER_KERNEL)
		WRITE_ONCE(conn->buf[dir].kernel_size, size);
	tas_apply_set(conn->sk, dir, owner >= TAS_OWNER_RAISED ? (size - 1) | 1 : size,
		      owner == TAS_OWNER_LOCKED || owner == TAS_OWNER_APPLICATION);
}

/* Gives the buffer back to the application if it had set a size, or to the kernel at @size. */
static inline void tas_apply_hand_back(struct tas_conn *conn, int dir, u32 size)
{
	u32 app_size = conn->buf[dir].app_size;

	tas_apply_give(conn, dir, app_size ? TAS_OWNER_APPLICATION : TAS_OWNER_KERNEL,
		       app_size ?: size);
}

#endif /* TAS_APPLY_H */
