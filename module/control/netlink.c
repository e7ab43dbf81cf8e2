// SPDX-License-Identifier: GPL-2.0
/* The family itself, and the two small dumps. */
#include <linux/module.h>

#include "control/event.h"
#include "control/lease.h"
#include "control/message.h"
#include "control/netlink.h"
#include "core/compat.h"
#include "core/counters.h"
#include "core/registry.h"

static int counter_put(struct sk_buff *skb, enum tas_counter counter)
{
	return nla_put_string(skb, TCP_AUTOSIZE_A_COUNTER_NAME, tas_counter_info[counter].name) ||
	       nla_put_string(skb, TCP_AUTOSIZE_A_COUNTER_HELP, tas_counter_info[counter].help) ||
	       nla_put_u64_64bit(skb, TCP_AUTOSIZE_A_COUNTER_VALUE, tas_counter_read(counter),
				 TCP_AUTOSIZE_A_COUNTER_PAD);
}

static int counter_dump(struct sk_buff *skb, struct netlink_callback *cb)
{
	for (; cb->args[0] < TAS_COUNTERS; cb->args[0]++) {
		void *header = tas_message_begin(skb, cb);
		int err = tas_message_end(skb, header, !header || counter_put(skb, cb->args[0]));

		if (err)
			return tas_message_page(skb, err);
	}
	return 0;
}

static int policy_dump(struct sk_buff *skb, struct netlink_callback *cb)
{
	unsigned long *index = (unsigned long *)&cb->args[0];
	const struct tcp_autosize_ops *policy;
	int err = 0;

	rcu_read_lock();
	while (!err && (policy = tas_registry_next(index))) {
		void *header = tas_message_begin(skb, cb);

		err = tas_message_end(skb, header, !header || tas_message_put_policy(skb, policy));
		*index += !err;
	}
	rcu_read_unlock();
	return tas_message_page(skb, err);
}

static int rule_start(struct netlink_callback *cb)
{
	cb->min_dump_alloc = TAS_MESSAGE_RULE_MAX;
	return 0;
}

#define NAME_POLICY { .type = NLA_NUL_STRING, .len = TCP_AUTOSIZE_NAME_LEN - 1 }
#define SKIP_POLICY(list) { .type = NLA_BINARY, .len = sizeof_field(struct tas_skips, list) }

/* The ranges of sizes are checked by tas_settings_check(), which can name them. */
static const struct nla_policy rule_set_policy[] = {
	[TCP_AUTOSIZE_A_RULE_CGROUP_ID] = { .type = NLA_U64 },
	[TCP_AUTOSIZE_A_RULE_SEND_POLICY] = NAME_POLICY,
	[TCP_AUTOSIZE_A_RULE_RECV_POLICY] = NAME_POLICY,
	[TCP_AUTOSIZE_A_RULE_SHARE] = NLA_POLICY_MAX(NLA_U32, TCP_AUTOSIZE_SHARE_PQ),
	[TCP_AUTOSIZE_A_RULE_SEND_BUDGET] = { .type = NLA_U64 },
	[TCP_AUTOSIZE_A_RULE_RECV_BUDGET] = { .type = NLA_U64 },
	[TCP_AUTOSIZE_A_RULE_MAX_BUF] = { .type = NLA_U64 },
	[TCP_AUTOSIZE_A_RULE_APP_BUFFERS] = NLA_POLICY_MAX(NLA_U32, TCP_AUTOSIZE_APP_OVERRIDE),
	[TCP_AUTOSIZE_A_RULE_OBSERVE] = { .type = NLA_FLAG },
	[TCP_AUTOSIZE_A_RULE_OWNER] = NAME_POLICY,
	[TCP_AUTOSIZE_A_RULE_IF_OWNER] = { .type = NLA_FLAG },
	[TCP_AUTOSIZE_A_RULE_SEND_HOOK] = NLA_POLICY_MAX(NLA_U32, TCP_AUTOSIZE_HOOK_CONGESTION),
	[TCP_AUTOSIZE_A_RULE_PATTERNS] = {
		.type = NLA_NUL_STRING, .len = TCP_AUTOSIZE_PATTERNS_LEN - 1
	},
	[TCP_AUTOSIZE_A_RULE_AT_MOST] = { .type = NLA_FLAG },
	[TCP_AUTOSIZE_A_RULE_WHOLE_HOST] = { .type = NLA_FLAG },
	[TCP_AUTOSIZE_A_RULE_WINDOW_SCALE] = NLA_POLICY_MAX(NLA_U32, TCP_AUTOSIZE_SCALE_KERNEL),
	[TCP_AUTOSIZE_A_RULE_STAY_IN_FLEET] = { .type = NLA_FLAG },
	[TCP_AUTOSIZE_A_RULE_SAMPLE] = { .type = NLA_U32 },
	[TCP_AUTOSIZE_A_RULE_LOT_OFFSET] = NLA_POLICY_MAX(NLA_U32, TCP_AUTOSIZE_LOTS - 1),
	[TCP_AUTOSIZE_A_RULE_SKIP_PORTS] = SKIP_POLICY(port),
	[TCP_AUTOSIZE_A_RULE_SKIP_PEERS] = SKIP_POLICY(peer),
	[TCP_AUTOSIZE_A_RULE_TEMPORARY] = { .type = NLA_FLAG },
	[TCP_AUTOSIZE_A_RULE_LOOPBACK] = { .type = NLA_FLAG },
};

