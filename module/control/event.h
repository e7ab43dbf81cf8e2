/* SPDX-License-Identifier: GPL-2.0 */
/* What the netlink family tells its listeners. */
#ifndef TAS_EVENT_H
#define TAS_EVENT_H

#include <net/genetlink.h>

#include "core/rule.h"

enum tas_event_group { TAS_GROUP_EVENTS, TAS_GROUP_HISTORY, TAS_GROUP_CLOSINGS };

void tas_event_rule(enum tcp_autosize_cmd event, struct tas_rule *rule, int dir);
void tas_event_policy_removed(const struct tcp_autosize_ops *policy);
void tas_event_sock_stalled(struct sock *sk);
bool tas_event_send_journal(void);
void tas_event_open(const struct genl_family *registered);
void tas_event_close(void);

#endif /* TAS_EVENT_H */
