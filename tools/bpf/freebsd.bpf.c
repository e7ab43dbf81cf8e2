// SPDX-License-Identifier: GPL-2.0
/*
 * FreeBSD's receive buffer sizing, as the Solaris DRS design describes it.
 *
 *	size += STEP, whenever one round trip brings more than 7/8 of size
 *
 * The growth is linear, so a long, fast path takes many round trips to fill. The size
 * never falls.
 */
#include <tcp_autosize_policy.h>

/* The description leaves both open. Compile with -DSTEP=... to try another. */
#ifndef STEP
#define STEP	(16 * TAS_KIB)
#endif
#define INITIAL	(64 * TAS_KIB)

struct state {
	u32 size;
};

/* A round ends with the first packet after one RTT, so it may be longer than that. */
static u64 bytes_per_rtt(const struct tas_view *view)
{
	if (view->rtt_us && view->rtt_us < view->interval_us)
		return (u64)view->net_bytes * view->rtt_us / view->interval_us;
	return view->net_bytes;
}

TAS_CALLBACK(freebsd_recv)
{
	struct state *state = (void *)plan->priv;
	u64 size = state->size ?: INITIAL;

	if (bytes_per_rtt(view) > size * 7 / 8 && size < view->ceiling)
		size += STEP;
	state->size = size;
	plan->reason = tas_view_still(view) ? TCP_AUTOSIZE_REASON_IDLE : TCP_AUTOSIZE_REASON_PATH;
	return size;
}

TAS_POLICY(freebsd) = {
	.name = "freebsd",
	.recv = (void *)freebsd_recv,
};

char LICENSE[] SEC("license") = "GPL";
