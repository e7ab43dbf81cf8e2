// SPDX-License-Identifier: GPL-2.0
#include "core/compat.h"
#include "core/counters.h"
#include "core/rule.h"
#include "sizing/sample.h"

/* A round is one RTT, but no shorter than a tick of the TCP timestamp clock. */
#define ROUND_MIN_US	(1 * TAS_MSEC)
/* A receiver's RTT estimate includes the pauses of the sender. */
#define ROUND_MAX_US	(2000 * TAS_MSEC)

/* A peer chooses its segment sizes; it must not multiply its share with them. */
#define COST_MAX	(8 * TAS_COST_ONE)

/* A writer's absence is kept in 16 bits, up to two seconds. A longer one is idleness. */
#define AWAY_UNIT_US	32

/* A disk's worst delay. A writer that is silent for longer may have awaited a request. */
#define FETCH_MAX_MS	128

/* No event loop is this late, so the writer had nothing to write, whatever is still unsent. */
#define REST_US (10 * TAS_PROMPT_US)

/*
 * One of the kernel's two methods times the arrival of a window, and believes a low
 * sample at once. But a window that closes or is taken back arrives in a part of an
 * RTT. So the estimate counts only down to a round trip that was really made, by a
 * segment of ours or by the last timestamp.
 */
static u32 recv_rtt(const struct tcp_sock *tp)
{
	u32 estimate = READ_ONCE(tp->rcv_rtt_est.rtt_us) >> 3;
	u32 made = tcp_min_rtt(tp);

	if (!estimate || estimate >= made || made == ~0U)
		return estimate;
	if (tp->rx_opt.tstamp_ok)
		made = tas_min(made, tas_echo_age_us(tp));
	return max(estimate, made);
}

u32 tas_sample_rtt(const struct sock *sk, int dir)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	return (dir == TAS_RECV ? recv_rtt(tp) : 0) ?: READ_ONCE(tp->srtt_us) >> 3;
}

/* A short send queue says little, so it is averaged with one full skb. */
static u64 send_cost(const struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	u64 skb = tas_max(tas_min((u64)sk->sk_gso_max_segs * tp->mss_cache, sk->sk_gso_max_size),
			  tp->mss_cache);

	return (tas_sock_queued(sk, TAS_SEND) + skb + SKB_TRUESIZE(MAX_TCP_HEADER)) * TAS_COST_ONE /
	       (tp->write_seq - tp->snd_una + skb);
}

u32 tas_sample_cost(const struct sock *sk, int dir)
{
	return tas_clamp(dir == TAS_RECV ? tas_space_from_win(sk, TAS_COST_ONE) : send_cost(sk),
			 TAS_COST_ONE, COST_MAX);
}

static u32 net_position(const struct tas_conn *conn, int dir)
{
	return dir == TAS_SEND ? tcp_sk(conn->sk)->snd_una : conn->recv.arrived;
}

static u32 app_position(const struct tas_conn *conn, int dir)
{
	return dir == TAS_SEND ? tcp_sk(conn->sk)->write_seq : tcp_sk(conn->sk)->copied_seq;
}

/* Return: the payload that has left the buffer in this round. */
u32 tas_sample_drained(const struct tas_conn *conn, int dir)
{
	return dir == TAS_SEND ? net_position(conn, dir) - conn->buf[dir].net_mark :
				 app_position(conn, dir) - conn->buf[dir].app_mark;
}

static void start_round(struct tas_conn *conn, int dir, u32 now_us)
{
	struct tas_buf *buf = &conn->buf[dir];

	WRITE_ONCE(buf->round_start_us, now_us);
	WRITE_ONCE(buf->round_us,
		   clamp(tas_sample_rtt(conn->sk, dir), ROUND_MIN_US, ROUND_MAX_US));
}

void tas_sample_restart(struct tas_conn *conn, int dir, u32 now_us)
{
	struct tas_buf *buf = &conn->buf[dir];

	start_round(conn, dir, now_us);
	buf->net_mark = net_position(conn, dir);
	buf->app_mark = app_position(conn, dir);
	buf->seen = 0;
}

