/* SPDX-License-Identifier: GPL-2.0 */
/* What the hooks report, and whether it calls for a decision. Each needs the socket lock. */
#ifndef TAS_TRIGGER_H
#define TAS_TRIGGER_H

#include "core/conn.h"

/* For these three, @conn is the socket's state, or NULL if the caller has not found one. */
void tas_trigger_on_write(struct sock *sk, struct tas_conn *conn, size_t bytes, bool spliced);
void tas_trigger_on_progress(struct tas_conn *conn);
void tas_trigger_on_segment(struct sock *sk, struct tas_conn *conn, struct sk_buff *skb);
void tas_trigger_on_shutdown(struct tas_conn *conn);
void tas_trigger_on_read(struct sock *sk, struct tas_conn *conn);

#endif /* TAS_TRIGGER_H */
