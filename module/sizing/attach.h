/* SPDX-License-Identifier: GPL-2.0 */
/* A connection's way under a rule and out again. All but the first two need the socket lock. */
#ifndef TAS_ATTACH_H
#define TAS_ATTACH_H

#include "core/conn.h"

enum tas_attach {
	TAS_ATTACH_DONE,
	TAS_ATTACH_DRAINING,	/* review it again soon */
	TAS_ATTACH_RETRY,	/* there was no memory for its state; sweep later */
};

bool tas_attach_is_settled(const struct sock *sk);
bool tas_attach_is_active(const struct tas_conn *conn);

enum tas_attach __must_check tas_attach_new(struct sock *sk);
enum tas_attach __must_check tas_attach_review(struct sock *sk, bool may_wait);
struct tas_conn *tas_attach_adopt(struct sock *sk, struct tas_conn *conn);
bool tas_attach_wake(struct tas_conn *conn);
bool tas_attach_rest(struct tas_conn *conn);
void tas_attach_release(struct tas_conn *conn);
void tas_attach_closed(struct tas_conn *conn);
void tas_attach_destroy(struct tas_conn *conn);

#endif /* TAS_ATTACH_H */
