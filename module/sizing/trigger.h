/* SPDX-License-Identifier: GPL-2.0 */
/* What the hooks report, and whether it calls for a decision. Each needs the socket lock. */
#ifndef TAS_TRIGGER_H
#define TAS_TRIGGER_H

#include "core/conn.h"

void tas_trigger_on_write(struct sock *sk, size_t bytes);
void tas_trigger_on_progress(struct tas_conn *conn);
void tas_trigger_on_segment(struct sock *sk, const struct sk_buff *skb);
void tas_trigger_on_shutdown(struct tas_conn *conn);
void tas_trigger_on_read(struct sock *sk);

#endif /* TAS_TRIGGER_H */
