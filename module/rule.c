// SPDX-License-Identifier: GPL-2.0
#include <linux/memcontrol.h>
#include <linux/xarray.h>

#include "congestion.h"
#include "netlink.h"
#include "registry.h"
#include "rule.h"
#include "sweep.h"
#include "tick.h"

DEFINE_MUTEX(tas_mutex); /* See conn.h. */
struct tas_rule tas_host_rule;

/* By id; the host's rule is always the first. */
static DEFINE_XARRAY(rules);
static unsigned int cgroup_rules;
static bool withdrawn;

/* Return: the nearest rule, or NULL. The caller holds RCU. */
struct tas_rule *tas_rule_covering(const struct sock *sk)
{
	struct cgroup *cgroup = READ_ONCE(cgroup_rules) ? tas_sock_cgroup(sk) : NULL;

	if (tas_rule_withdrawn())
		return NULL;
	for (; cgroup; cgroup = cgroup_parent(cgroup)) {
		struct tas_rule *rule = xa_load(&rules, cgroup_id(cgroup));

		if (rule)
			return rule;
	}
	return tas_rule_settings(&tas_host_rule)->enable ? &tas_host_rule : NULL;
}

/* The caller holds tas_mutex. */
struct tas_rule *tas_rule_find(u64 id)
{
	return xa_load(&rules, id);
}

/* The host's rule is not counted: every connection would write one cache line. */
bool tas_rule_get(struct tas_rule *rule)
{
	return !rule->cgroup || refcount_inc_not_zero(&rule->refs);
}

static void rule_free(struct rcu_head *rcu)
{
	struct tas_rule *rule = container_of(rcu, struct tas_rule, rcu);

	cgroup_put(rule->cgroup);
	kfree(rcu_dereference_protected(rule->settings, true));
	kfree(rule);
}

void tas_rule_put(struct tas_rule *rule)
{
	if (rule && rule->cgroup && refcount_dec_and_test(&rule->refs))
		call_rcu(&rule->rcu, rule_free);
}

/* Return: the first rule from *@id on, with a reference, and its id; or NULL. */
struct tas_rule *tas_rule_next(unsigned long *id)
{
	struct tas_rule *rule;

	rcu_read_lock();
	while ((rule = xa_find(&rules, id, ULONG_MAX, XA_PRESENT)) && !tas_rule_get(rule))
		++*id;
	rcu_read_unlock();
	return rule;
}

static enum tas_hooks hooks_for(const struct tas_settings *settings)
{
	if (!settings->enable)
		return TAS_HOOKS_NONE;
	if (settings->policy[TAS_RECV] == &tas_policy_off &&
	    (settings->policy[TAS_SEND] == &tas_policy_off || tas_congestion_wanted(settings)))
		return TAS_HOOKS_CONNECTIONS;
	return TAS_HOOKS_PACKETS;
}

/* Return: the hooks that the rules need between them. */
enum tas_hooks tas_rule_hooks(void)
{
	enum tas_hooks level = TAS_HOOKS_NONE;
	struct tas_rule *rule;
	unsigned long id;

	rcu_read_lock();
	xa_for_each(&rules, id, rule) {
		level = max(level, hooks_for(tas_rule_settings(rule)));
		if (level == TAS_HOOKS_PACKETS)
			break;
	}
	rcu_read_unlock();
	return level;
}

/* A quarter of the nearest memory.max for each direction leaves the rest half. */
u64 tas_memcg_budget(struct cgroup_subsys_state *css)
{
	u64 pages = PAGE_COUNTER_MAX;

#ifdef CONFIG_MEMCG
	for (; css; css = css->parent)
		pages = tas_min(pages, READ_ONCE(mem_cgroup_from_css(css)->memory.max));
#endif
	return pages * PAGE_SIZE / 4;
}

static u64 cgroup_derived_budget(struct cgroup *cgroup)
{
	struct cgroup_subsys_state *css = NULL;

#ifdef CONFIG_MEMCG
	for (; cgroup && !css; cgroup = cgroup_parent(cgroup))
		css = rcu_dereference(cgroup->subsys[memory_cgrp_id]);
#endif
	return tas_memcg_budget(css);
}

/* Both directions together stay a quarter below the start of tcp_mem pressure. */
static u64 host_derived_budget(void)
{
	long pages = clamp_t(long, READ_ONCE(tcp_prot.sysctl_mem[1]), 0,
			     TCP_AUTOSIZE_BUDGET_MAX / PAGE_SIZE);

	return pages * PAGE_SIZE * 3 / 8;
}

/* Return: the budget in force, named or derived. */
u64 tas_rule_budget(const struct tas_rule *rule, int dir)
{
	u64 budget;

	rcu_read_lock();
	budget = tas_rule_settings(rule)->budget[dir];
	if (!budget) {
		budget = tas_rule_settings(&tas_host_rule)->budget[dir] ?: host_derived_budget();
		budget = min(budget, cgroup_derived_budget(rule->cgroup));
	}
	rcu_read_unlock();
	return budget;
}

static void rule_set_budgets(struct tas_rule *rule)
{
	tas_for_each_dir(dir) {
		tas_pool_set_terms(&rule->pools[dir], rule, dir);
		tas_pool_set_terms(&tas_host_pools[dir], &tas_host_rule, dir);
	}
}

