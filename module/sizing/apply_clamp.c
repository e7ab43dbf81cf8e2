// SPDX-License-Identifier: GPL-2.0
/*
 * Keeps the receive queue short inside a larger buffer, by the two fields that
 * TCP_WINDOW_CLAMP sets. Before each segment and after each read,
 *
 *	window_clamp = rcv_ssthresh = max(limit - unread, what is still promised)
 *
 * So the right edge stands still until the reader has made room, and all that was promised
 * fits into the buffer. The window reopens as the reader reads, and not only when a whole
 * merged skb is freed, so it is closed for no longer than it would be without the module.
 *
 * The kernel and the application write window_clamp too. The value that we find is kept as
 * a bound, whoever wrote it, and is put back at the end. A value counts as the application's
 * only if its call was seen, and only until the kernel lifts it in a buffer of its own.
 */
#include "sizing/apply_recv.h"

static void write_clamp(struct tas_conn *conn, u32 clamp)
{
	struct tas_receiver *recv = &conn->recv;
	struct tcp_sock *tp = tcp_sk(conn->sk);
	u32 most = U32_MAX;

	/* We never write more than the bound, so a larger value is the kernel's. */
	if (!recv->app_clamps)
		recv->outer_clamp = max(recv->outer_clamp, tp->window_clamp);
	clamp = min(clamp, recv->outer_clamp);
	WRITE_ONCE(tp->window_clamp, clamp);
	/* Under pressure the kernel allows four segments, and opens the window no further. */
	if (tcp_under_memory_pressure(conn->sk))
		most = max(tp->rcv_ssthresh, 4U * tp->advmss);
	tp->rcv_ssthresh = min(clamp, most);
}

/* Makes the clamp follow a new size, as the kernel's autotuning does. */
void tas_apply_clamp_to_size(struct tas_conn *conn)
{
	struct tas_receiver *recv = &conn->recv;
	struct tcp_sock *tp = tcp_sk(conn->sk);

	if (recv->app_clamps)
		tp->rcv_ssthresh = min(tp->rcv_ssthresh, recv->outer_clamp);
	else
		recv->outer_clamp = tcp_full_space(conn->sk);
	if (recv->window != TAS_WINDOW_CLAMPED || tp->window_clamp > recv->outer_clamp)
		WRITE_ONCE(tp->window_clamp, recv->outer_clamp);
}

/* The window is CLAMPED. @next is rcv_nxt as it is about to be. */
void tas_apply_clamp_follow(struct tas_conn *conn, u32 next)
{
	const struct sock *sk = conn->sk;
	const struct tcp_sock *tp = tcp_sk(sk);
	u32 limit = conn->recv.window_limit, unread = tas_seq_ahead(next, tp->copied_seq);
	u32 room = tas_excess(limit, unread);

	/* This avoids silly windows, in smaller steps than the kernel's sixteenth of the buffer. */
	if (room < max_t(u32, min(limit, conn->buf[TAS_RECV].kernel_size) / 64,
			 min_t(u32, tp->advmss, limit / 2)))
		room = 0;
	write_clamp(conn, max(room, promised(sk, next)));
}

/* @limit is the most payload that may be queued or promised, or 0 to end the clamp. */
void tas_apply_clamp(struct tas_conn *conn, u32 limit)
{
	struct tas_receiver *recv = &conn->recv;
	const struct tcp_sock *tp = tcp_sk(conn->sk);

	if (limit && recv->window == TAS_WINDOW_OPEN) {
		if (!recv->app_clamps)
			recv->outer_clamp = tp->window_clamp;
		WRITE_ONCE(recv->window, TAS_WINDOW_CLAMPED);
	}
	if (recv->window != TAS_WINDOW_CLAMPED)
		return;
	if (limit) {
		recv->window_limit = limit;
		tas_apply_clamp_follow(conn, tp->rcv_nxt);
	} else {
		write_clamp(conn, U32_MAX);
		WRITE_ONCE(recv->window, TAS_WINDOW_OPEN);
	}
}
