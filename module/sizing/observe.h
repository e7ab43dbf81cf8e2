/* SPDX-License-Identifier: GPL-2.0 */
/* What to report for a buffer whose decisions are not applied. */
#ifndef TAS_OBSERVE_H
#define TAS_OBSERVE_H

#include "core/conn.h"

u8 tas_observe_reason(const struct tas_conn *conn, int dir, const struct tas_view *view, u8 reason);

#endif /* TAS_OBSERVE_H */
