/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Most connections never outgrow the kernel's first buffers, and a policy with
 * TAS_POLICY_SKIPS_SMALL would leave those as they are. So they get no state, decision or
 * charge. These tests read only the socket, and run for each of its packets and system calls.
 */
#ifndef TAS_SMALL_H
#define TAS_SMALL_H

#include "budget/budget.h"
#include "core/coverage.h"

/* Whether the buffer holds little, with @more on top. A tiny one may be full even so. */
static __always_inline bool tas_small_queue(const struct sock *sk, int dir, size_t more)
{
	size_t queued = tas_sock_queued(sk, dir) + more;

	return queued <= TAS_SMALL && 2 * queued <= tas_sock_size(sk, dir);
}

static __always_inline bool tas_small_is_fast(const struct sock *sk, u64 bytes, u64 span_us)
{
	return bytes * (tcp_sk(sk)->srtt_us >> 3) >= span_us * TAS_SMALL / 4;
}

/* Whether @bytes in @span_us are a stream, and not messages with pauses between them. */
static __always_inline bool tas_small_is_stream(const struct sock *sk, u64 bytes, u64 span_us)
{
	return bytes > TAS_SMALL && tas_small_is_fast(sk, bytes, span_us);
}

/*
 * Whether data streams through to a reader that keeps the queue short. The kernel starts
 * this count afresh about once a round trip, but may take far longer for small messages.
 */
static __always_inline bool tas_small_is_streaming(const struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	return tas_small_is_stream(sk, tp->rcv_nxt - tp->rcvq_space.seq,
				   tp->tcp_mstamp - tp->rcvq_space.time);
}

/* Whether the buffer has a little in use, with @more about to be queued. */
static __always_inline bool tas_small_use(const struct sock *sk, int dir, size_t more)
{
	return tas_small_queue(sk, dir, more) && (dir == TAS_SEND || !tas_small_is_streaming(sk));
}

/* The same, and it has promised no more than the floor, so that no budget need know of it. */
static __always_inline bool tas_small(const struct sock *sk, int dir, size_t more)
{
	return tas_small_use(sk, dir, more) &&
	       (dir == TAS_SEND || tas_sock_size(sk, dir) <= TAS_FLOOR ||
		tcp_sk(sk)->rcv_wnd <= TAS_FLOOR / 2);
}

/* A segment bears on both buffers. */
static __always_inline bool tas_small_segment(const struct sock *sk, const struct sk_buff *skb)
{
	return tas_small(sk, TAS_RECV, skb->truesize) && tas_small(sk, TAS_SEND, 0);
}

/*
 * If the RTT has grown since we last sent, a stream may pass for small. The kernel would then
 * raise the receive buffer, but not one that is ours; so that gets a round after some windows.
 */
static __always_inline bool tas_small_is_in_doubt(const struct tas_conn *conn)
{
	const struct tas_buf *buf = &conn->buf[TAS_RECV];

	return tas_buf_is_ours(buf) && conn->recv.arrived - buf->net_mark > 8 * buf->grant;
}

/* Whether a buffer with this coverage can do without the module for as long as it is small. */
static inline bool tas_small_may_wait(const struct sock *sk, const struct tas_coverage *coverage,
				      int dir)
{
	return !coverage->policy ||
	       (coverage->policy->flags & TAS_POLICY_SKIPS_SMALL && !coverage->by_congestion &&
		coverage->ceiling >= max(TAS_FLOOR, tas_kernel_default(sk, dir)));
}

#endif /* TAS_SMALL_H */