static const struct nla_policy rule_del_policy[] = {
	[TCP_AUTOSIZE_A_RULE_CGROUP_ID] = { .type = NLA_U64 },
	[TCP_AUTOSIZE_A_RULE_OWNER] = NAME_POLICY,
	[TCP_AUTOSIZE_A_RULE_IF_OWNER] = { .type = NLA_FLAG },
	[TCP_AUTOSIZE_A_RULE_WHOLE_HOST] = { .type = NLA_FLAG },
	[TCP_AUTOSIZE_A_RULE_WINDOW_SCALE] = NLA_POLICY_MAX(NLA_U32, TCP_AUTOSIZE_SCALE_KERNEL),
	[TCP_AUTOSIZE_A_RULE_STAY_IN_FLEET] = { .type = NLA_FLAG },
};

static const struct nla_policy rule_get_policy[] = {
	[TCP_AUTOSIZE_A_RULE_WHOLE_HOST] = { .type = NLA_FLAG },
	[TCP_AUTOSIZE_A_RULE_WINDOW_SCALE] = NLA_POLICY_MAX(NLA_U32, TCP_AUTOSIZE_SCALE_KERNEL),
	[TCP_AUTOSIZE_A_RULE_STAY_IN_FLEET] = { .type = NLA_FLAG },
};

static const struct nla_policy sock_policy[] = {
	[TCP_AUTOSIZE_A_SOCK_CGROUP_ID] = { .type = NLA_U64 },
	[TCP_AUTOSIZE_A_SOCK_WHOLE_HOST] = { .type = NLA_FLAG },
};

/* GENL_ADMIN_PERM would refuse without a word, so the handlers check for themselves. */
static const struct genl_ops ops[] = {
	{
		.cmd = TCP_AUTOSIZE_CMD_RULE_SET,
		.doit = tas_netlink_rule_set,
		.policy = rule_set_policy,
		.maxattr = ARRAY_SIZE(rule_set_policy) - 1,
	}, {
		.cmd = TCP_AUTOSIZE_CMD_RULE_DEL,
		.doit = tas_netlink_rule_del,
		.policy = rule_del_policy,
		.maxattr = ARRAY_SIZE(rule_del_policy) - 1,
	}, {
		.cmd = TCP_AUTOSIZE_CMD_RULE_GET,
		.start = rule_start,
		.dumpit = tas_netlink_rule_dump,
		.policy = rule_get_policy,
		.maxattr = ARRAY_SIZE(rule_get_policy) - 1,
	}, {
		.cmd = TCP_AUTOSIZE_CMD_SOCK_GET,
		.start = tas_netlink_sock_start,
		.dumpit = tas_netlink_sock_dump,
		.done = tas_netlink_sock_done,
		.policy = sock_policy,
		.maxattr = ARRAY_SIZE(sock_policy) - 1,
	}, {
		.cmd = TCP_AUTOSIZE_CMD_COUNTER_GET,
		.dumpit = counter_dump,
	}, {
		.cmd = TCP_AUTOSIZE_CMD_POLICY_GET,
		.dumpit = policy_dump,
	},
};

#define ADMIN_GROUP(text) { .name = text, .flags = TAS_MCAST_CAP_NET_ADMIN }

static const struct genl_multicast_group groups[] = {
	[TAS_GROUP_EVENTS] = ADMIN_GROUP(TCP_AUTOSIZE_MCGRP_EVENTS),
	[TAS_GROUP_HISTORY] = ADMIN_GROUP(TCP_AUTOSIZE_MCGRP_HISTORY),
	[TAS_GROUP_CLOSINGS] = ADMIN_GROUP(TCP_AUTOSIZE_MCGRP_CLOSINGS),
};

static struct genl_family family __ro_after_init = {
	.name = TCP_AUTOSIZE_GENL_NAME,
	.version = TCP_AUTOSIZE_GENL_VERSION,
	.module = THIS_MODULE,
	.netnsok = true,
	.parallel_ops = true,
	.ops = ops,
	.n_ops = ARRAY_SIZE(ops),
	.mcgrps = groups,
	.n_mcgrps = ARRAY_SIZE(groups),
};

int tas_netlink_init(void)
{
	int err = tas_lease_init();

	if (err)
		return err;
	tas_message_init(&family);
	err = genl_register_family(&family);
	if (err)
		tas_lease_exit();
	else
		tas_event_open(&family);
	return err;
}

void tas_netlink_exit(void)
{
	tas_event_close();
	genl_unregister_family(&family);
	tas_lease_exit();
}
