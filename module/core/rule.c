// SPDX-License-Identifier: GPL-2.0
#include <linux/slab.h>
#include <linux/xarray.h>

#include "core/registry.h"
#include "core/rule.h"

DEFINE_MUTEX(tas_mutex); /* See conn.h. */
struct tas_rule tas_host_rule;
bool tas_rule_any_loopback __read_mostly;
u32 tas_rule_marks[TAS_RULE_MARKS] __read_mostly;

/* By id; the host's rule is always the first. */
static DEFINE_XARRAY(rules);
/* Apart, because its id would add levels to every lookup. It is always the last. */
static struct tas_rule __rcu *pattern_rule;
static unsigned int cgroup_rules;	/* with the pattern rule */
static bool withdrawn;

static struct tas_rule *the_pattern_rule(void)
{
	return rcu_dereference_check(pattern_rule, lockdep_is_held(&tas_mutex));
}

/* Return: the rule of @cgroup or of its nearest ancestor, or else the host's. */
static struct tas_rule *nearest_by_cgroup(struct cgroup *cgroup)
{
	for (; cgroup; cgroup = cgroup_parent(cgroup)) {
		struct tas_rule *rule;

		if (!tas_rule_may_exist(cgroup))
			continue;
		rule = xa_load(&rules, cgroup_id(cgroup));
		if (rule)
			return rule;
	}
	return &tas_host_rule;
}

/* Return: the nearest rule above that is still in force; NULL for the host's. */
struct tas_rule *tas_rule_parent(const struct tas_rule *rule)
{
	struct tas_rule *parent = rule->parent;

	while (parent && READ_ONCE(parent->retired))
		parent = parent->parent;
	return parent;
}

static bool enforces(const struct tas_settings *settings, int dir)
{
	return settings->budget[dir] && settings->enable && !settings->observe &&
	       READ_ONCE(settings->policy[dir]) != &tas_policy_off;
}

/* Whether a rule keeps the cgroups below it out of the pattern rule. A pool has only one parent. */
bool tas_rule_is_fence(const struct tas_settings *settings)
{
	return enforces(settings, TAS_SEND) || enforces(settings, TAS_RECV);
}

/* Return: @rule, which is of @cgroup or of an ancestor; or the pattern rule if it is nearer. */
static struct tas_rule *or_pattern_rule(struct tas_rule *rule, struct cgroup *cgroup)
{
	struct tas_rule *by_pattern = the_pattern_rule();
	int level = by_pattern ? tas_pattern_member_level(cgroup) : 0;

	if (!level || (rule->cgroup && rule->cgroup->level >= level))
		return rule;
	for (const struct tas_rule *between = rule;
	     tas_rule_depth(between) > tas_rule_depth(by_pattern);
	     between = tas_rule_parent(between)) {
		if (tas_rule_is_fence(tas_rule_settings(between)))
			return rule;
	}
	return by_pattern;
}

/* Return: the nearest rule above that names a budget and keeps sockets to it, or NULL. */
const struct tas_rule *tas_rule_enforcer(const struct tas_rule *rule, int dir)
{
	while ((rule = tas_rule_parent(rule))) {
		if (enforces(tas_rule_settings(rule), dir))
			return rule;
	}
	return NULL;
}

/* Return: the nearest rule to the socket's cgroup, which may be the host's and not enabled. */
struct tas_rule *tas_rule_nearest(const struct sock *sk)
{
	if (!READ_ONCE(cgroup_rules))
		return &tas_host_rule;
	return or_pattern_rule(nearest_by_cgroup(tas_sock_cgroup(sk)), tas_sock_cgroup(sk));
}

/*
 * @ends are those of @sk, or of a request if that is a listener. Neither observing, nor the
 * control group, nor being skipped is a way out of a budget.
 *
 * Return: the connection's rule, or NULL.
 */
struct tas_rule *tas_rule_covering_ends(const struct sock *sk, const struct sock_common *ends)
{
	struct tas_rule *rule;

	if (tas_rule_withdrawn())
		return NULL;
	rule = tas_rule_nearest(sk);
	while ((tas_rule_observes(rule) ||
		tas_group_of(tas_rule_settings(rule), ends) != TCP_AUTOSIZE_GROUP_SIZED) &&
	       (tas_rule_enforcer(rule, TAS_SEND) || tas_rule_enforcer(rule, TAS_RECV)))
		rule = tas_rule_parent(rule);
	return tas_rule_settings(rule)->enable ? rule : NULL;
}

/* The caller holds tas_mutex. */
struct tas_rule *tas_rule_find(u64 id)
{
	return id == TCP_AUTOSIZE_FLEET_ID ? the_pattern_rule() : xa_load(&rules, id);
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
	while (rule && rule->cgroup && refcount_dec_and_test(&rule->refs)) {
		struct tas_rule *parent = rule->parent;

		call_rcu(&rule->rcu, rule_free);
		rule = parent;
	}
}

/* Counts for @rule, which may be NULL, and for those above. The host's counters are per CPU. */
void tas_rule_count(struct tas_rule *rule, enum tas_counter counter)
{
	for (; rule && rule->cgroup; rule = rule->parent)
		atomic64_inc(&rule->counts[counter - TAS_RULE_COUNTERS_FIRST]);
	tas_count(counter);
}

