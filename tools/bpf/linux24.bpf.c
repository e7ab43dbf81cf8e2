// SPDX-License-Identifier: GPL-2.0
/*
 * Linux 2.4's receive window growth, as the Solaris DRS design describes it.
 *
 * Each segment adds to the size, by its length:
 *
 *	below 128 bytes		nothing: the flow is interactive
 *	128 to 647 bytes	twice its own length
 *	above 647 bytes		twice the largest segment
 *
 * The description gives the classes and the order of the two rates, not their values.
 * A policy runs once a round, so a round's segments are classed by their mean length.
 * Neither the path nor the reader counts, and the size never falls.
 */
#include <tcp_autosize_policy.h>

#define MEDIUM_LEAST	128
#define MEDIUM_MOST	647
#define INITIAL		(64 * TAS_KIB)

struct state {
	u32 size;
	u32 segments;	/* the view's count when the last round ended */
};

static u64 growth(u32 bytes, u32 segments, u32 largest)
{
	u32 length = segments ? bytes / segments : 0;

	if (length < MEDIUM_LEAST)
		return 0;
	return 2ULL * segments * (length <= MEDIUM_MOST ? length : largest);
}

TAS_CALLBACK(linux24_recv)
{
	struct state *state = (void *)plan->priv;
	u64 size = state->size ?: INITIAL;

	if (!state->size || view->interval_us) {
		size += growth(view->net_bytes, view->segments - state->segments, view->advmss);
		state->size = tas_saturate(size);
		state->segments = view->segments;
	}
	plan->reason = tas_view_still(view) ? TCP_AUTOSIZE_REASON_IDLE : TCP_AUTOSIZE_REASON_PATH;
	return size;
}

TAS_POLICY(linux24) = {
	.name = "linux24",
	.recv = (void *)linux24_recv,
};

char LICENSE[] SEC("license") = "GPL";
