/* SPDX-License-Identifier: GPL-2.0 */
/* The generic netlink family; uapi/tcp_autosize.h is its manual. */
#ifndef TAS_NETLINK_H
#define TAS_NETLINK_H

#include <linux/cgroup.h>
#include <net/genetlink.h>

int tas_netlink_init(void);
void tas_netlink_exit(void);

/* The family's operations, in netlink_rule.c and netlink_sock.c. */
int tas_netlink_rule_set(struct sk_buff *skb, struct genl_info *info);
int tas_netlink_rule_del(struct sk_buff *skb, struct genl_info *info);
int tas_netlink_rule_dump(struct sk_buff *skb, struct netlink_callback *cb);

int tas_netlink_sock_start(struct netlink_callback *cb);
int tas_netlink_sock_dump(struct sk_buff *skb, struct netlink_callback *cb);
int tas_netlink_sock_done(struct netlink_callback *cb);

/* The top of the caller's cgroup namespace. */
static inline struct cgroup *tas_netlink_cgroup_root(void)
{
	return current->nsproxy->cgroup_ns->root_cset->dfl_cgrp;
}

/* Whether the caller may list the connections of other network namespaces. */
static inline bool tas_netlink_sees_all(const struct netlink_callback *cb)
{
	return net_eq(sock_net(cb->skb->sk), &init_net) && netlink_capable(cb->skb, CAP_NET_ADMIN);
}

#endif /* TAS_NETLINK_H */
