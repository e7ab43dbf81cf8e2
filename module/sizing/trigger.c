// SPDX-License-Identifier: GPL-2.0
/* These functions run for every packet and system call, and mostly find that no decision is due. */
#include "sizing/apply.h"
#include "sizing/attach.h"
#include "sizing/sample.h"
#include "sizing/sizing.h"
#include "sizing/small.h"
#include "sizing/sweep.h"
#include "sizing/trigger.h"

static __always_inline bool due(const struct tas_conn *conn, int dir)
{
	return tas_sample_due(conn, dir) || tas_apply_overruled(conn, dir);
}

static __always_inline bool window_has_grown(const struct tas_conn *conn)
{
	const struct tcp_sock *tp = tcp_sk(conn->sk);

	return conn->buf[TAS_SEND].policy && conn->send.window_mark < U16_MAX &&
	       tas_sample_send_window(tp) > conn->send.window_mark * tp->mss_cache;
}

/* Whether the kernel has changed the size of a managed buffer since the last decision. */
static __always_inline bool kernel_has_resized(const struct tas_conn *conn, int dir)
{
	const struct tas_buf *buf = &conn->buf[dir];

	return buf->owner == TAS_OWNER_KERNEL && buf->policy &&
	       tas_sock_size(conn->sk, dir) != buf->kernel_size;
}

/*
 * A buffer that was kept small for a quiet writer must not make it wait for an ACK, and
 * the kernel must not take one past its grant. A window can also grow at a stroke, as
 * BBR's does after its probe of the RTT.
 */
static __always_inline bool write_outgrows_buffer(const struct tas_conn *conn, size_t bytes)
{
	if (bytes + tas_sock_queued(conn->sk, TAS_SEND) <= conn->buf[TAS_SEND].grant / 2)
		return false;
	return conn->send.fits_writer || window_has_grown(conn) ||
	       kernel_has_resized(conn, TAS_SEND);
}

static noinline void decide(struct tas_conn *conn, int dir, u32 offered)
{
	if (!tas_attach_wake(conn))
		return;
	if (!conn->listed)
		tas_sweep_later();
	tas_sizing_decide(conn, dir, offered);
}

/* Whether the buffer needs no decision for as long as it is little used. */
static __always_inline bool is_passed_over(const struct tas_buf *buf)
{
	return buf->activity == TAS_BUF_SMALL || buf->activity == TAS_BUF_UNMANAGED;
}

static __always_inline bool sender_is_small(const struct tas_conn *conn, size_t bytes)
{
	return is_passed_over(&conn->buf[TAS_SEND]) && tas_small_use(conn->sk, TAS_SEND, bytes);
}

static __always_inline bool receiver_is_small(const struct tas_conn *conn, u32 arriving)
{
	return is_passed_over(&conn->buf[TAS_RECV]) &&
	       tas_small_use(conn->sk, TAS_RECV, arriving) && !tas_small_is_in_doubt(conn) &&
	       !kernel_has_resized(conn, TAS_RECV);
}

/* A reader is not woken for less than SO_RCVLOWAT, so that much is no backlog. */
static __always_inline bool reader_has_caught_up(const struct sock *sk)
{
	return tcp_sk(sk)->rcv_nxt - tcp_sk(sk)->copied_seq < (u32)READ_ONCE(sk->sk_rcvlowat);
}

static __always_inline bool is_under_rule(const struct tas_conn *conn)
{
	return likely(conn && conn->rule);
}

/* Return: the state of a socket that is under a rule, or has outgrown small.h just now; or NULL. */
static noinline struct tas_conn *find_or_adopt(struct sock *sk, bool small)
{
	struct tas_conn *conn = tas_conn_find(sk);

	if (is_under_rule(conn))
		return conn;
	return small ? NULL : tas_attach_adopt(sk, conn);
}

/* What is @spliced, as by sendfile() or kTLS, is one piece of a call that may have any size. */
__flatten void tas_trigger_on_write(struct sock *sk, struct tas_conn *conn, size_t bytes,
				    bool spliced)
{
	bool rested;

	if (!is_under_rule(conn))
		conn = find_or_adopt(sk, tas_small(sk, TAS_SEND, bytes));
	if (!conn || sender_is_small(conn, bytes))
		return;
	rested = tas_sample_follows_writer(conn, bytes) && conn->buf[TAS_SEND].policy &&
		 tas_sample_write(conn, bytes);
	if (due(conn, TAS_SEND) || write_outgrows_buffer(conn, bytes) || (rested && conn->send.cap))
		decide(conn, TAS_SEND, tas_saturate(bytes));
	if (tas_apply_cap_is_large(conn))
		tas_apply_send_write(conn, spliced ? U32_MAX : tas_saturate(bytes));
}

