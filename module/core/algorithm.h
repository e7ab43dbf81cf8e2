/* SPDX-License-Identifier: GPL-2.0 */
/* Whether a rule wants the congestion hook, and whether a socket is on it. */
#ifndef TAS_ALGORITHM_H
#define TAS_ALGORITHM_H

#include "core/conn.h"

bool tas_algorithm_is(const struct sock *sk, const char *name);

/* An observing rule changes no socket, so it takes the packet hooks. */
static inline bool tas_congestion_wanted(const struct tas_settings *settings)
{
	return settings->send_hook == TCP_AUTOSIZE_HOOK_CONGESTION && !settings->observe;
}

static inline bool tas_congestion_in_use(const struct sock *sk)
{
	return tas_algorithm_is(sk, TCP_AUTOSIZE_CONGESTION_NAME);
}

#endif /* TAS_ALGORITHM_H */
