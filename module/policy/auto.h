/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The project's own policies. "auto-lean" gives a buffer what its path and its application
 * need. "auto" leaves it to the kernel, with two exceptions:
 *
 *	a backlog stands	it gets what it needs, if that is less
 *	the path outgrew it	it gets what it needs, if that is more
 *
 * A burst is not a backlog. Programs count on a buffer to ride out bursts and pauses, and
 * that memory is soon free again. So a backlog must have stood for a second, and the kernel's
 * room comes back when it ends.
 *
 * A path has outgrown a buffer if the kernel will raise it no further, and it is nearly
 * filled by what the path holds without any queue.
 *
 * A budget that is short allows no room beyond the need, and then the two policies agree.
 */
#ifndef TAS_POLICY_AUTO_H
#define TAS_POLICY_AUTO_H

#include "policy.h"

/* Longer than the bursts of most programs, and than slow start on most paths. */
#define TAS_STANDING_MS 1000

u64 tas_auto_send(const struct tas_view *view, struct tas_plan *plan);
u64 tas_auto_recv(const struct tas_view *view, struct tas_plan *plan);
u64 tas_lean_send(const struct tas_view *view, struct tas_plan *plan);
u64 tas_lean_recv(const struct tas_view *view, struct tas_plan *plan);
u64 tas_raise_send(const struct tas_view *view, struct tas_plan *plan);
u64 tas_raise_recv(const struct tas_view *view, struct tas_plan *plan);
u64 tas_cut_send(const struct tas_view *view, struct tas_plan *plan);
u64 tas_cut_recv(const struct tas_view *view, struct tas_plan *plan);

/* Return: @ms and the round that has just ended, up to @most. */
static inline u32 tas_add_round_ms(u32 ms, const struct tas_view *view, u32 most)
{
	return tas_min((u64)ms + view->interval_us / TAS_MSEC, most);
}

#endif /* TAS_POLICY_AUTO_H */
