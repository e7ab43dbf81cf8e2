/* SPDX-License-Identifier: GPL-2.0 */
/* The way from a sample to a resize. Every function needs the socket lock. */
#ifndef TAS_SIZING_H
#define TAS_SIZING_H

#include "core/conn.h"

void tas_sizing_decide(struct tas_conn *conn, int dir, u32 offered);
void tas_sizing_unprompted(struct tas_conn *conn, int dir);
void tas_sizing_stop(struct tas_conn *conn, int dir);

#endif /* TAS_SIZING_H */
