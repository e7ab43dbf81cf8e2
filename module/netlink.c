// SPDX-License-Identifier: GPL-2.0
/* The family itself, its events, and the two small dumps. */
#include <linux/module.h>

#include "compat.h"
#include "counters.h"
#include "netlink.h"
#include "registry.h"

/* A rule with the longest cgroup path. */
#define RULE_MESSAGE_MAX (PATH_MAX + 1024)

static struct genl_family family;

/* Events also come from the upkeep, which outlives the family. */
static DEFINE_MUTEX(notify_mutex);
static bool registered;

/* Return: the header of a new message in a dump, or NULL if the page is full. */
void *tas_netlink_begin(struct sk_buff *skb, struct netlink_callback *cb)
{
	const struct genlmsghdr *request = nlmsg_data(cb->nlh);

	return genlmsg_put(skb, NETLINK_CB(cb->skb).portid, cb->nlh->nlmsg_seq, &family,
			   NLM_F_MULTI, request->cmd);
}

/* Ends a message, or takes it back if it did not fit. */
int tas_netlink_end(struct sk_buff *skb, void *header, int err)
{
	if (!err) {
		genlmsg_end(skb, header);
		return 0;
	}
	genlmsg_cancel(skb, header);
	return err == -ENOMEM ? err : -EMSGSIZE;
}

/* Return: what a dump callback does, after it has stopped with @err. */
int tas_netlink_page(const struct sk_buff *skb, int err)
{
	return err == -EMSGSIZE && skb->len ? skb->len : err;
}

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
		void *header = tas_netlink_begin(skb, cb);
		int err = tas_netlink_end(skb, header, !header || counter_put(skb, cb->args[0]));

		if (err)
			return tas_netlink_page(skb, err);
	}
	return 0;
}

static int policy_put(struct sk_buff *skb, const struct tcp_autosize_ops *policy)
{
	return nla_put_string(skb, TCP_AUTOSIZE_A_POLICY_NAME, policy->name) ||
	       (tas_policy_serves(policy, TAS_SEND) &&
		nla_put_flag(skb, TCP_AUTOSIZE_A_POLICY_SEND)) ||
	       (tas_policy_serves(policy, TAS_RECV) &&
		nla_put_flag(skb, TCP_AUTOSIZE_A_POLICY_RECV)) ||
	       (!tas_policy_is_builtin(policy) && nla_put_flag(skb, TCP_AUTOSIZE_A_POLICY_BPF));
}

static int policy_dump(struct sk_buff *skb, struct netlink_callback *cb)
{
	unsigned long *index = (unsigned long *)&cb->args[0];
	const struct tcp_autosize_ops *policy;
	int err = 0;

	rcu_read_lock();
	while (!err && (policy = tas_registry_next(index))) {
		void *header = tas_netlink_begin(skb, cb);

		err = tas_netlink_end(skb, header, !header || policy_put(skb, policy));
		*index += !err;
	}
	rcu_read_unlock();
	return tas_netlink_page(skb, err);
}

static int rule_start(struct netlink_callback *cb)
{
	cb->min_dump_alloc = RULE_MESSAGE_MAX;
	return 0;
}

/* What an event is about: a policy, or else a rule. */
struct subject {
	const struct tcp_autosize_ops *policy;
	struct tas_rule *rule;
	int dir;
};

static int event_put(struct sk_buff *skb, enum tcp_autosize_cmd event,
		     const struct subject *subject)
{
	if (subject->policy)
		return policy_put(skb, subject->policy);
	return tas_netlink_rule_put(skb, subject->rule, NULL) ||
	       (event == TCP_AUTOSIZE_CMD_BUDGET_EXHAUSTED &&
		nla_put_u32(skb, TCP_AUTOSIZE_A_RULE_DIRECTION, subject->dir));
}

static void send_event(enum tcp_autosize_cmd event, const struct subject *subject)
{
	struct sk_buff *skb = genlmsg_new(RULE_MESSAGE_MAX, GFP_KERNEL);
	void *header = skb ? genlmsg_put(skb, 0, 0, &family, 0, event) : NULL;

	if (!header || event_put(skb, event, subject)) {
		nlmsg_free(skb);
		genl_set_err(&family, &init_net, 0, 0, -ENOBUFS);
		return;
	}
	genlmsg_end(skb, header);
	genlmsg_multicast(&family, skb, 0, 0, GFP_KERNEL);
}

static void notify(enum tcp_autosize_cmd event, const struct subject *subject)
{
	mutex_lock(&notify_mutex);
	if (registered && genl_has_listeners(&family, &init_net, 0))
		send_event(event, subject);
	mutex_unlock(&notify_mutex);
}

/* May sleep. @dir counts only for an exhausted budget. */
void tas_netlink_notify(enum tcp_autosize_cmd event, struct tas_rule *rule, int dir)
{
	notify(event, &(struct subject) { .rule = rule, .dir = dir });
}

void tas_netlink_policy_removed(const struct tcp_autosize_ops *policy)
{
	notify(TCP_AUTOSIZE_CMD_POLICY_REMOVED, &(struct subject) { .policy = policy });
}

#define NAME_POLICY { .type = NLA_NUL_STRING, .len = TCP_AUTOSIZE_NAME_LEN - 1 }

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
};

static const struct nla_policy rule_del_policy[] = {
	[TCP_AUTOSIZE_A_RULE_CGROUP_ID] = { .type = NLA_U64 },
	[TCP_AUTOSIZE_A_RULE_OWNER] = NAME_POLICY,
	[TCP_AUTOSIZE_A_RULE_IF_OWNER] = { .type = NLA_FLAG },
};

static const struct nla_policy sock_policy[] = {
	[TCP_AUTOSIZE_A_SOCK_CGROUP_ID] = { .type = NLA_U64 },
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

static const struct genl_multicast_group groups[] = {
	{ .name = TCP_AUTOSIZE_MCGRP_EVENTS, .flags = TAS_MCAST_CAP_NET_ADMIN },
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

static void set_registered(bool value)
{
	mutex_lock(&notify_mutex);
	registered = value;
	mutex_unlock(&notify_mutex);
}

int tas_netlink_init(void)
{
	int err = genl_register_family(&family);

	set_registered(!err);
	return err;
}

void tas_netlink_exit(void)
{
	set_registered(false);
	genl_unregister_family(&family);
}
