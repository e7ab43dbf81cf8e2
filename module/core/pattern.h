/* SPDX-License-Identifier: GPL-2.0 */
/* Which cgroups are members of the pattern rule, which uapi/tcp_autosize.h calls the fleet. */
#ifndef TAS_PATTERN_H
#define TAS_PATTERN_H

#include <linux/cgroup.h>
#include <linux/hash.h>

#include "core/settings.h"

#define TAS_PATTERN_VERDICT_BITS	12
#define TAS_PATTERN_LEVEL_BITS	8

/* Other patterns make another of these, so no verdict is ever out of date. */
struct tas_patterns {
	struct rcu_head rcu;
	u64 seed;	/* so that no tenant can choose which cgroups share a place */
	/* Of cgroups that were asked about: the id, and below it tas_pattern_member_level(). */
	u64 verdicts[1 << TAS_PATTERN_VERDICT_BITS];
	char text[TCP_AUTOSIZE_PATTERNS_LEN];	/* as they were given */
	char names[TCP_AUTOSIZE_PATTERNS_LEN];	/* the same, with a NUL for each separator */
	unsigned int count;
	struct {
		u16 start;	/* of its first name */
		u16 levels;
	} pattern[TCP_AUTOSIZE_PATTERNS_MAX];
};

/* NULL while there is no pattern rule. Replaced under tas_mutex. */
extern struct tas_patterns __rcu *tas_patterns;

static inline u64 *tas_pattern_verdict(struct tas_patterns *patterns, u64 id)
{
	return &patterns->verdicts[hash_64(id ^ patterns->seed, TAS_PATTERN_VERDICT_BITS)];
}

/* If not, tas_pattern_member_level() would give 0. The caller has preemption off. */
static __always_inline bool tas_pattern_may_hold(const struct cgroup *cgroup)
{
	struct tas_patterns *patterns = rcu_dereference_sched(tas_patterns);

	return patterns && READ_ONCE(*tas_pattern_verdict(patterns, cgroup_id(cgroup))) !=
			   cgroup_id(cgroup) << TAS_PATTERN_LEVEL_BITS;
}

int tas_pattern_member_level(struct cgroup *cgroup);
struct tas_patterns *tas_pattern_parse(const char *text, const char **problem);
void tas_pattern_replace(struct tas_patterns *patterns);

#endif /* TAS_PATTERN_H */
