/* SPDX-License-Identifier: GPL-2.0 */
/* From a socket to the policy's view. module/sizing/sample.c explains each measure. */
#ifndef TAS_ENGINE_SAMPLE_H
#define TAS_ENGINE_SAMPLE_H

#include "state.h"

#define ROUND_MIN_US	(1 * TAS_MSEC)
#define ROUND_MAX_US	(2000 * TAS_MSEC)
#define FETCH_MAX_US	(128 * TAS_MSEC)
#define REST_US		(10 * TAS_PROMPT_US)

/* What one byte of payload costs in kernel memory is counted in these parts. */
#define COST_ONE	256U
#define COST_MAX	(8 * COST_ONE)
#define SKB_OVERHEAD	896

static __always_inline u32 send_cost(struct tcp_sock *tp)
{
	struct sock *sk = sock_of(tp);
	u64 skb = tas_clamp(sk->sk_gso_max_size, 1, (u64)sk->sk_gso_max_segs * tp->mss_cache);

	return tas_clamp(((u32)sk->sk_wmem_queued + skb + SKB_OVERHEAD) * COST_ONE /
			 (tp->write_seq - tp->snd_una + skb), COST_ONE, COST_MAX);
}

static __always_inline u32 to_payload(u32 memory, u32 cost)
{
	return (u64)memory * COST_ONE / cost;
}

static __always_inline bool is_followed(struct tcp_sock *tp)
{
	return tp->bpf_sock_ops_cb_flags & BPF_SOCK_OPS_WRITE_HDR_OPT_CB_FLAG;
}

/* A writer that reads nothing until its write returns may be holding up its peer. */
static __always_inline bool has_much_unread(struct tcp_sock *tp)
{
	return sock_of(tp)->sk_backlog.rmem_alloc.counter > sock_of(tp)->sk_rcvbuf >> 1;
}

static __always_inline u32 flags_of(struct tcp_sock *tp)
{
	struct inet_connection_sock *icsk = &tp->inet_conn;
	bool lost = BITFIELD(icsk, icsk_ca_state) >= TCP_CA_RECOVERY || tp->sacked_out;

	/* A writer that is not followed may have rested unseen. */
	return (lost ? TAS_VIEW_LOSS : 0) | (waits_for_room(tp) ? TAS_VIEW_BLOCKED : 0) |
	       (has_much_unread(tp) || !is_followed(tp) ? TAS_VIEW_RESTED : 0);
}

/* Fills in all but the sizes. Ends the round if it is over. */
static __noinline void sample_view(struct tcp_sock *tp, struct conn *conn, u32 now_us,
				   struct tas_view *view)
{
	u32 elapsed_us = now_us - conn->round_start_us, min_rtt_us = tp->rtt_min.s[0].v;

	*view = (struct tas_view) {
		.total_bytes = tp->bytes_acked,
		.flags = conn->seen | flags_of(tp),
		.rtt_us = tp->srtt_us >> 3,
		.min_rtt_us = min_rtt_us == ~0U ? 0 : min_rtt_us,
		.mss = tp->mss_cache,
		.queued = tp->write_seq - tp->snd_una,
		.window = tp->snd_wnd,
		.cwnd = tas_saturate((u64)tp->snd_cwnd * tp->mss_cache),
		.unsent = unsent_of(tp),
		.now_us = now_us,
		.max_window = tp->max_window,
		.notsent_lowat = net_of(tp)->ipv4.sysctl_tcp_notsent_lowat,
	};
	if (elapsed_us < conn->round_us)
		return;
	if (conn->round_us) {
		view->interval_us = elapsed_us;
		view->net_bytes = tp->snd_una - conn->net_mark;
		view->app_bytes = tp->write_seq - conn->app_mark;
		view->starved_us = conn->starved_us;
	}
	conn->round_start_us = now_us;
	conn->round_us = tas_clamp(view->rtt_us, ROUND_MIN_US, ROUND_MAX_US);
	conn->net_mark = tp->snd_una;
	conn->app_mark = tp->write_seq;
	conn->starved_us = 0;
	conn->seen = 0;
}

static __always_inline u32 since_last_sent_us(struct tcp_sock *tp)
{
	return tas_saturate(tas_excess(bpf_ktime_get_ns(), tp->tcp_wstamp_ns) / 1000);
}

/* Measures how long the queue has stood empty, after the writer had filled it. */
static __always_inline void note_starving(struct tcp_sock *tp, struct conn *conn, u32 dry_us)
{
	bool awaited_request = dry_us > FETCH_MAX_US &&
			       tas_seq_ahead(tp->inet_conn.icsk_ack.lrcvtime, tp->lsndtime);

	if (conn->filled_queue && !awaited_request &&
	    tp->snd_nxt - tp->snd_una + tp->mss_cache <= flight_room(tp))
		conn->starved_us = tas_max(conn->starved_us, dry_us);
	conn->filled_queue = false;
}

/* A write begins, or goes on after it has slept. Return: whether it follows a rest. */
static __noinline bool sample_write(struct tcp_sock *tp, struct conn *conn, u32 now_us)
{
	u32 away_us = now_us - conn->writer_us;
	bool rested = away_us > REST_US;

	if (!unsent_of(tp)) {
		u32 dry_us = since_last_sent_us(tp);

		note_starving(tp, conn, dry_us);
		rested = dry_us > TAS_PROMPT_US && away_us > TAS_PROMPT_US;
	}
	if (conn->has_sleeper && !waits_for_room(tp) && away_us <= TAS_PROMPT_US)
		conn->seen |= TAS_VIEW_WOKEN;
	if (rested)
		conn->seen |= TAS_VIEW_RESTED;
	conn->has_sleeper = false;
	conn->writer_us = now_us;
	return rested;
}

/* An ACK may wake a writer that waits for room, whose absence only begins then. */
static __noinline void sample_ack(struct tcp_sock *tp, struct conn *conn, u32 now_us)
{
	struct list_head *sleepers = &sock_of(tp)->sk_socket->wq.wait.head;

	if (!waits_for_room(tp))
		return;
	conn->filled_queue |= !!unsent_of(tp);
	conn->has_sleeper = sleepers->next != sleepers;
	conn->seen |= TAS_VIEW_BLOCKED | (sock_of(tp)->sk_write_pending ? TAS_VIEW_WOKEN : 0);
	conn->writer_us = now_us;
}

#endif /* TAS_ENGINE_SAMPLE_H */
