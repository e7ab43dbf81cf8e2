/* SPDX-License-Identifier: GPL-2.0 */
/* Moves connections between CUBIC and its BPF twin, which calls the module. */
#ifndef TAS_CONGESTION_H
#define TAS_CONGESTION_H

#include "core/algorithm.h"
#include "core/rule.h"

const char *tas_congestion_check(const struct tas_settings *settings);
bool tas_congestion_is_settled(const struct tas_conn *conn, const struct tas_rule *rule);
void tas_congestion_review(struct tas_conn *conn, const struct tas_rule *rule);

#endif /* TAS_CONGESTION_H */
