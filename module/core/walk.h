/* SPDX-License-Identifier: GPL-2.0 */
/* Visits to every TCP connection of the host, tracked or not. */
#ifndef TAS_WALK_H
#define TAS_WALK_H

#include <net/sock.h>

/* A place in the kernel's tables that stays valid as sockets come and go. */
struct tas_cursor {
	u64 table;		/* its namespace's cookie; 0 for the shared one */
	unsigned long after;	/* the address of the last socket visited */
	u32 bucket;
};

int tas_walk_from(struct tas_cursor *cursor, int (*visit)(struct sock *sk, void *arg), void *arg);

#endif /* TAS_WALK_H */
