/* SPDX-License-Identifier: GPL-2.0 */
/* The roll of active connections: all that a tick or a change of rules has to visit. */
#ifndef TAS_ROLL_H
#define TAS_ROLL_H

#include <linux/llist.h>

#include "core/conn.h"

struct tas_entry {
	struct llist_node node;
	struct tas_conn *conn;
	/* When the tick last measured what arrives, and rcv_nxt then. */
	u32 mark_us;
	u32 mark;
};

void tas_roll_add(struct tas_conn *conn);
unsigned int tas_roll_call(bool (*stays)(struct tas_entry *entry));
struct sock **tas_roll_sockets(struct cgroup *subtree);
void tas_roll_exit(void);

#endif /* TAS_ROLL_H */
