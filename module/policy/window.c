// SPDX-License-Identifier: GPL-2.0
#include "window.h"

/* Rounding may add this much to a full buffer before what lies unused is taken back. */
#define CREEP_MAX	(32 * TAS_KIB)
/* After this much, a window is taken to be stuck even if its sender uses all of it. */
#define CREEP_STUCK	(64 * TAS_KIB)

/**
 * tas_window_drain - the next limit of a buffer on its way to @grant
 * @limit: the limit now
 * @grant: what the budget allows
 * @owed: memory that is queued, or that the advertised window will need
 *
 * The limit rises at once, and falls only as @owed does. It never follows @owed
 * upward, or the rounding of each window would feed the next.
 *
 * Return: the new limit.
 */
u32 tas_window_drain(u32 limit, u32 grant, u64 owed)
{
	return tas_max(grant, tas_min(limit, owed));
}

static u32 units_to_edge(const struct tas_overrun *overrun, u32 from)
{
	u64 left = tas_seq_ahead(overrun->acked + overrun->window, from);

	return (left + overrun->unit - 1) / overrun->unit;
}

/**
 * tas_window_full_edge - the edge from which the next segment's creep is measured
 * @overrun: the segment and the window
 *
 * A large window creeps a little with every ACK while it closes, and is not stuck.
 * So past CREEP_MAX, each unit by which it shrinks makes up for a unit of creep.
 *
 * The edge also leaps when a hole is repaired. Trimming must never take that back,
 * so no more creep is remembered than makes a window stuck.
 *
 * Return: the next value of @overrun->full_edge.
 */
u32 tas_window_full_edge(const struct tas_overrun *overrun)
{
	u32 crept = tas_seq_ahead(overrun->acked + overrun->window, overrun->full_edge);
	u64 units = units_to_edge(overrun, overrun->seq) - units_to_edge(overrun, overrun->end_seq);
	u64 forgiven = tas_min(tas_excess(crept, CREEP_MAX + 1), units * overrun->unit);

	return overrun->full_edge + tas_max(forgiven, tas_excess(crept, CREEP_STUCK + 1));
}

/**
 * tas_window_close - help the window of a full buffer to reach zero
 * @overrun: the segment and the window
 *
 * Linux rounds a window up to its scale's unit, so as not to move the edge left.
 * If the unit is larger than what arrives between two ACKs, each ACK gives back
 * what was used and the window never closes.
 *
 * A bulk sender gets stuck at one unit, of which it uses only whole segments. It
 * does fill a window of two units, so that is offered instead.
 *
 * If the edge creeps on regardless, the choice is between unbounded memory,
 * dropping data until the peer times out, and rounding down for once, which
 * RFC 7323 section 2.4 allows. The last is done where the sender has shown that
 * it is not using the remainder, where the next segments would be dropped, or
 * where the window is stuck: a slow path spreads it so thinly that every ACK
 * covers less than a unit.
 *
 * Return: the bytes to add to the window, less than one unit if negative.
 */
s32 tas_window_close(const struct tas_overrun *overrun)
{
	u32 edge = overrun->acked + overrun->window;
	u32 left = tas_seq_ahead(edge, overrun->end_seq);
	u32 crept = tas_seq_ahead(edge, overrun->full_edge);
	bool full_sized = overrun->end_seq - overrun->seq >= overrun->mss;
	bool first_since_ack = overrun->seq == overrun->acked && !overrun->ack_pending;

	if (!left || overrun->unit < 2)
		return 0;
	if (crept > (overrun->cornered ? 2ULL * overrun->unit : CREEP_STUCK))
		return -(s32)(left % overrun->unit);
	if (crept > CREEP_MAX) {
		if (left < overrun->mss || (!full_sized && first_since_ack))
			return -(s32)(left % overrun->unit);
		return 0;
	}
	if (full_sized && left < overrun->mss && overrun->window == overrun->unit)
		return (s32)overrun->unit;
	return 0;
}
