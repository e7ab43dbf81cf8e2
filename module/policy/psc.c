// SPDX-License-Identifier: GPL-2.0
/*
 * "psc" and "max": Automatic TCP Buffer Tuning (Semke, Mahdavi and Mathis, 1998).
 *
 * The sender's network target is pushed by the congestion window, and otherwise
 * stays where it is, so that one tooth of Reno's saw does not move it:
 *
 *	2 * cwnd <= target <= 4 * cwnd
 *
 * The receiver's buffer is always the ceiling. The paper's fair share is in
 * psc_share.c, and its memory threshold is that of budget.c.
 *
 * Departures:
 *  - The target counts payload, and is then converted to kernel memory.
 *  - It is updated once a round and when the window has grown by a quarter, not
 *    with every ACK.
 *  - Linux keeps the cwnd of a connection that has gone idle or met a closed
 *    window. Such a connection asks for no more than is free of charge.
 */
#include "named.h"

struct psc {
	u32 target;
};

static_assert(sizeof(struct psc) <= TAS_PRIV_WORDS * sizeof(u32), "state too large");

u64 tas_psc_send(const struct tas_view *view, struct tas_plan *plan)
{
	struct psc *psc = (struct psc *)plan->priv;
	u64 cwnd = tas_view_cwnd(view);

	psc->target = tas_saturate(tas_clamp(psc->target, 2 * cwnd, 4 * cwnd));
	plan->reason = tas_view_reason(view, TCP_AUTOSIZE_REASON_PATH);
	return tas_view_sender_rests(view) ? tas_min(psc->target, view->initial) : psc->target;
}

/* Asks for more than any ceiling, so that the one that binds is reported. */
u64 tas_max_recv(const struct tas_view *view, struct tas_plan *plan)
{
	plan->reason = tas_view_reason(view, TCP_AUTOSIZE_REASON_READER);
	return TAS_U32_MAX;
}
