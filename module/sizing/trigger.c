// SPDX-License-Identifier: GPL-2.0
/* These functions run for every packet and system call, and mostly find that no decision is due. */
#include "sizing/apply.h"
#include "sizing/downloads.h"
#include "sizing/sample.h"
#include "sizing/sizing.h"
#include "sizing/trigger.h"

static __always_inline bool due(const struct tas_conn *conn, int dir)
{
	return tas_sample_due(conn, dir) ||
	       (conn->buf[dir].written && !tas_apply_intact(conn, dir));
}

static __always_inline bool window_has_grown(const struct tas_conn *conn)
{
	return conn->buf[TAS_SEND].policy &&
	       tas_sample_send_window(tcp_sk(conn->sk)) > conn->window_mark;
}

/*
 * A buffer that was kept small for a quiet writer must not make it wait for an ACK, and
 * the kernel must not take one past its grant. A window can also grow at a stroke, as
 * BBR's does after its probe of the RTT.
 */
static __always_inline bool write_outgrows_buffer(const struct tas_conn *conn, size_t bytes)
{
	const struct tas_buf *buf = &conn->buf[TAS_SEND];

	if (bytes + tas_sock_queued(conn->sk, TAS_SEND) <= buf->grant / 2)
		return false;
	return buf->quiet || window_has_grown(conn) ||
	       (tas_conn_lent(conn, TAS_SEND) && tas_sock_size(conn->sk, TAS_SEND) > buf->grant);
}

/* A receive buffer that was left to the kernel has changed, or @arriving overfills it. */
static __always_inline bool loan_is_stale(const struct tas_conn *conn, u32 arriving)
{
	const struct sock *sk = conn->sk;
	u32 size = max(tas_sock_size(sk, TAS_RECV), tas_sock_queued(sk, TAS_RECV) + arriving);

	return (size > conn->buf[TAS_RECV].grant || tcp_sk(sk)->window_clamp != conn->clamp) &&
	       tas_conn_lent(conn, TAS_RECV);
}

void tas_trigger_on_write(struct tas_conn *conn, size_t bytes)
{
	bool rested = tas_sample_follows_writer(conn, bytes) && conn->buf[TAS_SEND].policy &&
		      tas_sample_write(conn, bytes);

	if (due(conn, TAS_SEND) || write_outgrows_buffer(conn, bytes) || (rested && conn->lowat))
		tas_sizing_decide(conn, TAS_SEND, tas_saturate(bytes));
}

/* The congestion hook comes here after the ACK, which may have emptied the queue. */
void tas_trigger_on_progress(struct tas_conn *conn)
{
	if (conn->buf[TAS_SEND].policy && tas_sample_follows_writer(conn, 0))
		tas_sample_ack(conn);
	if (due(conn, TAS_SEND) || write_outgrows_buffer(conn, 0) || window_has_grown(conn))
		tas_sizing_decide(conn, TAS_SEND, 0);
}

/* TCP has not yet seen @skb, so it may be anything that has the right ports. */
void tas_trigger_on_segment(struct tas_conn *conn, const struct sk_buff *skb)
{
	const struct tcp_skb_cb *cb = TCP_SKB_CB(skb);
	const struct tcp_sock *tp = tcp_sk(conn->sk);

	if (tp->write_seq != tp->snd_una)
		tas_trigger_on_progress(conn);
	if (cb->seq == cb->end_seq || !after(cb->end_seq, tp->rcv_nxt))
		return;
	if (after(cb->end_seq, tp->rcv_wup + tp->rcv_wnd) && !tas_apply_recv_untrim(conn, skb))
		return;
	if (due(conn, TAS_RECV) || loan_is_stale(conn, skb->truesize))
		tas_sizing_decide(conn, TAS_RECV, skb->truesize);

	conn->arrived += cb->end_seq - cb->seq;
	tas_downloads_add(conn, cb->end_seq - cb->seq);
	if (cb->seq != tp->rcv_nxt || !RB_EMPTY_ROOT(&tp->out_of_order_queue))
		conn->buf[TAS_RECV].seen |= TAS_VIEW_LOSS;
	if (tp->copied_seq == tp->rcv_nxt)
		conn->buf[TAS_RECV].seen |= TAS_VIEW_CAUGHT_UP;
	if (tas_apply_recv_unsettled(conn, skb->truesize))
		tas_apply_recv_packet(conn, skb);
	else if (tas_sock_queued(conn->sk, TAS_RECV) > conn->buf[TAS_RECV].grant / 8 &&
		 tas_conn_lent(conn, TAS_RECV))
		tas_apply_recv_filling(conn, skb);
}

void tas_trigger_on_read(struct tas_conn *conn)
{
	const struct tcp_sock *tp = tcp_sk(conn->sk);

	if (tp->copied_seq == tp->rcv_nxt)
		conn->buf[TAS_RECV].seen |= TAS_VIEW_CAUGHT_UP;
	if (due(conn, TAS_RECV) || loan_is_stale(conn, 0) ||
	    (conn->buf[TAS_RECV].brimful && tas_apply_recv_half_empty(conn)))
		tas_sizing_decide(conn, TAS_RECV, 0);
	if (tas_apply_recv_unsettled(conn, 0))
		tas_apply_recv_read(conn);
}

/* The socket may be closing, which ends its promise: have the tick look again. */
void tas_trigger_on_shutdown(struct tas_conn *conn)
{
	if (conn->buf[TAS_RECV].policy && !conn->buf[TAS_RECV].round_us)
		tas_sample_restart(conn, TAS_RECV, tcp_clock_us());
}
