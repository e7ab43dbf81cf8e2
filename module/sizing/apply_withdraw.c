// SPDX-License-Identifier: GPL-2.0
/*
 * A window drains only as data arrives, so one that lies unused would stay charged for
 * ever. When a named budget needs the room, it is withdrawn, as RFC 7323 section 2.4 allows.
 *
 * Every peer takes a smaller window from the ACK of its next data. One that is silent
 * may ignore it, and then send all that the old window held. So, in this order:
 *
 *  1. The window is announced as zero and then as what is left. Linux, since 6.6, ignores
 *     a smaller window but not a closed one.
 *  2. What arrives for the old window is accepted. Its room stays booked until the peer has
 *     had time to hear; after that, it is accepted for as long as the budgets have room.
 *  3. The rest is dropped, and the peer sends it again. It backs off while the reader stays
 *     away, and no window update ends that wait; only an ACK of new data does. So its last
 *     try is kept, and handed to TCP when the reader is back.
 */
#include <linux/xarray.h>

#include "budget/budget.h"
#include "core/counters.h"
#include "sizing/apply_recv.h"

/* A window lies unused if it would last for this many round trips. */
#define UNUSED_ROUNDS 4

/* The segments of step 3, by socket. Taken from softirqs. */
static DEFINE_XARRAY_FLAGS(probes, XA_FLAGS_LOCK_BH);

static unsigned long probe_index(const struct tas_conn *conn)
{
	return (unsigned long)conn / sizeof(*conn);
}

static struct sk_buff *take_probe(struct tas_conn *conn)
{
	if (conn->recv.window != TAS_WINDOW_DROPPING)
		return NULL;
	WRITE_ONCE(conn->recv.window, TAS_WINDOW_OPEN);
	return xa_erase_bh(&probes, probe_index(conn));
}

/* Without memory, the peer's timer has to do. */
static void keep_probe(struct tas_conn *conn, struct sk_buff *skb)
{
	struct sk_buff *copy = skb_clone(skb, TAS_GFP);

	if (!copy)
		return;
	skb_dst_drop(copy);
	consume_skb(take_probe(conn));
	tas_apply_clamp(conn, 0);
	if (xa_insert_bh(&probes, probe_index(conn), copy, TAS_GFP))
		consume_skb(copy);
	else
		WRITE_ONCE(conn->recv.window, TAS_WINDOW_DROPPING);
}

/* The kernel never offers less than rcv_wnd, nor more than the clamp. */
static void announce(struct sock *sk, u32 window)
{
	struct tcp_sock *tp = tcp_sk(sk);
	u32 clamp = tp->window_clamp;

	tp->rcv_wnd = 0;
	WRITE_ONCE(tp->window_clamp, 0);
	tas_send_ack(sk);
	WRITE_ONCE(tp->window_clamp, clamp);
	tp->rcv_wnd = window;
	tas_send_ack(sk);
}

/* Return: the window that the grant has room for, in whole units, and never a closed one. */
static u32 window_to_keep(const struct tas_conn *conn, u64 flight)
{
	const struct sock *sk = conn->sk;
	u32 room = tas_excess(conn->buf[TAS_RECV].grant, tas_sock_queued(sk, TAS_RECV));
	u32 window = tas_max(tcp_win_from_space(sk, max(room, TAS_MIN_BUF)), 2 * flight);

	return max(round_down(window, window_unit(tcp_sk(sk))), 2 * window_unit(tcp_sk(sk)));
}

/**
 * tas_apply_withdraw - cut a window that lies unused down to the grant
 * @conn: the socket, which no task owns
 * @flight: the most that has arrived in a round trip since the last call
 *
 * The next call, two round trips or more later, gives up the charge for the old window.
 *
 * Return: whether the charge is to be settled.
 */
