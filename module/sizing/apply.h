/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The only code that writes to a socket. Every function needs the socket lock.
 *
 * The kernel's autotuning stops for a buffer whose lock bit is set, and an
 * application sets the same bit. Sizes that applications set are always even, so
 * the module writes odd ones: as long as the socket shows the size that we wrote
 * last, the bit is ours, and otherwise the application has spoken.
 */
#ifndef TAS_APPLY_H
#define TAS_APPLY_H

#include "core/compat.h"
#include "core/conn.h"

void tas_apply_send(struct tas_conn *conn, u32 unsent_limit, u32 flight_limit);
void tas_apply_send_lend(struct tas_conn *conn, u32 stock, u32 unsent_limit);
void tas_apply_send_release(struct tas_conn *conn);

void tas_apply_recv(struct tas_conn *conn, u32 used);
bool tas_apply_recv_lend(struct tas_conn *conn, u32 used, u32 arriving);
void tas_apply_recv_packet(struct tas_conn *conn, const struct sk_buff *skb);
void tas_apply_recv_filling(struct tas_conn *conn, const struct sk_buff *skb);
void tas_apply_recv_read(struct tas_conn *conn);
void tas_apply_recv_lowat(struct sock *sk, int lowat, u32 app_size);
bool tas_apply_recv_leave(struct tas_conn *conn);
void tas_apply_recv_closed(struct tas_conn *conn);
void tas_apply_recv_release(struct tas_conn *conn);

bool tas_apply_withdraw(struct tas_conn *conn, u64 flight);
bool tas_apply_withdraw_admit(struct tas_conn *conn, const struct sk_buff *skb);
void tas_apply_withdraw_resume(struct tas_conn *conn);
void tas_apply_withdraw_forget(struct tas_conn *conn);

void tas_apply_send_wake(struct tas_conn *conn);
void tas_apply_recv_announce(struct tas_conn *conn);

/* Whether the buffer is as we left it. */
static inline bool tas_apply_intact(const struct tas_conn *conn, int dir)
{
	return tas_sock_size(conn->sk, dir) == conn->buf[dir].written;
}

/* Whether tas_apply_recv_packet() or _read() is needed, with @arriving more memory queued. */
static __always_inline bool tas_apply_recv_unsettled(const struct tas_conn *conn, u32 arriving)
{
	const struct tas_buf *buf = &conn->buf[TAS_RECV];
	const struct sock *sk = conn->sk;

	return buf->written &&
	       (max(buf->written, tas_sock_queued(sk, TAS_RECV) + arriving) > buf->grant ||
		tcp_sk(sk)->window_clamp != conn->clamp || tas_kernel_shrinks_window(sk)) &&
	       tas_apply_intact(conn, TAS_RECV);
}

static inline bool tas_apply_recv_half_empty(const struct tas_conn *conn)
{
	return tas_sock_queued(conn->sk, TAS_RECV) <= conn->buf[TAS_RECV].grant / 2;
}

/* Brings app_size up to date, and gives up a buffer that someone else has set. */
static inline void tas_apply_notice_app(struct tas_conn *conn, int dir)
{
	bool locked = conn->sk->sk_userlocks & tas_lock_bit(dir);
	struct tas_buf *buf = &conn->buf[dir];

	if (locked && tas_apply_intact(conn, dir))
		return;
	WRITE_ONCE(buf->written, 0);
	WRITE_ONCE(buf->app_size, locked ? tas_sock_size(conn->sk, dir) : 0);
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

/* Takes the buffer, at the largest odd size up to @size. */
static inline void tas_apply_own(struct tas_conn *conn, int dir, u32 size)
{
	WRITE_ONCE(conn->buf[dir].written, (size - 1) | 1);
	tas_apply_set(conn->sk, dir, conn->buf[dir].written, true);
}

/* Gives the buffer to the application if it had set one, or to the kernel at @size. */
static inline void tas_apply_disown(struct tas_conn *conn, int dir, u32 size)
{
	struct tas_buf *buf = &conn->buf[dir];

	tas_apply_set(conn->sk, dir, buf->app_size ?: size, buf->app_size);
	WRITE_ONCE(buf->written, 0);
}

#endif /* TAS_APPLY_H */
