/* SPDX-License-Identifier: GPL-2.0 */
/* The table of the host's rule and those of cgroups. */
#ifndef TAS_RULE_H
#define TAS_RULE_H

#include <linux/cgroup.h>
#include <linux/mutex.h>
#include <net/sock.h>

#include "core/pool.h"
#include "core/settings.h"

struct tas_rule {
	struct tas_settings __rcu *settings;
	struct cgroup *cgroup;	/* NULL for the host */
	u64 id;			/* the cgroup's; 0 for the host */
	refcount_t refs;
	struct rcu_head rcu;
	struct tas_pool pools[TAS_DIRS];
};

extern struct mutex tas_mutex;
extern struct tas_rule tas_host_rule;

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

static inline bool tas_rule_cgroup_gone(const struct tas_rule *rule)
{
	return rule->cgroup && !(READ_ONCE(rule->cgroup->self.flags) & CSS_ONLINE);
}

struct tas_rule *tas_rule_covering(const struct sock *sk);
struct tas_rule *tas_rule_find(u64 id);
struct tas_rule *tas_rule_peek(unsigned long *id);
struct tas_rule *tas_rule_next(unsigned long *id);
bool tas_rule_get(struct tas_rule *rule);
void tas_rule_put(struct tas_rule *rule);

int tas_rule_insert(struct tas_rule *rule);
void tas_rule_erase(struct tas_rule *rule);
void tas_rule_withdraw(void);
bool tas_rule_withdrawn(void);
int tas_rule_init(void);
void tas_rule_exit(void);

#endif /* TAS_RULE_H */
