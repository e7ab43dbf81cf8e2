/* SPDX-License-Identifier: GPL-2.0 */
/* What the tools are told of a connection, in a list or in the journal. */
#ifndef TAS_ENGINE_RECORD_H
#define TAS_ENGINE_RECORD_H

#include "coverage.h"

#define NSEC_PER_SEC	1000000000ULL
/* An action that lasts or comes back is told this often. */
#define REPEAT_SECONDS	60
/* A connection that has moved this much is a long one. */
#define LONG_BYTES	(128 * TAS_KIB)

/* Each topic has a bucket of its own, so that short connections cannot crowd out the others. */
enum topic { ACTIONS, SHORT_CLOSINGS, LONG_CLOSINGS };

#define RECORD_GAP_NS	(NSEC_PER_SEC / 50)
#define RECORD_BURST	128

static __always_inline u32 sending_jiffies(struct tcp_sock *tp)
{
	u32 running = tp->write_seq != tp->snd_una ? bpf_jiffies64() - tp->chrono_start : 0;

	return running + tp->chrono_stat[0] + tp->chrono_stat[1] + tp->chrono_stat[2];
}

static __always_inline u8 reason_of(struct tcp_sock *tp, const struct conn *conn)
{
	if (!sock_of(tp)->sk_wmem_queued)
		return TCP_AUTOSIZE_REASON_IDLE;
	return conn->round_us ? conn->reason : TCP_AUTOSIZE_REASON_WRITER;
}

static __noinline void describe(struct tcp_sock *tp, const struct conn *conn,
				const struct coverage *coverage, struct tas_engine_record *record)
{
	struct tcp_options_received *options = &tp->rx_opt;
	const int send = TCP_AUTOSIZE_SEND, recv = TCP_AUTOSIZE_RECV;
	struct sock *sk = sock_of(tp);

	read_ends(tp, &record->ends);
	record->cgroup = coverage->cgroup;
	record->rule = coverage->rule;
	record->lot = coverage->lot;
	record->group = coverage->group;
	record->reason = coverage->reason ?: reason_of(tp, conn);
	record->inode = sk->sk_socket->file->f_inode->i_ino;
	record->netns = net_of(tp)->ns.inum;
	record->state = sk->__sk_common.skc_state;

	record->bytes[send] = tp->bytes_acked;
	record->size[send] = sk->sk_sndbuf;
	record->queued[send] = sk->sk_wmem_queued;
	record->window[send] = tp->snd_wnd;
	record->wscale[send] = BITFIELD(options, snd_wscale);
	record->rtt_us[send] = tp->srtt_us >> 3;
	record->bytes[recv] = tp->bytes_received;
	record->size[recv] = sk->sk_rcvbuf;
	record->queued[recv] = sk->sk_backlog.rmem_alloc.counter;
	record->window[recv] = tp->rcv_wnd;
	record->wscale[recv] = BITFIELD(options, rcv_wscale);
	record->rtt_us[recv] = tp->rcv_rtt_est.rtt_us >> 3;

	record->cwnd = tp->snd_cwnd * tp->mss_cache;
	record->sending_jiffies = sending_jiffies(tp);
	record->segments = tp->data_segs_out;
	record->retransmissions = tp->total_retrans;
	record->waits = waits_for_room(tp);
	record->waits_at = tp->bytes_acked + (tp->write_seq - tp->snd_una);
	record->wanted = conn->want;
	record->kernel_size = conn->kernel_size;
	record->loan = conn->loan;
	record->capped = !!conn->cap;
}

/* Return: the number of the next record, or 0 if the topic's bucket is empty. */
static __always_inline u64 take_number(enum topic topic)
{
	struct journal_head *journal = item_of(&tas_head, 0);
	u64 now_ns = bpf_ktime_get_ns(), number;
	struct tas_engine_head *head;

	if (!journal)
		return 0;
	head = &journal->head;
	if (head->full_at_ns[topic] > now_ns + RECORD_BURST * RECORD_GAP_NS)
		return 0;
	bpf_spin_lock(&journal->lock);
	head->full_at_ns[topic] = tas_max(head->full_at_ns[topic], now_ns) + RECORD_GAP_NS;
	number = ++head->written;
	bpf_spin_unlock(&journal->lock);
	return number;
}

/* A reader takes the number as the sign that a record is whole, so that is written last. */
static __always_inline bool tell(struct tcp_sock *tp, const struct conn *conn,
				 const struct coverage *coverage, enum topic topic, u8 detail)
{
	u64 number = take_number(topic);
	struct tas_engine_record *record = item_of(&tas_journal, number % TAS_ENGINE_JOURNAL_LEN);

	if (!number || !record)
		return false;
	describe(tp, conn, coverage, record);
	record->news = topic == ACTIONS ? TAS_ENGINE_ACTED : TAS_ENGINE_CLOSED;
	record->detail = detail;
	barrier();
	record->number = number;
	return true;
}

/* One that finds no room is told at a later decision. */
static __noinline void tell_action(struct tcp_sock *tp, struct conn *conn,
				   const struct coverage *coverage)
{
	bool raised = conn->size > conn->kernel_size;
	u32 *told_s = raised ? &conn->acted_s[0] : &conn->acted_s[1];
	u32 now_s = bpf_ktime_get_ns() / NSEC_PER_SEC + REPEAT_SECONDS;

	if ((raised || conn->cap) && now_s - *told_s >= REPEAT_SECONDS &&
	    tell(tp, conn, coverage, ACTIONS,
		 raised ? TCP_AUTOSIZE_ACTION_RAISED : TCP_AUTOSIZE_ACTION_CUT))
		*told_s = now_s;
}

/* A connection that closes without an error, and before its FIN was answered, was aborted here. */
static __always_inline enum tcp_autosize_ending ending_of(int error, u32 state)
{
	if (error && error != ECONNRESET && error != EPIPE && error != ECONNABORTED)
		return TCP_AUTOSIZE_ENDING_TIMEOUT;
	if (error || state == BPF_TCP_ESTABLISHED || state == BPF_TCP_CLOSE_WAIT ||
	    state == BPF_TCP_FIN_WAIT1)
		return TCP_AUTOSIZE_ENDING_RESET;
	return TCP_AUTOSIZE_ENDING_ORDERLY;
}

/* The socket is still in its last state. Whether it is told must not depend on its group. */
static __noinline void tell_closing(struct tcp_sock *tp, const struct conn *conn)
{
	u8 ending = ending_of(sock_of(tp)->sk_err, sock_of(tp)->__sk_common.skc_state);
	struct coverage coverage = {};
	const struct tas_engine_terms *terms = find_terms(tp, &coverage);

	if (!terms || terms->sample == TCP_AUTOSIZE_LOTS)
		return;
	cover(tp, conn, &coverage);
	if (!coverage.group)
		return;
	if (tp->bytes_acked + tp->bytes_received < LONG_BYTES)
		tell(tp, conn, &coverage, SHORT_CLOSINGS, ending);
	else
		tell(tp, conn, &coverage, LONG_CLOSINGS, ending);
}

#endif /* TAS_ENGINE_RECORD_H */
