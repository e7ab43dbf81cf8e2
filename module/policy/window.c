// SPDX-License-Identifier: GPL-2.0
#include "window.h"

/* Rounding may add this much to a full buffer before it is taken back. */
#define CREEP_MAX (32 * TAS_KIB)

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
 * it is not using the remainder, or else as late as possible: a slow path spreads
 * a window so thinly that every ACK covers less than a unit.
 *
 * Return: the bytes to add to the window, less than one unit if negative.
 */
s32 tas_window_close(const struct tas_overrun *overrun)
{
	u32 edge = overrun->acked + overrun->window;
	u32 left = tas_seq_ahead(edge, overrun->end_seq);
	u32 crept = tas_seq_ahead(edge, overrun->full_edge);
	bool full_sized = overrun->end_seq - overrun->seq >= overrun->mss;
	bool first_since_ack = overrun->seq == overrun->acked;

	if (!left || overrun->unit < 2)
		return 0;
	if (overrun->cornered && crept > 2ULL * overrun->unit)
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
