// SPDX-License-Identifier: GPL-2.0
/*
 * A policy takes its last answer to be in force. An observed buffer has the kernel's size or
 * the application's instead, and behind a full one a writer looks slow.
 */
#include "sizing/observe.h"

/*
 * Whether the buffer was the limit in the round that has ended: it will grow no further, and
 * what moves in the path's own RTT fills it. A writer is woken when a third is free, so half
 * of a send buffer counts as full.
 */
static bool holds_back(const struct tas_conn *conn, int dir, const struct tas_view *view)
{
	u64 path = (u64)view->net_bytes * view->min_rtt_us / view->interval_us;

	if (!conn->buf[dir].app_size &&
	    tas_kernel_would_grow(conn->sk, dir, tas_sock_size(conn->sk, dir)))
		return false;
	if (dir == TAS_RECV)
		return path > ((u64)view->window + view->queued) * 3 / 4;
	/* ACKs come in bursts, and a round may end just before one. */
	path = tas_max(path, tas_excess(view->queued, view->unsent) * view->min_rtt_us /
			     tas_max(view->rtt_us, 1));
	return view->flags & TAS_VIEW_BLOCKED && path > view->size / 2;
}

/* @reason is what the decision has found. The caller holds the socket lock. */
u8 tas_observe_reason(const struct tas_conn *conn, int dir, const struct tas_view *view, u8 reason)
{
	u8 holder = conn->buf[dir].app_size ? TCP_AUTOSIZE_REASON_CEILING :
					      TCP_AUTOSIZE_REASON_KERNEL_CEILING;

	if (reason != TCP_AUTOSIZE_REASON_PATH && reason != TCP_AUTOSIZE_REASON_WRITER &&
	    reason != TCP_AUTOSIZE_REASON_WSCALE)
		return reason;
	if (reason == TCP_AUTOSIZE_REASON_WRITER && view->flags & TAS_VIEW_BLOCKED)
		reason = TCP_AUTOSIZE_REASON_PATH;
	/* Only a whole round can tell. */
	if (!view->interval_us)
		return conn->buf[dir].reason == holder ? holder : reason;
	return holds_back(conn, dir, view) ? holder : reason;
}
