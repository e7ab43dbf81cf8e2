/* SPDX-License-Identifier: GPL-2.0 */
/* A connection's way under a rule and out again. All but the first need the socket lock. */
#ifndef TAS_ATTACH_H
#define TAS_ATTACH_H

#include "conn.h"

bool tas_attach_is_settled(const struct sock *sk);
void tas_attach_new(struct sock *sk);
bool tas_attach_review(struct sock *sk, bool may_wait);
void tas_attach_release(struct tas_conn *conn);
void tas_attach_closed(struct tas_conn *conn);

#endif /* TAS_ATTACH_H */
