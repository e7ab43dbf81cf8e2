/* SPDX-License-Identifier: GPL-2.0 */
/* What apply_recv.c and apply_withdraw.c share. */
#ifndef TAS_APPLY_RECV_H
#define TAS_APPLY_RECV_H

#include "budget/budget.h"
#include "policy/window.h"
#include "sizing/apply.h"

/* One full GSO packet is admitted past the limit, even from an empty pool. */
#define OVERRUN_MIN (64 * TAS_KIB)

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

/*
 * A window promised for large packets can arrive in small ones, at up to twice the
 * memory. Where that would fill a budget, the eighth that it keeps in reserve must
 * do, and the kernel compacts or drops the rest.
 */
static inline u32 overrun_max(const struct tas_conn *conn)
{
	return OVERRUN_MIN + conn->limit / (tas_budget_overdrawn(conn, TAS_RECV) ? 8 : 1);
}

/* Before the right edge moves left. */
static inline void remember_edge(struct tas_conn *conn)
{
	u32 edge = right_edge(tcp_sk(conn->sk));

	if (!conn->old_edge || after(edge, conn->old_edge))
		conn->old_edge = edge;
}

void tas_apply_recv_settle(struct tas_conn *conn, u32 queued, u32 next);

#endif /* TAS_APPLY_RECV_H */
