/* SPDX-License-Identifier: GPL-2.0 */
/* The list of active connections: all that a tick or a change of rules has to visit. */
#ifndef TAS_ACTIVE_H
#define TAS_ACTIVE_H

#include <linux/llist.h>

#include "core/conn.h"

struct tas_active {
	struct llist_node node;
	struct tas_conn *conn;
	/* The rest is the tick's. */
	u32 mark_us;		/* when it last measured the flight of a window */
	u32 mark;		/* rcv_nxt at that time */
	u32 arrived;		/* the receiver's count at the last tick */
	bool stall_reported;
	u8 recorded;		/* history.c's bits for the actions of this minute */
	u8 unrecorded;		/* and for those that have found no room yet */
	u8 recorded_at;		/* the second at which that minute began; wraps */
};

void tas_active_add(struct tas_conn *conn);
unsigned int tas_active_visit(bool (*stays)(struct tas_active *entry));
struct sock **tas_active_sockets(struct cgroup *subtree);
void tas_active_exit(void);

#endif /* TAS_ACTIVE_H */
