/* SPDX-License-Identifier: GPL-2.0 */
/* The policies that follow a paper. Each file opens with its model and its departures. */
#ifndef TAS_POLICY_NAMED_H
#define TAS_POLICY_NAMED_H

#include "policy.h"

u64 tas_psc_send(const struct tas_view *view, struct tas_plan *plan);
u64 tas_max_recv(const struct tas_view *view, struct tas_plan *plan);

u64 tas_los_send(const struct tas_view *view, struct tas_plan *plan);
u32 tas_los_next_read(const struct tas_plan *plan);

u64 tas_drs_recv(const struct tas_view *view, struct tas_plan *plan);
u64 tas_sobas_recv(const struct tas_view *view, struct tas_plan *plan);

/*
 * The congestion window as the papers know it. While it repairs a loss, Linux
 * may take cwnd far below the ssthresh at which it will resume.
 */
static inline u32 tas_view_cwnd(const struct tas_view *view)
{
	bool repairing = (view->flags & TAS_VIEW_LOSS) && view->ssthresh != TAS_U32_MAX;

	return repairing ? tas_max(view->cwnd, view->ssthresh) : view->cwnd;
}

/* Says why a buffer in which nothing moved has its size, or gives PATH. */
static inline u32 tas_view_reason(const struct tas_view *view, u32 if_queued)
{
	if (!tas_view_still(view))
		return TCP_AUTOSIZE_REASON_PATH;
	return view->queued ? if_queued : (u32)TCP_AUTOSIZE_REASON_IDLE;
}

/* Whether a sender has nothing to send, or a peer that takes nothing. */
static inline bool tas_view_sender_rests(const struct tas_view *view)
{
	return tas_view_still(view) && !view->offered &&
	       (!view->queued || view->window < view->mss);
}

#endif /* TAS_POLICY_NAMED_H */
