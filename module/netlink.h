/* SPDX-License-Identifier: GPL-2.0 */
/* The generic netlink family; uapi/tcp_autosize.h is its manual. */
#ifndef TAS_NETLINK_H
#define TAS_NETLINK_H

#include <linux/cgroup.h>
#include <net/genetlink.h>

#include "rule.h"

int tas_netlink_init(void);
void tas_netlink_exit(void);
void tas_netlink_notify(enum tcp_autosize_cmd event, struct tas_rule *rule, int dir);
void tas_netlink_policy_removed(const struct tcp_autosize_ops *policy);

/* For the netlink_*.c files. */
void *tas_netlink_begin(struct sk_buff *skb, struct netlink_callback *cb);
int tas_netlink_end(struct sk_buff *skb, void *header, int err);
int tas_netlink_page(const struct sk_buff *skb, int err);

int tas_netlink_rule_set(struct sk_buff *skb, struct genl_info *info);
int tas_netlink_rule_del(struct sk_buff *skb, struct genl_info *info);
int tas_netlink_rule_dump(struct sk_buff *skb, struct netlink_callback *cb);
int tas_netlink_rule_put(struct sk_buff *skb, struct tas_rule *rule, struct cgroup *root);

int tas_netlink_sock_start(struct netlink_callback *cb);
int tas_netlink_sock_dump(struct sk_buff *skb, struct netlink_callback *cb);
int tas_netlink_sock_done(struct netlink_callback *cb);

/* The top of the caller's cgroup namespace. */
static inline struct cgroup *tas_netlink_cgroup_root(void)
{
	return current->nsproxy->cgroup_ns->root_cset->dfl_cgrp;
}

#endif /* TAS_NETLINK_H */
