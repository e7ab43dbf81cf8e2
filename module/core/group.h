/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Which of its connections a rule sizes.
 *
 * Each connection has a lot from 0 to 99: a hash of its addresses and ports with a random key.
 * So it needs no state, and is known from the first packet to the last. Both ends of a
 * connection within one host draw the same lot.
 */
#ifndef TAS_GROUP_H
#define TAS_GROUP_H

#include <net/sock.h>

#include "core/settings.h"

/* IPv4 addresses are mapped to IPv6. Ports are in host order. */
struct tas_ends {
	struct in6_addr local;
	struct in6_addr remote;
	u16 local_port;
	u16 remote_port;
};

void tas_group_init(void);
void tas_group_read_ends(const struct sock_common *skc, struct tas_ends *ends);
u8 tas_group_lot(const struct tas_ends *ends);
enum tcp_autosize_group tas_group_draw(const struct tas_settings *settings,
				       const struct sock_common *skc);

/* @skc is that of a full socket or of a request. */
static inline enum tcp_autosize_group tas_group_of(const struct tas_settings *settings,
						   const struct sock_common *skc)
{
	if (likely(!tas_settings_sample(settings) && !settings->skip.ports &&
		   !settings->skip.peers))
		return TCP_AUTOSIZE_GROUP_SIZED;
	return tas_group_draw(settings, skc);
}

#endif /* TAS_GROUP_H */
