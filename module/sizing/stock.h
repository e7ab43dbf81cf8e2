/* SPDX-License-Identifier: GPL-2.0 */
/* The size that a buffer would have without the module. Every function needs the socket lock. */
#ifndef TAS_STOCK_H
#define TAS_STOCK_H

#include "core/conn.h"

u32 tas_stock_size(struct tas_conn *conn, int dir, u32 ceiling);
bool tas_stock_is_maxed(const struct sock *sk, int dir, u32 size, u32 ceiling);
bool tas_stock_holds_back(const struct tas_conn *conn, int dir, const struct tas_view *view);
u32 tas_stock_next_step(const struct sock *sk, int dir, u32 size);

#endif /* TAS_STOCK_H */
