/* SPDX-License-Identifier: GPL-2.0 */
/* Moves connections between CUBIC and its BPF twin, which calls the module. */
#ifndef TAS_CONGESTION_H
#define TAS_CONGESTION_H

#include "rule.h"

/* An observing rule changes no socket, so it takes the packet hooks. */
static inline bool tas_congestion_wanted(const struct tas_settings *settings)
{
	return settings->send_hook == TCP_AUTOSIZE_HOOK_CONGESTION && !settings->observe;
}

bool tas_congestion_in_use(const struct sock *sk);
const char *tas_congestion_check(const struct tas_settings *settings);
bool tas_congestion_is_settled(const struct tas_conn *conn, const struct tas_rule *rule);
void tas_congestion_review(struct tas_conn *conn, const struct tas_rule *rule);

/* The application has chosen an algorithm since, so the hook will not run again. */
static inline bool tas_congestion_lost(const struct tas_conn *conn)
{
	return conn->switched && !tas_congestion_in_use(conn->sk);
}

#endif /* TAS_CONGESTION_H */
