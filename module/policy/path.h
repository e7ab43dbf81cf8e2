/* SPDX-License-Identifier: GPL-2.0 */
/* The window that fills a path without filling its queue. path.c has the model. */
#ifndef TAS_POLICY_PATH_H
#define TAS_POLICY_PATH_H

#include "policy.h"

/* Timestamps tick once a millisecond, and a program needs time to be scheduled. */
#define TAS_RTT_MIN_US (2 * TAS_MSEC)

/* Starts zeroed. */
struct tas_path {
	u32 peak;		/* the recent peak of the rate, in bytes a millisecond */
	u32 base_us;		/* the RTT without a queue of our own making */
	u8 low_ms;		/* time for which the rate has been well below the peak */
	u8 low_rounds:4;	/* the same in rounds */
	u8 loss_rounds:4;	/* counts down from the last loss */
	u8 cycle:4;		/* rounds since the last probe */
	u8 starved_rounds:2;	/* low rounds in which the window was used up */
	u8 climb_rounds:2;	/* counts down from the last rise of the rate */
};

void tas_path_note_rtt(struct tas_path *path, const struct tas_view *view);
void tas_path_note_rate(struct tas_path *path, const struct tas_view *view, u32 rate, u64 window);
u64 tas_path_window(const struct tas_path *path, const struct tas_view *view, u64 least, u32 stock);

static inline u32 tas_path_rtt(const struct tas_view *view)
{
	return tas_max(view->rtt_us, TAS_RTT_MIN_US);
}

#endif /* TAS_POLICY_PATH_H */
