/* SPDX-License-Identifier: GPL-2.0 */
/* The parts that netlink dumps and events are made of. */
#ifndef TAS_MESSAGE_H
#define TAS_MESSAGE_H

#include <net/genetlink.h>

#include "core/rule.h"

/* A rule that skips all it can, with the longest cgroup path or the longest patterns. */
#define TAS_MESSAGE_RULE_MAX	(PATH_MAX + 1024 + sizeof(struct tas_skips))
#define TAS_MESSAGE_RECORD_MAX	384

struct tas_record;

void tas_message_init(const struct genl_family *ours);
void *tas_message_begin(struct sk_buff *skb, struct netlink_callback *cb);
int tas_message_end(struct sk_buff *skb, void *header, int err);
int tas_message_page(const struct sk_buff *skb, int err);

int tas_message_put_sock(struct sk_buff *skb, struct sock *sk);
int tas_message_put_record(struct sk_buff *skb, const struct tas_record *record);
int tas_message_put_policy(struct sk_buff *skb, const struct tcp_autosize_ops *policy);
int tas_message_put_rule(struct sk_buff *skb, struct tas_rule *rule, struct cgroup *root);

#endif /* TAS_MESSAGE_H */
