/* SPDX-License-Identifier: GPL-2.0 */
/* The way from a hook to a resize. Every function needs the socket lock. */
#ifndef TAS_SIZING_H
#define TAS_SIZING_H

#include "core/conn.h"

void tas_sizing_decide(struct tas_conn *conn, int dir, u32 offered);
void tas_sizing_unprompted(struct tas_conn *conn, int dir);
void tas_sizing_stop(struct tas_conn *conn, int dir);

void tas_sizing_on_write(struct tas_conn *conn, size_t bytes);
void tas_sizing_on_progress(struct tas_conn *conn);
void tas_sizing_on_segment(struct tas_conn *conn, const struct sk_buff *skb);
void tas_sizing_on_shutdown(struct tas_conn *conn);
void tas_sizing_on_read(struct tas_conn *conn);

#endif /* TAS_SIZING_H */
