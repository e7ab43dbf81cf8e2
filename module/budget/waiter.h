/* SPDX-License-Identifier: GPL-2.0 */
/* Sockets that wait for a pool's memory, under "rr" and "pq". */
#ifndef TAS_WAITER_H
#define TAS_WAITER_H

#include "core/conn.h"
#include "core/pool.h"

/* These need the socket lock. */
void tas_waiter_join(struct tas_conn *conn, int dir, struct tas_pool *pool, u32 rank);
void tas_waiter_leave(struct tas_conn *conn, int dir);
void tas_waiter_forget(struct tas_conn *conn, int dir);
u32 tas_waiter_take_turn(struct tas_conn *conn, int dir);
bool tas_waiter_others(const struct tas_conn *conn, int dir, const struct tas_pool *pool);

void tas_waiter_wake(const struct tas_pool *pool);
int tas_waiter_init(void (*on_turn)(struct tas_conn *conn, int dir));
void tas_waiter_exit(void);

#endif /* TAS_WAITER_H */
