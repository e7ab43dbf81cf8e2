// SPDX-License-Identifier: GPL-2.0
#include <linux/slab.h>

#include "budget/budget.h"
#include "control/change.h"
#include "control/event.h"
#include "control/tick.h"
#include "core/registry.h"
#include "hooks/hooks.h"
#include "sizing/sweep.h"

/* Disarms what neither a rule nor a socket's choice needs. */
static void trim_hooks(void)
{
	if (tas_hooks_lower(tas_hooks_needed()))
		return;
	/* The tick may have stopped, and a handshake may have been passed over. */
	tas_tick_start();
	tas_sweep_later();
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
	struct tas_rule *rule = kzalloc(sizeof(*rule), GFP_KERNEL);
	int err;

	if (!rule)
		return -ENOMEM;
	rule->cgroup = cgroup;
	rule->id = cgroup_id(cgroup);
	refcount_set(&rule->refs, 1);
	RCU_INIT_POINTER(rule->settings, settings);
	rule_set_budgets(rule);

	err = tas_rule_insert(rule);
	if (err) {
		kfree(rule);
		return err;
	}
	cgroup_get(cgroup);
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
	err = tas_hooks_raise(tas_hooks_for(settings));
	if (!err && tas_rule_find(id))
		rule_update(tas_rule_find(id), copy);
	else if (!err)
		err = rule_create(cgroup, copy);

	if (err) {
		kfree(copy);
	} else {
		tas_sweep(cgroup);
		tas_event_rule(TCP_AUTOSIZE_CMD_RULE_CHANGED, tas_rule_find(id), 0);
	}
	tas_tick_start();
	trim_hooks();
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
	tas_rule_erase(rule);
	tas_sweep(rule->cgroup);
	tas_event_rule(TCP_AUTOSIZE_CMD_RULE_DELETED, rule, 0);
	/* A socket that the sweep missed keeps the rule, and may outlive a BPF policy. */
	tas_for_each_dir(dir)
		WRITE_ONCE(settings_in_place(rule)->policy[dir], &tas_policy_off);
	tas_rule_put(rule);
	trim_hooks();
}

/*
 * Moves every rule that names @policy to "auto". On return nothing uses @policy. The
 * caller holds tas_mutex.
 */
void tas_rule_forget_policy(const struct tcp_autosize_ops *policy)
{
	struct tas_rule *rule;

	for (unsigned long id = 0; (rule = tas_rule_peek(&id)); id++) {
		struct tas_settings *settings = settings_in_place(rule);

		if (settings->policy[TAS_SEND] != policy && settings->policy[TAS_RECV] != policy)
			continue;
		tas_for_each_dir(dir) {
			if (settings->policy[dir] == policy)
				WRITE_ONCE(settings->policy[dir], &tas_policy_auto);
		}
		tas_event_rule(TCP_AUTOSIZE_CMD_RULE_CHANGED, rule, 0);
	}
	synchronize_rcu();
	tas_sweep(NULL);
}

/* For unloading: from now on neither a rule nor a socket option counts. */
void tas_rule_withdraw_all(void)
{
	mutex_lock(&tas_mutex);
	tas_rule_withdraw();
	tas_sweep(NULL);
	mutex_unlock(&tas_mutex);
}

/* Deletes the rules of cgroups that have gone, and trims the hooks. */
static void upkeep(struct work_struct *work)
{
	struct tas_rule *rule;

	mutex_lock(&tas_mutex);
	for (unsigned long id = 0; (rule = tas_rule_next(&id)); id++) {
		if (tas_rule_cgroup_gone(rule))
			tas_rule_delete(rule);
		tas_rule_put(rule);
	}
	trim_hooks();
	mutex_unlock(&tas_mutex);
}

/* After tas_rule_init(), and before anything can change a rule. */
void tas_change_init(void)
{
	rule_set_budgets(&tas_host_rule);
	tas_tick_init(upkeep);
}