u64 tas_rule_counter_read(const struct tas_rule *rule, enum tas_counter counter)
{
	return rule->cgroup ? atomic64_read(&rule->counts[counter - TAS_RULE_COUNTERS_FIRST]) :
			      tas_counter_read(counter);
}

/* Return: the first rule from *@id on, and its id; or NULL. The caller holds RCU or tas_mutex. */
struct tas_rule *tas_rule_peek(unsigned long *id)
{
	struct tas_rule *rule = xa_find(&rules, id, ULONG_MAX, XA_PRESENT);

	if (rule || *id > TCP_AUTOSIZE_FLEET_ID)
		return rule;
	*id = TCP_AUTOSIZE_FLEET_ID;
	return the_pattern_rule();
}

/* The same with a reference, which needs no lock. */
struct tas_rule *tas_rule_next(unsigned long *id)
{
	struct tas_rule *rule;

	rcu_read_lock();
	while ((rule = tas_rule_peek(id)) && !tas_rule_get(rule))
		++*id;
	rcu_read_unlock();
	return rule;
}

/* Return: a rule that is in no table, or NULL. The caller holds tas_mutex. */
struct tas_rule *tas_rule_alloc(u64 id, struct cgroup *cgroup, const struct tas_settings *settings)
{
	struct tas_settings *copy = kmemdup(settings, sizeof(*settings), GFP_KERNEL);
	struct tas_rule *rule = kzalloc(sizeof(*rule), GFP_KERNEL);

	if (!rule || !copy) {
		kfree(rule);
		kfree(copy);
		return NULL;
	}
	cgroup_get(cgroup);
	rule->cgroup = cgroup;
	rule->id = id;
	refcount_set(&rule->refs, 1);
	INIT_LIST_HEAD(&rule->in_tick);
	RCU_INIT_POINTER(rule->settings, copy);
	return rule;
}

static void find_parent(struct tas_rule *rule)
{
	struct cgroup *cgroup = rule->cgroup;

	rule->parent = tas_rule_is_pattern(rule) ? nearest_by_cgroup(cgroup) :
		       or_pattern_rule(nearest_by_cgroup(cgroup_parent(cgroup)), cgroup);
	tas_rule_get(rule->parent);
	tas_for_each_dir(dir) {
		rule->pools[dir].parent = &rule->parent->pools[dir];
		rule->pools[dir].limited_by = rule->id;
		rule->observed[dir].limited_by = rule->id;
	}
}

static void count_rule(const struct tas_rule *rule, int change)
{
	u32 *mark = &tas_rule_marks[rule->id % TAS_RULE_MARKS];

	if (!tas_rule_is_pattern(rule))
		WRITE_ONCE(*mark, *mark + change);
	WRITE_ONCE(cgroup_rules, cgroup_rules + change);
}

/* Takes over the reference to a rule other than the host's. The caller holds tas_mutex. */
int tas_rule_insert(struct tas_rule *rule)
{
	int err = 0;

	if (cgroup_rules >= TCP_AUTOSIZE_RULES_MAX)
		return -ENOSPC;
	find_parent(rule);
	if (tas_rule_is_pattern(rule))
		rcu_assign_pointer(pattern_rule, rule);
	else
		err = xa_insert(&rules, rule->id, rule, GFP_KERNEL);
	if (!err)
		count_rule(rule, 1);
	return err;
}

/* The same in the place of another, which cannot fail. Return: that one, with its reference. */
struct tas_rule *tas_rule_replace(struct tas_rule *rule)
{
	const struct tas_rule *old = tas_rule_find(rule->id);

	for (int i = 0; i < TAS_RULE_COUNTERS; i++)
		atomic64_set(&rule->counts[i], atomic64_read(&old->counts[i]));
	find_parent(rule);
	if (tas_rule_is_pattern(rule))
		return rcu_replace_pointer(pattern_rule, rule, lockdep_is_held(&tas_mutex));
	return xa_store(&rules, rule->id, rule, GFP_KERNEL);
}

/* Gives that reference back to the caller, who holds tas_mutex. */
void tas_rule_erase(struct tas_rule *rule)
{
	if (tas_rule_is_pattern(rule)) {
		RCU_INIT_POINTER(pattern_rule, NULL);
		tas_pattern_replace(NULL);
	} else {
		xa_erase(&rules, rule->id);
	}
	count_rule(rule, -1);
}

/* From now on neither a rule nor a socket option counts. The caller holds tas_mutex. */
void tas_rule_withdraw(void)
{
	WRITE_ONCE(withdrawn, true);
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
	tas_group_init();
	tas_settings_init(settings);
	RCU_INIT_POINTER(tas_host_rule.settings, settings);
	INIT_LIST_HEAD(&tas_host_rule.in_tick);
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
	tas_rule_put(rcu_dereference_protected(pattern_rule, true));
	tas_pattern_replace(NULL);
	kfree(rcu_dereference_protected(tas_host_rule.settings, true));
	rcu_barrier();
}
