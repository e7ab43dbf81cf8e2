/* SPDX-License-Identifier: GPL-2.0 */
/* The arithmetic of a receive window whose right edge must stand or advance. */
#ifndef TAS_POLICY_WINDOW_H
#define TAS_POLICY_WINDOW_H

#include "types.h"

/* A segment that arrives in order at a buffer with no room left. */
struct tas_overrun {
	u32 full_edge;	/* the right edge when the buffer filled */
	u32 acked;	/* the sequence number in our last ACK */
	u32 window;	/* the window in that ACK, in bytes */
	u32 seq;
	u32 end_seq;
	u32 unit;	/* 1 << window scale */
	u32 mss;
	bool cornered;	/* the buffer could not take a window that crept any further */
	bool ack_pending; /* for earlier data; a stretched ACK hides that from @acked */
};

/* How far @to lies ahead of @from in sequence space; 0 if it does not. */
static inline u32 tas_seq_ahead(u32 to, u32 from)
{
	return (s32)(to - from) > 0 ? to - from : 0;
}

u32 tas_window_drain(u32 limit, u32 grant, u64 owed);
u32 tas_window_full_edge(const struct tas_overrun *overrun);
s32 tas_window_close(const struct tas_overrun *overrun);

#endif /* TAS_POLICY_WINDOW_H */
