/* SPDX-License-Identifier: GPL-2.0 */
/* Sharing by turns, "rr" and "pq": who is next, how much a turn gives, and who gives back. */
#ifndef TAS_POLICY_TURN_H
#define TAS_POLICY_TURN_H

#include "../../uapi/tcp_autosize.h"
#include "types.h"

/* A place in the queue. */
struct tas_place {
	u64 ticket;	/* rises with each arrival */
	u32 rank;	/* never 0 */
};

u32 tas_turn_rank(enum tcp_autosize_share way, u32 need, u32 holding, u32 floor);
bool tas_turn_precedes(const struct tas_place *a, const struct tas_place *b);
u32 tas_turn_size(u64 budget, u32 waiting);
u32 tas_turn_release(u32 holding, u32 moved);

#endif /* TAS_POLICY_TURN_H */
