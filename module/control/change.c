// SPDX-License-Identifier: GPL-2.0
#include <linux/slab.h>
#include <linux/sort.h>

#include "budget/census.h"
#include "control/change.h"
#include "control/event.h"
#include "control/tick.h"
#include "core/registry.h"
#include "hooks/hooks.h"
#include "sizing/sweep.h"

/* Disarms what neither a rule nor a socket needs. */
static void trim_hooks(void)
{
	if (tas_sweep_is_unfinished() || tas_hooks_lower(tas_hooks_needed()))
		return;
	/* The tick may have stopped, and a handshake may have been passed over. */
	tas_tick_start();
	tas_sweep_later();
}

/* What cannot fail must not allocate, so a policy that is going is replaced in place. */
static struct tas_settings *settings_in_place(struct tas_rule *rule)
{
	return rcu_dereference_protected(rule->settings, lockdep_is_held(&tas_mutex));
}

static void retire(struct tas_rule *rule)
{
	WRITE_ONCE(rule->retired, true);
	tas_census_set_terms(rule);
}

/* A socket that the sweep has missed keeps the rule, and may outlive a BPF policy. */
static void abandon(struct tas_rule *rule)
{
	WRITE_ONCE(rule->abandoned, true);
	tas_for_each_dir(dir)
		WRITE_ONCE(settings_in_place(rule)->policy[dir], &tas_policy_off);
	tas_rule_put(rule);
}

/* Rules that are in no table. */
struct spares {
	struct tas_rule **rule;
	size_t count;
};

static void spares_put(struct spares *spares)
{
	while (spares->count)
		tas_rule_put(spares->rule[--spares->count]);
	kvfree(spares->rule);
}

static int by_depth(const void *a, const void *b)
{
	return tas_rule_depth(*(struct tas_rule *const *)a) -
	       tas_rule_depth(*(struct tas_rule *const *)b);
}

static struct tas_rule *next_below(struct cgroup *cgroup, unsigned long *id)
{
	struct tas_rule *rule;

	while ((rule = tas_rule_peek(id)) && !cgroup_is_descendant(rule->cgroup, cgroup))
		++*id;
	return rule;
}

/* Copies the rules below @cgroup, each before those below it. */
static int copy_below(struct cgroup *cgroup, struct spares *copies)
{
	struct tas_rule *rule;
	size_t count = 0;

	for (unsigned long id = 1; next_below(cgroup, &id); id++)
		count++;
	copies->rule = kvcalloc(count, sizeof(*copies->rule), GFP_KERNEL);
	if (!copies->rule)
		return -ENOMEM;
	for (unsigned long id = 1; count && (rule = next_below(cgroup, &id)); id++) {
		rule = tas_rule_alloc(rule->cgroup, tas_rule_settings(rule));
		if (!rule)
			return -ENOMEM;
		tas_census_set_terms(rule);
		copies->rule[copies->count++] = rule;
	}
	sort(copies->rule, copies->count, sizeof(*copies->rule), by_depth, NULL);
	return 0;
}

static int rule_create(struct cgroup *cgroup, const struct tas_settings *settings)
{
	struct tas_rule *rule = tas_rule_alloc(cgroup, settings);
	struct spares below = {};
	int err;

	if (!rule)
		return -ENOMEM;
	tas_census_set_terms(rule);
	err = copy_below(cgroup, &below) ?: tas_rule_insert(rule);
	if (err) {
		spares_put(&below);
		tas_rule_put(rule);
		return err;
	}

	for (size_t i = 0; i < below.count; i++)
		below.rule[i] = tas_rule_replace(below.rule[i]);
	tas_sweep(cgroup);
	for (size_t i = 0; i < below.count; i++) {
		retire(below.rule[i]);
		abandon(below.rule[i]);
	}
	kvfree(below.rule);
	return 0;
}

static int rule_update(struct tas_rule *rule, const struct tas_settings *settings)
{
	struct tas_settings *copy = kmemdup(settings, sizeof(*settings), GFP_KERNEL);

	if (!copy)
		return -ENOMEM;
	copy = rcu_replace_pointer(rule->settings, copy, lockdep_is_held(&tas_mutex));
	kfree_rcu(copy, rcu);
	tas_census_set_terms(rule);
	tas_sweep(rule->cgroup);
	return 0;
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
	u64 id = cgroup ? cgroup_id(cgroup) : 0;
	struct tas_rule *rule = tas_rule_find(id);
	int err = tas_hooks_raise(tas_hooks_for(settings));

	if (!err)
		err = rule ? rule_update(rule, settings) : rule_create(cgroup, settings);
	if (!err)
		tas_event_rule(TCP_AUTOSIZE_CMD_RULE_CHANGED, tas_rule_find(id), 0);
	tas_tick_start();
	trim_hooks();
	return err;
}

/* @rule is a cgroup's. The rules below it keep it as their parent. The caller holds tas_mutex. */
void tas_rule_delete(struct tas_rule *rule)
{
	tas_rule_erase(rule);
	retire(rule);
	tas_sweep(rule->cgroup);
	tas_event_rule(TCP_AUTOSIZE_CMD_RULE_DELETED, rule, 0);
	abandon(rule);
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
	mutex_lock(&tas_mutex);
	tas_census_set_terms(&tas_host_rule);
	mutex_unlock(&tas_mutex);
	tas_tick_init(upkeep);
}
