// SPDX-License-Identifier: GPL-2.0
/*
 * A lease remembers what its rule replaced, and puts that back when its socket closes. So even a
 * program that is killed leaves nothing behind. Any lasting change of the rule cancels the lease.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/notifier.h>

#include "control/change.h"
#include "control/lease.h"
#include "core/registry.h"
#include "sizing/congestion.h"

struct lease {
	struct list_head list;
	u64 id;
	/* The holder's socket. It keeps its namespace until it closes. */
	const struct net *net;
	u32 portid;
	/* Without "enable", there was no rule. Its policies may go, so they are kept by name. */
	struct tas_settings before;
	char policy[TAS_DIRS][TCP_AUTOSIZE_NAME_LEN];
	struct rcu_head rcu;
};

/* Written under tas_mutex. Every generic netlink socket that closes reads it, under RCU. */
static LIST_HEAD(leases);

static struct lease *find_by_rule(u64 id)
{
	struct lease *lease;

	lockdep_assert_held(&tas_mutex);
	list_for_each_entry(lease, &leases, list) {
		if (lease->id == id)
			return lease;
	}
	return NULL;
}

/* The result may be followed only under tas_mutex. */
static struct lease *find_by_holder(const struct netlink_notify *holder)
{
	struct lease *lease, *found = NULL;

	rcu_read_lock();
	list_for_each_entry_rcu(lease, &leases, list) {
		if (lease->net == holder->net && lease->portid == holder->portid)
			found = lease;
	}
	rcu_read_unlock();
	return found;
}

bool tas_lease_is_anothers(u64 id, struct genl_info *info)
{
	const struct lease *lease = find_by_rule(id);

	return lease && (lease->net != genl_info_net(info) || lease->portid != info->snd_portid);
}

/* As tas_rule_set(), for a cgroup whose rule no other socket has leased. */
int tas_lease_set(struct cgroup *cgroup, const struct tas_settings *settings,
		  struct genl_info *info)
{
	const struct tas_rule *rule = tas_rule_find(cgroup_id(cgroup));
	struct lease *lease;
	int err;

	if (find_by_rule(cgroup_id(cgroup)))
		return tas_rule_set(cgroup, settings);
	lease = kzalloc(sizeof(*lease), GFP_KERNEL);
	if (!lease)
		return -ENOMEM;
	lease->id = cgroup_id(cgroup);
	lease->net = genl_info_net(info);
	lease->portid = info->snd_portid;
	if (rule) {
		lease->before = *tas_rule_settings(rule);
		tas_for_each_dir(dir)
			strscpy(lease->policy[dir], lease->before.policy[dir]->name,
				TCP_AUTOSIZE_NAME_LEN);
	}

	err = tas_rule_set(cgroup, settings);
	if (err)
		kfree(lease);
	else
		list_add_rcu(&lease->list, &leases);
	return err;
}

static void forget(struct lease *lease)
{
	list_del_rcu(&lease->list);
	kfree_rcu(lease, rcu);
}

void tas_lease_cancel(u64 id)
{
	struct lease *lease = find_by_rule(id);

	if (lease)
		forget(lease);
}

static int put_back(struct lease *lease)
{
	struct tas_rule *rule = tas_rule_find(lease->id);
	struct tas_settings *before = &lease->before;

	if (!rule)
		return 0;
	if (!before->enable)
		return tas_rule_delete(rule);
	tas_for_each_dir(dir)
		before->policy[dir] = tas_registry_find(lease->policy[dir], dir) ?:
				      &tas_policy_auto;
	if (tas_congestion_check(before))
		before->send_hook = TCP_AUTOSIZE_HOOK_PACKET;
	return tas_rule_set(rule->cgroup, before);
}

static int on_netlink_event(struct notifier_block *block, unsigned long event, void *data)
{
	const struct netlink_notify *holder = data;
	struct lease *lease;

	if (event != NETLINK_URELEASE || holder->protocol != NETLINK_GENERIC ||
	    !find_by_holder(holder))
		return NOTIFY_DONE;
	mutex_lock(&tas_mutex);
	while ((lease = find_by_holder(holder))) {
		int err = put_back(lease);

		if (err)
			pr_warn("the temporary rule of cgroup %llu stays: error %d\n",
				lease->id, err);
		forget(lease);
	}
	mutex_unlock(&tas_mutex);
	return NOTIFY_DONE;
}

static struct notifier_block notifier = { .notifier_call = on_netlink_event };

int tas_lease_init(void)
{
	return netlink_register_notifier(&notifier);
}

/* No request can come any more. */
void tas_lease_exit(void)
{
	struct lease *lease, *next;

	netlink_unregister_notifier(&notifier);
	list_for_each_entry_safe(lease, next, &leases, list)
		forget(lease);
}
