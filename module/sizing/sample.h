/* SPDX-License-Identifier: GPL-2.0 */
/* From a socket to a policy's view. Every function needs the socket lock. */
#ifndef TAS_SAMPLE_H
#define TAS_SAMPLE_H

#include "core/conn.h"

/* What one byte of payload costs in kernel memory is counted in these parts. */
#define TAS_COST_ONE 256U

/* The round of a steady buffer, unless its RTT is longer. */
#define TAS_STEADY_US (800 * TAS_MSEC)

void tas_sample_restart(struct tas_conn *conn, int dir, u32 now_us);
void tas_sample_view(struct tas_conn *conn, int dir, u32 now_us, struct tas_view *view);
u32 tas_sample_drained(const struct tas_conn *conn, int dir);
u32 tas_sample_cost(const struct sock *sk, int dir);
u32 tas_sample_rtt(const struct sock *sk, int dir);
void tas_sample_set_round(struct tas_buf *buf, u32 round_us);
void tas_sample_set_steady(struct tas_conn *conn, int dir, bool steady);
bool tas_sample_is_busy(const struct tas_buf *buf, int dir, const struct tas_view *view, u32 size);
bool tas_sample_write(struct tas_conn *conn, size_t bytes);
void tas_sample_ack(struct tas_conn *conn);

/* A long round that was cut short keeps its flag for the policy. */
static inline bool tas_sample_is_steady(const struct tas_buf *buf)
{
	return READ_ONCE(buf->seen) & TAS_VIEW_STEADY && READ_ONCE(buf->round_us) == TAS_STEADY_US;
}

/* What went over the network in a round of the usual length. */
static inline u32 tas_sample_moved(const struct tas_view *view)
{
	if (!(view->flags & TAS_VIEW_STEADY) || view->interval_us <= view->rtt_us)
		return view->net_bytes;
	return (u64)view->net_bytes * view->rtt_us / view->interval_us;
}

/* No window can have been the limit, nor a buffer full, before most of one has arrived. */
static inline void tas_sample_arrival(struct tas_conn *conn)
{
	const struct tas_buf *buf = &conn->buf[TAS_RECV];

	if (tas_sample_is_steady(buf) &&
	    conn->recv.arrived - buf->net_mark > tcp_sk(conn->sk)->window_clamp / 4 * 3)
		tas_sample_set_steady(conn, TAS_RECV, false);
}

/*
 * Whether the sender had no more to send. Linux also sets PSH on every GSO packet, and on the
 * one full segment that is left when it splits one. A run of short messages lowers rcv_mss.
 */
static inline bool tas_sample_ends_message(const struct sock *sk, const struct tcp_skb_cb *cb)
{
	u32 length = cb->end_seq - cb->seq, mss = inet_csk(sk)->icsk_ack.rcv_mss ?: 1;

	return cb->tcp_flags & TCPHDR_FIN ||
	       (cb->tcp_flags & TCPHDR_PSH && (length < tcp_sk(sk)->mss_cache || length % mss));
}

/* A short write behind unsent data is the tail of a bulk write, or its next piece. */
static inline bool tas_sample_is_bulk(const struct tcp_sock *tp, size_t bytes)
{
	return bytes + (tp->write_seq - tp->snd_nxt) >= 2 * tp->mss_cache;
}

/* Whether tas_sample_write() or _ack() has anything to time. A short request has not. */
static inline bool tas_sample_follows_writer(const struct tas_conn *conn, size_t bytes)
{
	const struct tcp_sock *tp = tcp_sk(conn->sk);

	return conn->send.filled_queue || conn->send.writer_us || tp->write_seq != tp->snd_nxt ||
	       tas_sample_is_bulk(tp, bytes);
}

static inline bool tas_sample_much_unread(const struct sock *sk)
{
	return tcp_space(sk) < tcp_full_space(sk) / 2;
}

/* Whether the peer's window is closed to a writer that has much to read itself. */
static inline bool tas_sample_is_deadlocked(const struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	return tp->write_seq != tp->snd_nxt && tp->snd_wnd < tp->mss_cache &&
	       tas_sample_much_unread(sk);
}

static inline u32 tas_sample_send_window(const struct tcp_sock *tp)
{
	return tas_min((u64)tcp_snd_cwnd(tp) * tp->mss_cache, tp->snd_wnd);
}

/*
 * Uses the time of the socket's last event, which saves reading the clock. If the round began
 * later than that, the first event in it is due too, and so corrects a decision of the tick.
 * A steady receiver reads the clock, because newer kernels do not stamp the read that began
 * its long round.
 */
static inline bool tas_sample_due(const struct tas_conn *conn, int dir)
{
	const struct tas_buf *buf = &conn->buf[dir];

	if (buf->activity != TAS_BUF_UNMANAGED && !tas_buf_has_rounds(buf))
		return true;
	if ((u32)tcp_sk(conn->sk)->tcp_mstamp - buf->round_start_us < buf->round_us)
		return false;
	return dir == TAS_SEND || !tas_sample_is_steady(buf) ||
	       (u32)tcp_clock_us() - buf->round_start_us >= buf->round_us;
}

#endif /* TAS_SAMPLE_H */
