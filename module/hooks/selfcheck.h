/* SPDX-License-Identifier: GPL-2.0 */
/* The check that each hook really fires. */
#ifndef TAS_SELFCHECK_H
#define TAS_SELFCHECK_H

#include <net/sock.h>

#include "hooks/site.h"

/* The sockets are only compared, and are NULL outside a check. */
struct tas_selfcheck {
	const struct sock *client;
	const struct sock *listener;
	bool fired[TAS_SITES];
};

extern struct tas_selfcheck tas_selfcheck;

/* Each hook begins with this. @sk is the first argument that it was given. */
static __always_inline void tas_selfcheck_note(enum tas_site site, const struct sock *sk)
{
	bool listens = site == TAS_SITE_REQUEST || site == TAS_SITE_CHILD;

	if (unlikely(sk == (listens ? READ_ONCE(tas_selfcheck.listener) :
				      READ_ONCE(tas_selfcheck.client))))
		WRITE_ONCE(tas_selfcheck.fired[site], true);
}

int tas_selfcheck_run(enum tas_site last);
int tas_selfcheck_verdict(void);

#endif /* TAS_SELFCHECK_H */
