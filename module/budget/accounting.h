/* SPDX-License-Identifier: GPL-2.0 */
/* From what the active sockets want to each pool's share. */
#ifndef TAS_ACCOUNTING_H
#define TAS_ACCOUNTING_H

#include "core/conn.h"
#include "core/rule.h"

void tas_accounting_set_terms(struct tas_rule *rule);

/* These three are the tick's. */
void tas_accounting_count(const struct tas_conn *conn, struct tas_rule *rule, int dir);
bool tas_accounting_is_ample(void);
void tas_accounting_share_out(void (*on_exhausted)(struct tas_rule *rule, int dir));

#endif /* TAS_ACCOUNTING_H */