static int rule_create(struct cgroup *cgroup, struct tas_settings *settings)
{
	struct tas_rule *rule;
	int err;

	if (cgroup_rules >= TCP_AUTOSIZE_RULES_MAX)
		return -ENOSPC;
	rule = kzalloc(sizeof(*rule), GFP_KERNEL);
	if (!rule)
		return -ENOMEM;
	rule->cgroup = cgroup;
	rule->id = cgroup_id(cgroup);
	refcount_set(&rule->refs, 1);
	RCU_INIT_POINTER(rule->settings, settings);
	rule_set_budgets(rule);

	err = xa_insert(&rules, rule->id, rule, GFP_KERNEL);
	if (err) {
		kfree(rule);
		return err;
	}
	cgroup_get(cgroup);
	WRITE_ONCE(cgroup_rules, cgroup_rules + 1);
	return 0;
}

static void rule_update(struct tas_rule *rule, struct tas_settings *settings)
{
	struct tas_settings *old;

	old = rcu_replace_pointer(rule->settings, settings, lockdep_is_held(&tas_mutex));
	kfree_rcu(old, rcu);
	rule_set_budgets(rule);
}

/**
 * tas_rule_set - create or replace a rule, and bring connections under it
 * @cgroup: the rule's cgroup, or NULL for the host
 * @settings: checked settings, which are copied
 *
 * The caller holds tas_mutex.
 *
 * Return: 0, or an error after which nothing has changed.
 */
int tas_rule_set(struct cgroup *cgroup, const struct tas_settings *settings)
{
	struct tas_settings *copy = kmemdup(settings, sizeof(*settings), GFP_KERNEL);
	u64 id = cgroup ? cgroup_id(cgroup) : 0;
	int err;

	if (!copy)
		return -ENOMEM;
	err = tas_hooks_raise(hooks_for(settings));
	if (!err && tas_rule_find(id))
		rule_update(tas_rule_find(id), copy);
	else if (!err)
		err = rule_create(cgroup, copy);

	if (err) {
		kfree(copy);
	} else {
		tas_sweep(cgroup);
		tas_netlink_notify(TCP_AUTOSIZE_CMD_RULE_CHANGED, tas_rule_find(id), 0);
	}
	tas_tick_start();
	tas_hooks_trim();
	return err;
}

/* What cannot fail must not allocate, so a policy that is going is replaced in place. */
static struct tas_settings *settings_in_place(struct tas_rule *rule)
{
	return rcu_dereference_protected(rule->settings, lockdep_is_held(&tas_mutex));
}

/* @rule is a cgroup's. The caller holds tas_mutex. */
void tas_rule_delete(struct tas_rule *rule)
{
	xa_erase(&rules, rule->id);
	WRITE_ONCE(cgroup_rules, cgroup_rules - 1);
	tas_sweep(rule->cgroup);
	tas_netlink_notify(TCP_AUTOSIZE_CMD_RULE_DELETED, rule, 0);
	/* A socket that the sweep missed keeps the rule, and may outlive a BPF policy. */
	tas_for_each_dir(dir)
		WRITE_ONCE(settings_in_place(rule)->policy[dir], &tas_policy_off);
	tas_rule_put(rule);
	tas_hooks_trim();
}

/*
 * Moves every rule that names @policy to "auto". On return nothing uses @policy. The
 * caller holds tas_mutex.
 */
void tas_rule_forget_policy(const struct tcp_autosize_ops *policy)
{
	struct tas_rule *rule;
	unsigned long id;

	xa_for_each(&rules, id, rule) {
		struct tas_settings *settings = settings_in_place(rule);

		if (settings->policy[TAS_SEND] != policy && settings->policy[TAS_RECV] != policy)
			continue;
		tas_for_each_dir(dir) {
			if (settings->policy[dir] == policy)
				WRITE_ONCE(settings->policy[dir], &tas_policy_auto);
		}
		tas_netlink_notify(TCP_AUTOSIZE_CMD_RULE_CHANGED, rule, 0);
	}
	synchronize_rcu();
	tas_sweep(NULL);
}

/* For unloading: from now on neither a rule nor a socket option counts. */
void tas_rule_withdraw_all(void)
{
	mutex_lock(&tas_mutex);
	WRITE_ONCE(withdrawn, true);
	tas_sweep(NULL);
	mutex_unlock(&tas_mutex);
}

bool tas_rule_withdrawn(void)
{
	return READ_ONCE(withdrawn);
}

int tas_rule_init(void)
{
	struct tas_settings *settings = kmalloc(sizeof(*settings), GFP_KERNEL);
	int err;

	if (!settings)
		return -ENOMEM;
	tas_settings_init(settings);
	RCU_INIT_POINTER(tas_host_rule.settings, settings);
	rule_set_budgets(&tas_host_rule);
	err = xa_insert(&rules, 0, &tas_host_rule, GFP_KERNEL);
	if (err)
		kfree(settings);
	return err;
}

void tas_rule_exit(void)
{
	struct tas_rule *rule;
	unsigned long id;

	xa_for_each(&rules, id, rule)
		tas_rule_put(rule);
	xa_destroy(&rules);
	kfree(rcu_dereference_protected(tas_host_rule.settings, true));
	rcu_barrier();
}
