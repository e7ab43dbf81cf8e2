// SPDX-License-Identifier: GPL-2.0
/*
 * The two halves of "auto", for connections that should have only one of them.
 *
 * "auto-raise" is for the sockets that the kernel uses itself. Memory reclaim may be waiting on
 * one, and nfsd takes no request while its socket is full, so none gets less room than it had.
 *
 * "auto-cut" is for loopback, where there is no path to fill.
 */
#include "auto.h"

static u64 only_above_stock(const struct tas_view *view, u64 answer)
{
	return tas_min(answer, view->ceiling) > view->stock ? answer : TAS_AS_STOCK;
}

u64 tas_raise_send(const struct tas_view *view, struct tas_plan *plan)
{
	u64 answer = only_above_stock(view, tas_auto_send(view, plan));

	plan->unsent_limit = 0;
	if (answer == TAS_AS_STOCK)
		plan->flight_limit = 0;
	return answer;
}

u64 tas_raise_recv(const struct tas_view *view, struct tas_plan *plan)
{
	return only_above_stock(view, tas_auto_recv(view, plan));
}

/* "auto" raises no buffer that the kernel could still raise itself. */
static struct tas_view never_maxed(const struct tas_view *view)
{
	struct tas_view copy = *view;

	copy.flags &= ~TAS_VIEW_STOCK_MAXED;
	return copy;
}

u64 tas_cut_send(const struct tas_view *view, struct tas_plan *plan)
{
	struct tas_view copy = never_maxed(view);

	return tas_auto_send(&copy, plan);
}

u64 tas_cut_recv(const struct tas_view *view, struct tas_plan *plan)
{
	struct tas_view copy = never_maxed(view);

	return tas_auto_recv(&copy, plan);
}