bool tas_apply_withdraw(struct tas_conn *conn, u64 flight)
{
	struct sock *sk = conn->sk;
	struct tcp_sock *tp = tcp_sk(sk);
	u32 window = promised(sk, tp->rcv_nxt), keep;

	if (conn->recv.window == TAS_WINDOW_WITHDRAWN) {
		if (flight <= max(window, TAS_SMALL))
			WRITE_ONCE(conn->recv.window, TAS_WINDOW_OPEN);
		return true;
	}
	/* Every socket may have the floor. */
	if (tas_sock_size(sk, TAS_RECV) <= TAS_FLOOR || !tas_apply_owns(conn, TAS_RECV) ||
	    conn->recv.window != TAS_WINDOW_OPEN || conn->leaving & BIT(TAS_RECV) ||
	    !((1 << sk->sk_state) & (TCPF_ESTABLISHED | TCPF_FIN_WAIT1 | TCPF_FIN_WAIT2)) ||
	    tp->repair || !RB_EMPTY_ROOT(&tp->out_of_order_queue) ||
	    flight * UNUSED_ROUNDS > window)
		return false;
	keep = window_to_keep(conn, flight);
	if (keep >= window)
		return false;

	/* Rounding lets a window stand a unit above its buffer. That is no reason to move it. */
	if (window - keep <= 2 * window_unit(tp)) {
		conn->recv.size_limit = tas_min(conn->recv.size_limit,
						owed_to(sk, tp->rcv_nxt + keep));
		tas_apply_recv_settle(conn, tas_sock_queued(sk, TAS_RECV), tp->rcv_nxt);
		return true;
	}
	if (!conn->recv.old_edge || after(right_edge(tp), conn->recv.old_edge))
		conn->recv.old_edge = right_edge(tp);
	WRITE_ONCE(conn->recv.window, TAS_WINDOW_WITHDRAWN);
	tp->rcv_wup = tp->rcv_nxt;
	tp->rcv_wnd = keep;
	tas_apply_recv_settle(conn, tas_sock_queued(sk, TAS_RECV), tp->rcv_nxt);
	announce(sk, keep);
	tas_rule_count(conn->rule, TAS_COUNT_WINDOW_WITHDRAWALS);
	return true;
}

/* Return: whether the buffer can take all up to the end of @skb, with the budgets' help. */
static bool make_room(struct tas_conn *conn, const struct sk_buff *skb)
{
	const struct tcp_skb_cb *cb = TCP_SKB_CB(skb);
	u32 need = tas_min(owed_to(conn->sk, cb->seq) + skb->truesize, INT_MAX);

	if (!tas_buf_is_ours(&conn->buf[TAS_RECV]) || need <= conn->recv.size_limit)
		return true;
	conn->recv.size_limit = max(conn->recv.size_limit, tas_budget_cover(conn, TAS_RECV, need));
	return need <= max(conn->recv.size_limit, TAS_FLOOR);
}

/*
 * @skb ends past the window. It may have left before its sender heard that the edge had
 * moved left. Return: whether TCP will take it.
 */
bool tas_apply_withdraw_admit(struct tas_conn *conn, struct sk_buff *skb)
{
	const struct tcp_skb_cb *cb = TCP_SKB_CB(skb);
	struct tcp_sock *tp = tcp_sk(conn->sk);

	/* TCP has not yet checked the segment, and a damaged one must change nothing. */
	if (!conn->recv.old_edge || after(cb->end_seq, conn->recv.old_edge) ||
	    tcp_checksum_complete(skb))
		return false;
	/* One that begins in an open window is taken whole, though newer kernels check its end. */
	if (make_room(conn, skb) || (cb->seq == tp->rcv_nxt && tcp_receive_window(tp))) {
		tp->rcv_wnd = cb->end_seq - tp->rcv_wup;
		return true;
	}
	tas_rule_count(conn->rule, TAS_COUNT_WITHDRAWN_DROPS);
	conn->dropped = true;
	if (cb->seq == tp->rcv_nxt && cb->end_seq - cb->seq <= tp->advmss)
		keep_probe(conn, skb);
	return false;
}

/* The application has read. TCP takes the kept segment from the backlog, as the call ends. */
void tas_apply_withdraw_resume(struct tas_conn *conn)
{
	struct sock *sk = conn->sk;
	const struct tcp_sock *tp = tcp_sk(sk);
	struct sk_buff *skb;

	if (!sock_owned_by_user(sk) ||
	    tp->rcv_nxt - tp->copied_seq > tas_max(conn->buf[TAS_RECV].grant / 4, sk->sk_rcvlowat))
		return;
	skb = take_probe(conn);
	if (TCP_SKB_CB(skb)->seq == tp->rcv_nxt) {
		spin_lock_bh(&sk->sk_lock.slock);
		if (!sk_add_backlog(sk, skb, UINT_MAX))
			skb = NULL;
		spin_unlock_bh(&sk->sk_lock.slock);
	}
	consume_skb(skb);
}

void tas_apply_withdraw_forget(struct tas_conn *conn)
{
	conn->recv.old_edge = 0;
	if (conn->recv.window == TAS_WINDOW_WITHDRAWN)
		WRITE_ONCE(conn->recv.window, TAS_WINDOW_OPEN);
	consume_skb(take_probe(conn));
}
