// SPDX-License-Identifier: GPL-2.0
/*
 * "drs": Dynamic Right-Sizing (Fisk and Feng, 2001), as designed for Solaris.
 *
 * What arrives in one RTT is a lower bound on the sender's window:
 *
 *	buffer = 3.5 * bytes in an RTT, and recv_initmss segments at first
 *
 * It shrinks only by a quarter or more, and by half at most. apply_recv.c defers
 * the shrinking until the window that was advertised has been used.
 *
 * The RTT has three sources. Echoed timestamps, and the time that one window of
 * data takes to arrive, are both upper bounds, so the receive-side RTT is the least
 * that either has shown. The smoothed RTT of the connection's own data counts once
 * it has more than xmit_rtt_samples samples. Given both sides, the RTT is their mean.
 *
 * Departures:
 *  - The buffer counts payload, and is then converted to kernel memory.
 *  - The handshake has offered up to 64 KiB before the policy is asked, so a
 *    smaller first size takes hold only as that is used.
 *  - The receive-side samples are taken by Linux, and read once a round.
 *  - Linux does not count its RTT samples; acknowledged segments stand in.
 *  - A measurement ends with the first segment after an RTT, and is scaled to one.
 *    It counts the bytes that arrived, so a hole does not distort it.
 *  - The first size is also the least.
 */
#include "named.h"

/* The design's clock, and that of TCP timestamps. */
#define RTT_MIN_US (1 * TAS_MSEC)

struct drs {
	u32 size;
	u32 recv_rtt_us;
};

static_assert(sizeof(struct drs) <= TAS_PRIV_WORDS * sizeof(u32), "state too large");

/* Return: 0 while there is no source. */
static u32 estimate_rtt(struct drs *drs, const struct tas_view *view)
{
	u64 send_rtt_us = view->delivered > view->xmit_rtt_samples ? view->send_rtt_us : 0;

	if (view->recv_rtt_us && (!drs->recv_rtt_us || view->recv_rtt_us < drs->recv_rtt_us))
		drs->recv_rtt_us = view->recv_rtt_us;
	if (send_rtt_us && drs->recv_rtt_us)
		return (send_rtt_us + drs->recv_rtt_us) / 2;
	return send_rtt_us ?: drs->recv_rtt_us;
}

static u32 next_size(u64 size, u64 measured)
{
	if (measured >= size)
		return measured;
	return measured > size - size / 4 ? size : tas_max(measured, size / 2);
}

u64 tas_drs_recv(const struct tas_view *view, struct tas_plan *plan)
{
	struct drs *drs = (struct drs *)plan->priv;
	u32 rtt_us = estimate_rtt(drs, view);

	/* A connection that comes under the policy in mid-flight keeps its size. */
	if (!drs->size && view->total_bytes > view->initial)
		drs->size = view->size;

	if (view->interval_us && (rtt_us || !view->net_bytes)) {
		u64 bdp = (u64)view->net_bytes * tas_max(rtt_us, RTT_MIN_US) / view->interval_us;

		drs->size = next_size(drs->size, tas_saturate(tas_saturate(bdp) * 7ULL / 2));
	}
	drs->size = tas_saturate(tas_max(drs->size, (u64)view->recv_initmss * view->advmss));
	plan->reason = tas_view_reason(view, TCP_AUTOSIZE_REASON_READER);
	return drs->size;
}