/* Sets the length of the round under way; 0 leaves it. */
void tas_sample_set_round(struct tas_buf *buf, u32 round_us)
{
	if (round_us)
		WRITE_ONCE(buf->round_us, clamp(round_us, ROUND_MIN_US, ROUND_MAX_US));
}

/* Gives a steady buffer a long round, or takes it away. */
void tas_sample_set_steady(struct tas_conn *conn, int dir, bool steady)
{
	struct tas_buf *buf = &conn->buf[dir];

	if (steady && buf->round_us < TAS_STEADY_US) {
		WRITE_ONCE(buf->round_us, TAS_STEADY_US);
		buf->seen |= TAS_VIEW_STEADY;
		if (dir == TAS_SEND && tas_sock_waits_for_room(conn->sk))
			buf->seen |= TAS_VIEW_BLOCKED;
	} else if (!steady && tas_sample_is_steady(buf)) {
		tas_sample_set_round(buf, tas_sample_rtt(conn->sk, dir) ?: ROUND_MIN_US);
	}
}

/* A sender's long round ends as soon as the writer begins to wait, or its backlog has gone. */
static void end_round_if_unsteady(struct tas_conn *conn)
{
	const struct tcp_sock *tp = tcp_sk(conn->sk);
	bool waited = conn->buf[TAS_SEND].seen & TAS_VIEW_BLOCKED;

	if (!tas_sample_is_steady(&conn->buf[TAS_SEND]))
		return;
	/* The time before a writer's first wait must not count as a backlog. */
	if (!waited && tas_sock_waits_for_room(conn->sk))
		tas_sample_restart(conn, TAS_SEND, tp->tcp_mstamp);
	else if (waited && tp->write_seq - tp->snd_nxt < tp->mss_cache)
		tas_sample_set_steady(conn, TAS_SEND, false);
}

/*
 * Tells a transfer from small messages: whether the connection uses a good part of @size, the
 * payload that its buffer can take. A receiver is judged by whole rounds without a
 * hole, and a sender by what it holds as well.
 */
bool tas_sample_is_busy(const struct tas_buf *buf, int dir, const struct tas_view *view, u32 size)
{
	u64 moved = max(view->net_bytes, view->app_bytes);
	bool busy = tas_buf_is_busy(buf);

	size = min(size, view->initial);
	if (dir == TAS_SEND) {
		busy = moved + view->queued + view->offered >= size / 2 ||
		       (busy && !view->interval_us);
	} else if (view->interval_us && !(moved && view->flags & TAS_VIEW_LOSS)) {
		if (!busy && view->flags & TAS_VIEW_STEADY)
			moved = tas_sample_moved(view);
		/* A round may be a small part of an RTT, and fall between two bursts. */
		busy = moved >= size / 4 || (busy && moved && buf->round_us < view->rtt_us / 2);
	}
	return busy;
}

static void view_send(struct tas_conn *conn, struct tas_view *view)
{
	const struct tcp_sock *tp = tcp_sk(conn->sk);

	view->total_bytes = tp->bytes_acked;
	view->mss = tp->mss_cache;
	view->queued = tp->write_seq - tp->snd_una;
	view->window = tp->snd_wnd;
	view->max_window = tp->max_window;
	view->notsent_lowat = tas_kernel_notsent_lowat(conn->sk);
	view->cwnd = tas_saturate((u64)tcp_snd_cwnd(tp) * tp->mss_cache);
	view->ssthresh = tas_saturate((u64)tp->snd_ssthresh * tp->mss_cache);
	view->unsent = tp->write_seq - tp->snd_nxt;
	view->read_time_us = conn->send.read_time_us;
	if (view->interval_us) {
		view->starved_us = conn->send.starved * AWAY_UNIT_US;
		view->away_us = conn->send.away * AWAY_UNIT_US;
		conn->send.starved = 0;
		conn->send.away = 0;
	}
	if (inet_csk(conn->sk)->icsk_ca_state >= TCP_CA_Recovery || tp->sacked_out)
		view->flags |= TAS_VIEW_LOSS;
	if (tas_sock_waits_for_room(conn->sk))
		view->flags |= TAS_VIEW_BLOCKED;
	/* This decision may wake the writer, so its absence only begins now. */
	if (tas_sock_waits_for_room(conn->sk) && conn->send.writer_us &&
	    tas_buf_limits_queue(&conn->buf[TAS_SEND]))
		conn->send.writer_us = view->now_us;
	/* A writer that reads nothing until its write returns may be holding up its peer. */
	if (tas_sample_much_unread(conn->sk))
		view->flags |= TAS_VIEW_RESTED;
}

