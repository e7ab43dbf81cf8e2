// SPDX-License-Identifier: GPL-2.0
#include <linux/slab.h>
#include <linux/sort.h>

#include "budget/accounting.h"
#include "control/change.h"
#include "control/event.h"
#include "control/tick.h"
#include "core/registry.h"
#include "hooks/hooks.h"
#include "sizing/sweep.h"

static bool any_rule_sizes_loopback(void)
{
	struct tas_rule *rule;

	for (unsigned long id = 0; (rule = tas_rule_peek(&id)); id++) {
		if (tas_rule_settings(rule)->loopback)
			return true;
	}
	return false;
}

/* Disarms what neither a rule nor a socket needs. */
static void trim_hooks(void)
{
	if (tas_rule_any_loopback)
		WRITE_ONCE(tas_rule_any_loopback, any_rule_sizes_loopback());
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
	tas_accounting_set_terms(rule);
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

static struct tas_rule *next_below(const struct tas_rule *top, unsigned long *id)
{
	struct tas_rule *rule;

	while ((rule = tas_rule_peek(id)) && (tas_rule_depth(rule) <= tas_rule_depth(top) ||
					      !cgroup_is_descendant(rule->cgroup, top->cgroup)))
		++*id;
	return rule;
}

/* Copies the rules that could be below @top, each before those below it. */
static int copy_below(const struct tas_rule *top, struct spares *copies)
{
	struct tas_rule *rule;
	size_t count = 0;

	for (unsigned long id = 1; next_below(top, &id); id++)
		count++;
	copies->rule = kvcalloc(count, sizeof(*copies->rule), GFP_KERNEL);
	if (!copies->rule)
		return -ENOMEM;
	for (unsigned long id = 1; count && (rule = next_below(top, &id)); id++) {
		rule = tas_rule_alloc(id, rule->cgroup, tas_rule_settings(rule));
		if (!rule)
			return -ENOMEM;
		tas_accounting_set_terms(rule);
		copies->rule[copies->count++] = rule;
	}
	sort(copies->rule, copies->count, sizeof(*copies->rule), by_depth, NULL);
	return 0;
}

/* After a change of @top: the @copies find their parents, and the connections their rules. */
static void settle_below(const struct tas_rule *top, struct spares *copies)
{
	for (size_t i = 0; i < copies->count; i++)
		copies->rule[i] = tas_rule_replace(copies->rule[i]);
	tas_sweep(top->cgroup);
	for (size_t i = 0; i < copies->count; i++) {
		retire(copies->rule[i]);
		abandon(copies->rule[i]);
	}
	kvfree(copies->rule);
}

/* What a rule is to become. */
struct wish {
	u64 id;
	struct cgroup *cgroup;
	const struct tas_settings *settings;
	struct tas_patterns *patterns;	/* if they change; NULL once taken over */
};

static void take_patterns(struct wish *wish)
{
	if (wish->patterns)
		tas_pattern_replace(wish->patterns);
	wish->patterns = NULL;
}

static int rule_create(struct wish *wish)
{
	struct tas_rule *rule = tas_rule_alloc(wish->id, wish->cgroup, wish->settings);
	struct spares below = {};
	int err;

	if (!rule)
		return -ENOMEM;
	tas_accounting_set_terms(rule);
	err = copy_below(rule, &below) ?: tas_rule_insert(rule);
	if (err) {
		spares_put(&below);
		tas_rule_put(rule);
		return err;
	}
	take_patterns(wish);
	settle_below(rule, &below);
	return 0;
}

/* Whether @rule, with these settings, keeps cgroups out of the pattern rule. */
static bool fences(const struct tas_rule *rule, const struct tas_settings *settings)
{
	const struct tas_rule *pattern_rule = tas_rule_find(TCP_AUTOSIZE_FLEET_ID);

	return pattern_rule && tas_rule_depth(rule) > tas_rule_depth(pattern_rule) &&
	       tas_rule_is_fence(settings) && !tas_pattern_member_level(rule->cgroup);
}

static int rule_update(struct tas_rule *rule, struct wish *wish)
{
	struct tas_settings *copy = kmemdup(wish->settings, sizeof(*copy), GFP_KERNEL);
	bool reparents = wish->patterns ||
			fences(rule, tas_rule_settings(rule)) != fences(rule, wish->settings);
	struct spares below = {};

	if (!copy || (reparents && copy_below(rule, &below))) {
		spares_put(&below);
		kfree(copy);
		return -ENOMEM;
	}
	copy = rcu_replace_pointer(rule->settings, copy, lockdep_is_held(&tas_mutex));
	kfree_rcu(copy, rcu);
	tas_accounting_set_terms(rule);
	take_patterns(wish);
	settle_below(rule, &below);
	return 0;
}

static int rule_set(struct wish *wish)
{
	struct tas_rule *rule = tas_rule_find(wish->id);
	int err = tas_hooks_raise(tas_hooks_for(wish->settings));

	if (wish->settings->loopback)
		WRITE_ONCE(tas_rule_any_loopback, true);
	if (!err)
		err = rule ? rule_update(rule, wish) : rule_create(wish);
	if (!err)
		tas_event_rule(TCP_AUTOSIZE_CMD_RULE_CHANGED, tas_rule_find(wish->id), 0);
	tas_tick_start();
	trim_hooks();
	return err;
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
	return rule_set(&(struct wish) { cgroup ? cgroup_id(cgroup) : 0, cgroup, settings });
}

/* The same for the pattern rule. It takes over @patterns, even if it fails. */
int tas_rule_set_patterns(struct cgroup *root, const struct tas_settings *settings,
			  struct tas_patterns *patterns)
{
	const struct tas_patterns *old =
		rcu_dereference_protected(tas_patterns, lockdep_is_held(&tas_mutex));
	struct wish wish = { TCP_AUTOSIZE_FLEET_ID, root, settings, patterns };
	int err;

	if (old && !strcmp(old->text, patterns->text)) {
		kvfree(patterns);
		wish.patterns = NULL;
	}
	err = rule_set(&wish);
	kvfree(wish.patterns);
	return err;
}

/*
 * @rule is not the host's. The rules below it keep it as their parent, unless they join or
 * leave the pattern rule. Only that can fail, for want of memory. The caller holds tas_mutex.
 */
int tas_rule_delete(struct tas_rule *rule)
{
	bool reparents = tas_rule_is_pattern(rule) ||
			(fences(rule, tas_rule_settings(rule)) && !tas_rule_cgroup_gone(rule));
	struct spares below = {};

	if (reparents && copy_below(rule, &below)) {
		spares_put(&below);
		return -ENOMEM;
	}
	tas_rule_erase(rule);
	retire(rule);
	settle_below(rule, &below);
	tas_event_rule(TCP_AUTOSIZE_CMD_RULE_DELETED, rule, 0);
	abandon(rule);
	trim_hooks();
	return 0;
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
	tas_accounting_set_terms(&tas_host_rule);
	mutex_unlock(&tas_mutex);
	tas_tick_init(upkeep);
}
