/* SPDX-License-Identifier: GPL-2.0 */
/* Each socket's part of the pools of its rule and of those above. */
#ifndef TAS_BUDGET_H
#define TAS_BUDGET_H

#include "core/conn.h"
#include "core/rule.h"

/*
 * Up to this size, a buffer is charged for what it holds and not for what it
 * might, and can be had from an empty pool. It is the default tcp_rmem[1], which
 * every handshake has promised before the module is asked. Under a budget that the
 * administrator named, this holds only for buffers that are little used.
 */
#define TAS_FLOOR	(128 * TAS_KIB)
/*
 * The least that a share can be: room for a fast retransmit at any common MSS. A
 * named budget can take a send buffer lower, to four of its own segments.
 */
#define TAS_MIN_BUF	(32 * TAS_KIB)
/* A buffer within the floor that holds no more than this is charged nothing. */
#define TAS_SMALL	(32 * TAS_KIB)

static inline struct tas_pool *tas_budget_pool(const struct tas_conn *conn, struct tas_rule *rule,
					       int dir)
{
	return conn->observed ? &rule->observed[dir] : &rule->pools[dir];
}

/* Whether the buffer competes for the share of a derived budget. Needs no lock. */
static inline bool tas_budget_moves_data(const struct tas_conn *conn, int dir)
{
	const struct tcp_sock *tp = tcp_sk(conn->sk);

	return tas_buf_is_busy(&conn->buf[dir]) &&
	       (dir == TAS_RECV || READ_ONCE(tp->snd_wnd) >= READ_ONCE(tp->mss_cache));
}

u32 tas_budget_grant(struct tas_conn *conn, int dir, u32 want, u32 least, u32 moved);
bool tas_budget_can_spare(const struct tas_conn *conn, int dir, u32 size);
bool tas_budget_can_promise(const struct tas_conn *conn, u32 size);
u32 tas_budget_take_spare(struct tas_conn *conn, int dir, u32 size, u32 least);
u64 tas_budget_stuck_loans(void);
u32 tas_budget_cover(struct tas_conn *conn, int dir, u32 size);
void tas_budget_settle(struct tas_conn *conn, int dir);
void tas_budget_release(struct tas_conn *conn, int dir);
void tas_budget_linger(struct tas_conn *conn, int dir, u32 drained);
bool tas_budget_overdrawn(const struct tas_conn *conn, int dir);
bool tas_budget_is_named(const struct tas_conn *conn, int dir);

bool tas_pool_is_named(struct tas_pool *own);
bool tas_pool_is_short(struct tas_pool *own);
bool tas_pool_is_half_charged(struct tas_pool *own);

#endif /* TAS_BUDGET_H */
