// SPDX-License-Identifier: GPL-2.0
/*
 * A cgroup is a member by its path alone, so it is one from the moment that it is made.
 * Cgroup v2 renames nothing and reuses no id. So a path is matched once, and the verdict is
 * kept until another cgroup needs its place.
 */
#include <linux/glob.h>
#include <linux/random.h>
#include <linux/slab.h>

#include "core/pattern.h"

struct tas_patterns __rcu *tas_patterns __read_mostly;

/* Whether the first @levels levels of the path of @cgroup match the names from @name on. */
static bool begins_with(struct cgroup *cgroup, const char *name, int levels)
{
	if (levels > cgroup->level)
		return false;
	for (int level = 1; level <= levels; level++, name += strlen(name) + 1) {
		const char *own = rcu_dereference_raw(cgroup_ancestor(cgroup, level)->kn->name);

		/* A tenant can make longer names, and this may run for a packet. */
		if (strnlen(own, NAME_MAX + 1) > NAME_MAX || !glob_match(name, own))
			return false;
	}
	return true;
}

static int match(const struct tas_patterns *patterns, struct cgroup *cgroup)
{
	int found = 0;

	for (unsigned int i = 0; i < patterns->count; i++) {
		int levels = patterns->pattern[i].levels;

		if ((!found || levels < found) &&
		    begins_with(cgroup, patterns->names + patterns->pattern[i].start, levels))
			found = levels;
	}
	return found;
}

/* Return: the level of the topmost member that is @cgroup or above it, or 0 if there is none. */
int tas_pattern_member_level(struct cgroup *cgroup)
{
	struct tas_patterns *patterns;
	u64 id = cgroup_id(cgroup), verdict = 0;

	BUILD_BUG_ON(TCP_AUTOSIZE_PATTERN_LEVELS_MAX >> TAS_PATTERN_LEVEL_BITS);
	rcu_read_lock();
	patterns = rcu_dereference(tas_patterns);
	if (patterns) {
		verdict = READ_ONCE(*tas_pattern_verdict(patterns, id));
		if (verdict >> TAS_PATTERN_LEVEL_BITS != id) {
			verdict = id << TAS_PATTERN_LEVEL_BITS | match(patterns, cgroup);
			WRITE_ONCE(*tas_pattern_verdict(patterns, id), verdict);
		}
	}
	rcu_read_unlock();
	return verdict % BIT(TAS_PATTERN_LEVEL_BITS);
}

/* @line lies in patterns->names. Return: NULL, or what is wrong. */
static const char *add_pattern(struct tas_patterns *patterns, char *line)
{
	unsigned int levels = 0;

	if (patterns->count == TCP_AUTOSIZE_PATTERNS_MAX)
		return "there are more than 64 patterns";
	if (*line++ != '/')
		return "a pattern must begin with a slash";
	patterns->pattern[patterns->count].start = line - patterns->names;
	while (line) {
		if (!*strsep(&line, "/"))
			return "a pattern has an empty name";
		if (++levels > TCP_AUTOSIZE_PATTERN_LEVELS_MAX)
			return "a pattern has more than 16 levels";
	}
	patterns->pattern[patterns->count++].levels = levels;
	return NULL;
}

/* Return: patterns for tas_pattern_replace() or kvfree(); or an error, and with EINVAL @problem. */
struct tas_patterns *tas_pattern_parse(const char *text, const char **problem)
{
	struct tas_patterns *patterns = kvzalloc(sizeof(*patterns), GFP_KERNEL);
	char *rest;

	if (!patterns)
		return ERR_PTR(-ENOMEM);
	patterns->seed = get_random_u64();
	strscpy(patterns->text, text, sizeof(patterns->text));
	strscpy(patterns->names, text, sizeof(patterns->names));
	for (rest = patterns->names; rest;) {
		*problem = add_pattern(patterns, strsep(&rest, "\n"));
		if (*problem) {
			kvfree(patterns);
			return ERR_PTR(-EINVAL);
		}
	}
	return patterns;
}

/* Takes over @patterns, which may be NULL. The caller holds tas_mutex. */
void tas_pattern_replace(struct tas_patterns *patterns)
{
	patterns = rcu_replace_pointer(tas_patterns, patterns, true);
	if (patterns)
		kvfree_rcu(patterns, rcu);
}
