// SPDX-License-Identifier: GPL-2.0
/*
 * The global optimization of Cohen and Cohen (1998).
 *
 * A connection that needs more than the pool has left joins a queue. Memory that
 * is released goes to the head of the queue, a little at a time, and a connection
 * that still needs more joins again.
 *
 *	rr	first in, first out
 *	pq	by min(p, need / holding), and p + 1 for one that holds nothing;
 *		first in, first out among equals
 *
 * Departures:
 *  - The paper's unit is one segment, released by its ACK. Here a connection holds
 *    a limit. While others wait, it releases an eighth of what it moved in each
 *    round, and a turn is a small part of the budget. The rates of release and of
 *    service balance at the same holdings, with far fewer turns.
 *  - No connection goes below a floor, so "nothing" is nothing above that.
 */
#include "turn.h"

/* Ranks are ratios in these parts. */
#define RANK_ONE	256U
/* The paper's p, to which it gives no value. */
#define RANK_MAX	(16 * RANK_ONE)

#define RELEASE_DIVISOR	8
/* So that a waiter gets about two turns a round. */
#define TURNS_PER_SHARE	(2ULL * RELEASE_DIVISOR)
/* The memory of about one segment. */
#define TURN_MIN	(2 * TAS_KIB)

u32 tas_turn_rank(enum tcp_autosize_share way, u32 need, u32 holding, u32 floor)
{
	if (way != TCP_AUTOSIZE_SHARE_PQ)
		return RANK_ONE;
	if (holding <= floor)
		return RANK_MAX + RANK_ONE;
	return tas_clamp((u64)need * RANK_ONE / holding, RANK_ONE, RANK_MAX);
}

bool tas_turn_precedes(const struct tas_place *a, const struct tas_place *b)
{
	return a->rank != b->rank ? a->rank > b->rank : a->ticket < b->ticket;
}

u32 tas_turn_size(u64 budget, u32 waiting)
{
	return tas_saturate(tas_max(budget / (TURNS_PER_SHARE * tas_max(waiting, 1)), TURN_MIN));
}

/* Return: what a connection gives back after a round in which it @moved so much. */
u32 tas_turn_release(u32 holding, u32 moved)
{
	return tas_min(holding, moved) / RELEASE_DIVISOR;
}