static void view_recv(const struct tas_conn *conn, struct tas_view *view)
{
	const struct tas_settings *host = tas_rule_settings(&tas_host_rule);
	const struct tcp_sock *tp = tcp_sk(conn->sk);

	view->total_bytes = tp->bytes_received;
	view->mss = inet_csk(conn->sk)->icsk_ack.rcv_mss;
	view->queued = tas_seq_ahead(tp->rcv_nxt, tp->copied_seq);
	view->window = tcp_receive_window(tp);
	view->recv_rtt_us = recv_rtt(tp);
	view->send_rtt_us = tp->srtt_us >> 3;
	view->delivered = tp->delivered;
	view->segments = tp->data_segs_in;
	view->advmss = tp->advmss;
	view->recv_initmss = host->recv_initmss;
	view->xmit_rtt_samples = host->xmit_rtt_samples;
}

/* Fills in all but the sizes and what is offered. Ends the round if it is over. Needs RCU. */
void tas_sample_view(struct tas_conn *conn, int dir, u32 now_us, struct tas_view *view)
{
	const struct tcp_sock *tp = tcp_sk(conn->sk);
	struct tas_buf *buf = &conn->buf[dir];
	u32 elapsed_us = now_us - buf->round_start_us;

	*view = (struct tas_view) {
		.flags = buf->seen | (tp->rx_opt.tstamp_ok ? TAS_VIEW_TIMESTAMPS : 0),
		.now_us = now_us,
		.rtt_us = tas_sample_rtt(conn->sk, dir),
		.min_rtt_us = tcp_min_rtt(tp) == ~0U ? 0 : tcp_min_rtt(tp),
	};
	if (tas_buf_has_rounds(buf) && elapsed_us >= buf->round_us) {
		view->interval_us = elapsed_us;
		view->net_bytes = net_position(conn, dir) - buf->net_mark;
		view->app_bytes = app_position(conn, dir) - buf->app_mark;
	}
	/* The read that ends a rest has already happened, and belongs to the new round. */
	if (!tas_buf_has_rounds(buf) && dir == TAS_RECV) {
		start_round(conn, dir, now_us);
		buf->net_mark = conn->recv.arrived;
	} else if (!tas_buf_has_rounds(buf) || elapsed_us >= buf->round_us) {
		tas_sample_restart(conn, dir, now_us);
	}

	if (dir == TAS_SEND)
		view_send(conn, view);
	else
		view_recv(conn, view);
}

/* No larger buffer could have bridged such a wait. */
static bool awaited_request(const struct sock *sk)
{
	u32 sent = tcp_sk(sk)->lsndtime;

	return tcp_jiffies32 - sent > msecs_to_jiffies(FETCH_MAX_MS) &&
	       after(inet_csk(sk)->icsk_ack.lrcvtime, sent);
}

/* Whoever wakes a writer clears SOCK_NOSPACE. Until then it is not late. */
static bool sleeps_unwoken(const struct sock *sk)
{
	return sk->sk_write_pending && tas_sock_waits_for_room(sk);
}

/*
 * Measures how long the queue stands empty after the writer had filled it. The
 * writer is known to have had more if it is @writing now, or sleeps in a write.
 */
