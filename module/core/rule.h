/* SPDX-License-Identifier: GPL-2.0 */
/* The table of the host's rule, those of cgroups, and the pattern rule. */
#ifndef TAS_RULE_H
#define TAS_RULE_H

#include <linux/cgroup.h>
#include <linux/mutex.h>
#include <net/sock.h>

#include "core/counters.h"
#include "core/group.h"
#include "core/pattern.h"
#include "core/pool.h"
#include "core/settings.h"
#include "policy/queue.h"

/* A queue in the path of some of a rule's downloads. Only the tick writes it. */
struct tas_bottleneck {
	struct tas_queue_keeper keeper;
	struct tas_downloads downloads;	/* as counted in this tick */
	u32 peer;			/* a hash of the first download's peer */
	u32 delay_us;			/* as of the last tick; 0 if this is not in use */
};

/* A rule's downloads at any further bottleneck are left as they are. */
#define TAS_BOTTLENECKS 4

struct tas_rule {
	struct tas_settings __rcu *settings;
	struct cgroup *cgroup;	/* NULL for the host; the root for the pattern rule */
	u64 id;			/* the cgroup's; 0 for the host; or TCP_AUTOSIZE_FLEET_ID */
	/*
	 * The nearest rule above, with a reference; NULL for the host. Charges go that way,
	 * so it never changes: a rule that gets another parent is replaced by a copy.
	 */
	struct tas_rule *parent;
	bool retired;		/* deleted or replaced */
	bool abandoned;		/* and swept; a socket that was missed must find its own way */
	refcount_t refs;
	struct rcu_head rcu;
	struct list_head in_tick;	/* empty unless a tick is sharing it out */

	struct tas_pool pools[TAS_DIRS];
	/* An observed socket must not take room from those that are managed. */
	struct tas_pool observed[TAS_DIRS];

	struct tas_bottleneck bottlenecks[TAS_BOTTLENECKS];

	atomic64_t counts[TAS_RULE_COUNTERS] ____cacheline_aligned_in_smp;
};

extern struct mutex tas_mutex;
extern struct tas_rule tas_host_rule;
/* While no rule sizes loopback, a packet there needs no look at the rules. Set under tas_mutex. */
extern bool tas_rule_any_loopback;

/* How many rules' ids end in each number. Most cgroups need no look at the table then. */
#define TAS_RULE_MARKS 1024
extern u32 tas_rule_marks[TAS_RULE_MARKS];

/* The caller holds RCU or tas_mutex. */
static inline const struct tas_settings *tas_rule_settings(const struct tas_rule *rule)
{
	return rcu_dereference_check(rule->settings, lockdep_is_held(&tas_mutex));
}

/* The caller holds the socket lock or RCU, as well as the socket. */
static inline struct cgroup *tas_sock_cgroup(const struct sock *sk)
{
	return sock_cgroup_ptr((struct sock_cgroup_data *)&sk->sk_cgrp_data);
}

static inline bool tas_rule_may_exist(const struct cgroup *cgroup)
{
	return READ_ONCE(tas_rule_marks[cgroup_id(cgroup) % TAS_RULE_MARKS]);
}

/* If not, tas_rule_covering() would find none. The caller has preemption off. */
static __always_inline bool tas_rule_may_cover(const struct sock *sk)
{
	struct cgroup *cgroup = tas_sock_cgroup(sk);

	if (rcu_dereference_sched(tas_host_rule.settings)->enable)
		return true;
	while (cgroup && !tas_rule_may_exist(cgroup))
		cgroup = cgroup_parent(cgroup);
	return cgroup || tas_pattern_may_hold(tas_sock_cgroup(sk));
}

static inline bool tas_rule_is_pattern(const struct tas_rule *rule)
{
	return rule->id == TCP_AUTOSIZE_FLEET_ID;
}

static inline bool tas_rule_cgroup_gone(const struct tas_rule *rule)
{
	return rule->cgroup && !(READ_ONCE(rule->cgroup->self.flags) & CSS_ONLINE);
}

/* Greater than that of any rule above. */
static inline int tas_rule_depth(const struct tas_rule *rule)
{
	return rule->cgroup ? 2 * rule->cgroup->level + tas_rule_is_pattern(rule) : -1;
}

/* The caller holds RCU or tas_mutex, here and down to tas_rule_covering(). */
static inline bool tas_rule_observes(const struct tas_rule *rule)
{
	const struct tas_settings *settings = tas_rule_settings(rule);

	return settings->enable && settings->observe;
}

/* The pool of the sockets whose nearest rule this is. */
static inline struct tas_pool *tas_rule_pool(struct tas_rule *rule, int dir)
{
	return tas_rule_observes(rule) ? &rule->observed[dir] : &rule->pools[dir];
}

const struct tas_rule *tas_rule_enforcer(const struct tas_rule *rule, int dir);
struct tas_rule *tas_rule_parent(const struct tas_rule *rule);
struct tas_rule *tas_rule_nearest(const struct sock *sk);
struct tas_rule *tas_rule_covering_ends(const struct sock *sk, const struct sock_common *ends);

static inline struct tas_rule *tas_rule_covering(const struct sock *sk)
{
	return tas_rule_covering_ends(sk, &sk->__sk_common);
}

bool tas_rule_is_fence(const struct tas_settings *settings);
struct tas_rule *tas_rule_find(u64 id);
struct tas_rule *tas_rule_peek(unsigned long *id);
struct tas_rule *tas_rule_next(unsigned long *id);
bool tas_rule_get(struct tas_rule *rule);
void tas_rule_put(struct tas_rule *rule);

void tas_rule_count(struct tas_rule *rule, enum tas_counter counter);
u64 tas_rule_counter_read(const struct tas_rule *rule, enum tas_counter counter);

struct tas_rule *tas_rule_alloc(u64 id, struct cgroup *cgroup, const struct tas_settings *settings);
int tas_rule_insert(struct tas_rule *rule);
struct tas_rule *tas_rule_replace(struct tas_rule *rule);
void tas_rule_erase(struct tas_rule *rule);
void tas_rule_withdraw(void);
bool tas_rule_withdrawn(void);
int tas_rule_init(void);
void tas_rule_exit(void);

#endif /* TAS_RULE_H */
