/* SPDX-License-Identifier: GPL-2.0 */
/* The arithmetic of a receive window, for the files that apply limits to one. */
#ifndef TAS_APPLY_RECV_H
#define TAS_APPLY_RECV_H

#include "budget/budget.h"
#include "sizing/apply.h"

static inline u32 right_edge(const struct tcp_sock *tp)
{
	return tp->rcv_wup + tp->rcv_wnd;
}

static inline u32 window_unit(const struct tcp_sock *tp)
{
	return 1U << tp->rx_opt.rcv_wscale;
}

/* Nothing more is queued after the peer's FIN, nor once the socket is closed. */
static inline u32 promised(const struct sock *sk, u32 next)
{
	if (sock_flag(sk, SOCK_DONE) ||
	    (sock_flag(sk, SOCK_DEAD) && sk->sk_shutdown & RCV_SHUTDOWN))
		return 0;
	return tas_seq_ahead(right_edge(tcp_sk(sk)), next);
}

/* What @queued bytes of memory will grow to when the window past @next is filled. */
static inline u64 owed(const struct sock *sk, u32 queued, u32 next)
{
	return queued + tas_space_from_win(sk, promised(sk, next));
}

/* What the queue will grow to if all up to @edge arrives. */
static inline u64 owed_to(const struct sock *sk, u32 edge)
{
	return tas_sock_queued(sk, TAS_RECV) +
	       tas_space_from_win(sk, tas_seq_ahead(edge, tcp_sk(sk)->rcv_nxt));
}

void tas_apply_recv_settle(struct tas_conn *conn, u32 queued, u32 next);

#endif /* TAS_APPLY_RECV_H */