static void note_starving(struct tas_conn *conn, bool writing)
{
	const struct tcp_sock *tp = tcp_sk(conn->sk);
	u32 unsent = tp->write_seq - tp->snd_nxt;
	u64 dry_us;

	if (unsent) {
		if (unsent >= tcp_notsent_lowat(tp) / 2 || !sk_stream_is_writeable(conn->sk))
			conn->send.filled_queue = true;
		return;
	}
	if (sleeps_unwoken(conn->sk)) {
		/*
		 * It pushes its data before it waits. If that alone makes room, the kernel
		 * assumes a failed allocation, and lets it sleep until the next ACK.
		 */
		if (sk_stream_is_writeable(conn->sk))
			conn->send.filled_queue = false;
		return;
	}
	if (!conn->send.filled_queue || !(writing || conn->sk->sk_write_pending))
		return;
	if (tp->snd_nxt - tp->snd_una + tp->mss_cache <= tas_sample_send_window(tp) &&
	    !awaited_request(conn->sk)) {
		dry_us = tas_excess(tcp_clock_ns(), tp->tcp_wstamp_ns) / NSEC_PER_USEC;
		/* It is late only since it was woken. */
		if (!writing && conn->send.writer_us)
			dry_us = tas_min(dry_us, (u32)tcp_clock_us() - conn->send.writer_us);
		if (!conn->send.starved && dry_us)
			tas_count(TAS_COUNT_BUFFER_MISSES);
		conn->send.starved = tas_clamp(DIV_ROUND_UP(dry_us, AWAY_UNIT_US),
					       conn->send.starved, U16_MAX);
	}
	if (writing)
		conn->send.filled_queue = false;
}

/* The time in which a writer waited for room is no rest. */
static bool has_rested(const struct tas_conn *conn, u32 now_us)
{
	const struct tcp_sock *tp = tcp_sk(conn->sk);
	u32 away_us = conn->send.writer_us ? now_us - conn->send.writer_us : 0;

	if (tp->write_seq != tp->snd_nxt)
		return away_us > REST_US;
	return tcp_jiffies32 - tp->lsndtime > usecs_to_jiffies(TAS_PROMPT_US) &&
	       (!conn->send.writer_us || away_us > TAS_PROMPT_US);
}

/*
 * A write of @bytes begins. Times the gap since the last, if that one was bulk or had to wait.
 * Return: whether it follows a rest.
 */
__flatten bool tas_sample_write(struct tas_conn *conn, size_t bytes)
{
	bool bulk = tas_sample_is_bulk(tcp_sk(conn->sk), bytes);
	u32 now_us = bulk || conn->send.writer_us ? tcp_clock_us() : 0;
	bool rested = has_rested(conn, now_us);
	struct tas_buf *buf = &conn->buf[TAS_SEND];

	note_starving(conn, true);
	end_round_if_unsteady(conn);
	if (bulk || conn->send.writer_us) {
		u32 away = DIV_ROUND_UP((u64)(now_us - conn->send.writer_us), AWAY_UNIT_US);

		if (conn->send.writer_us && away <= U16_MAX)
			conn->send.away = max_t(u16, conn->send.away, away);
		if (conn->send.has_sleeper && !tas_sock_waits_for_room(conn->sk) &&
		    now_us - conn->send.writer_us <= TAS_PROMPT_US)
			buf->seen |= TAS_VIEW_WOKEN;
		conn->send.has_sleeper = false;
		conn->send.writer_us = bulk ? now_us : 0;
	}
	if (rested)
		buf->seen |= TAS_VIEW_RESTED;
	return rested;
}

/* An ACK may wake a writer that waits for room, whose gap only begins then. */
__flatten void tas_sample_ack(struct tas_conn *conn)
{
	struct tas_buf *buf = &conn->buf[TAS_SEND];
	struct sock *sk = conn->sk;

	note_starving(conn, false);
	end_round_if_unsteady(conn);
	if (!tas_sock_waits_for_room(sk))
		return;
	/* Only a hint, so it needs no barrier. The socket lock keeps sk_socket in place. */
	conn->send.has_sleeper = waitqueue_active(&sk->sk_socket->wq.wait);
	buf->seen |= TAS_VIEW_BLOCKED;
	/* The congestion hook sees no writes, and takes a writer's word that it waits. */
	if (sk->sk_write_pending || (conn->switched && conn->send.has_sleeper))
		buf->seen |= TAS_VIEW_WOKEN;
	conn->send.writer_us = tcp_clock_us();
}