/* The congestion hook comes here after the ACK, which may have emptied the queue. */
void tas_trigger_on_progress(struct tas_conn *conn)
{
	if (sender_is_small(conn, 0))
		return;
	if (conn->buf[TAS_SEND].policy && tas_sample_follows_writer(conn, 0))
		tas_sample_ack(conn);
	if (due(conn, TAS_SEND) || write_outgrows_buffer(conn, 0) || window_has_grown(conn))
		decide(conn, TAS_SEND, 0);
	else if (tas_apply_cap_is_large(conn))
		tas_apply_send_cap(conn);
}

static __always_inline void on_data(struct tas_conn *conn, struct sk_buff *skb)
{
	const struct tcp_skb_cb *cb = TCP_SKB_CB(skb);
	const struct tcp_sock *tp = tcp_sk(conn->sk);
	struct tas_buf *buf = &conn->buf[TAS_RECV];
	struct tas_receiver *recv = &conn->recv;

	if (recv->old_edge && !after(recv->old_edge, tp->rcv_nxt))
		tas_apply_withdraw_forget(conn);
	if (after(cb->end_seq, tp->rcv_wup + tp->rcv_wnd) &&
	    !(recv->old_edge && tas_attach_wake(conn) && tas_apply_withdraw_admit(conn, skb)))
		return;
	if (!receiver_is_small(conn, skb->truesize)) {
		tas_sample_arrival(conn);
		if (due(conn, TAS_RECV) || kernel_has_resized(conn, TAS_RECV))
			decide(conn, TAS_RECV, skb->truesize);
		if (tas_sample_ends_message(conn->sk, cb))
			buf->seen |= TAS_VIEW_RESTED;
	}

	recv->arrived += cb->end_seq - cb->seq;
	if (cb->seq != tp->rcv_nxt || !RB_EMPTY_ROOT(&tp->out_of_order_queue))
		buf->seen |= TAS_VIEW_LOSS;
	if (reader_has_caught_up(conn->sk))
		buf->seen |= TAS_VIEW_CAUGHT_UP;
	if (tas_apply_recv_unsettled(conn, skb->truesize) || tas_apply_recv_overflows(conn, skb))
		tas_apply_recv_packet(conn, skb);
	if (recv->window == TAS_WINDOW_CLAMPED)
		tas_apply_clamp_follow(conn, tas_sock_next_after(conn->sk, skb));
}

/* TCP has not yet seen @skb, so it may be anything that has the right ports. */
__flatten void tas_trigger_on_segment(struct sock *sk, struct tas_conn *conn, struct sk_buff *skb)
{
	const struct tcp_skb_cb *cb = TCP_SKB_CB(skb);
	const struct tcp_sock *tp = tcp_sk(sk);

	if (!is_under_rule(conn))
		conn = find_or_adopt(sk, tas_small_segment(sk, skb));
	if (!conn)
		return;
	if (tp->write_seq != tp->snd_una)
		tas_trigger_on_progress(conn);
	if (cb->seq != cb->end_seq && after(cb->end_seq, tp->rcv_nxt))
		on_data(conn, skb);
}

__flatten void tas_trigger_on_read(struct sock *sk, struct tas_conn *conn)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	struct tas_buf *buf;

	if (!is_under_rule(conn))
		conn = find_or_adopt(sk, tas_small(sk, TAS_RECV, 0));
	if (!conn)
		return;
	buf = &conn->buf[TAS_RECV];
	if (reader_has_caught_up(conn->sk))
		buf->seen |= TAS_VIEW_CAUGHT_UP;
	if (receiver_is_small(conn, 0))
		buf->app_mark = tp->copied_seq;
	else if (due(conn, TAS_RECV) || kernel_has_resized(conn, TAS_RECV))
		decide(conn, TAS_RECV, 0);
	if (tas_apply_recv_unsettled(conn, 0))
		tas_apply_recv_read(conn);
	if (conn->recv.window == TAS_WINDOW_CLAMPED)
		tas_apply_clamp_follow(conn, tp->rcv_nxt);
	else if (conn->recv.window == TAS_WINDOW_DROPPING)
		tas_apply_withdraw_resume(conn);
}

/* The socket may be closing, which ends its promise: have the tick look again. */
void tas_trigger_on_shutdown(struct tas_conn *conn)
{
	struct tas_buf *buf = &conn->buf[TAS_RECV];

	if (buf->policy && !tas_buf_has_rounds(buf) && buf->charge) {
		WRITE_ONCE(buf->activity, TAS_BUF_LIGHT);
		tas_sample_restart(conn, TAS_RECV, tcp_clock_us());
	}
}
