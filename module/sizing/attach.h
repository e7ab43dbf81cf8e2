/* SPDX-License-Identifier: GPL-2.0 */
/* A connection's way under a rule and out again. All need the socket lock, unless they say so. */
#ifndef TAS_ATTACH_H
#define TAS_ATTACH_H

#include "core/conn.h"

enum tas_attach {
	TAS_ATTACH_DONE,
	TAS_ATTACH_DRAINING,	/* review it again soon */
	TAS_ATTACH_RETRY,	/* there was no memory for its state; sweep later */
};

bool tas_attach_is_settled(const struct sock *sk);	/* needs no lock */

enum tas_attach __must_check tas_attach_new(struct sock *sk);
enum tas_attach __must_check tas_attach_review(struct sock *sk, bool may_wait);
struct tas_conn *tas_attach_adopt(struct sock *sk, struct tas_conn *conn);
bool tas_attach_wake(struct tas_conn *conn);
bool tas_attach_rest(struct tas_conn *conn);
void tas_attach_release(struct tas_conn *conn);
void tas_attach_closed(struct tas_conn *conn);
void tas_attach_destroy(struct tas_conn *conn);

/* Whether the tick has anything to do for the connection. Needs no lock. */
static inline bool tas_attach_is_active(const struct tas_conn *conn)
{
	if (!READ_ONCE(conn->rule))
		return false;
	tas_for_each_dir(dir) {
		if (tas_buf_is_active(&conn->buf[dir]) ||
		    READ_ONCE(conn->buf[dir].activity) == TAS_BUF_NEW)
			return true;
	}
	/* No hook would tell us if its application chose another algorithm. */
	return conn->leaving || conn->switched;
}

#endif /* TAS_ATTACH_H */
