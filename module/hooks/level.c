// SPDX-License-Identifier: GPL-2.0
#include "core/algorithm.h"
#include "core/conn.h"
#include "core/registry.h"
#include "core/rule.h"
#include "hooks/level.h"

enum tas_hooks tas_hooks_level;

enum tas_hooks tas_hooks_for(const struct tas_settings *settings)
{
	if (!settings->enable)
		return TAS_HOOKS_NONE;
	if (settings->policy[TAS_RECV] == &tas_policy_off &&
	    (settings->policy[TAS_SEND] == &tas_policy_off || tas_congestion_wanted(settings)))
		return TAS_HOOKS_CONNECTIONS;
	return TAS_HOOKS_PACKETS;
}

/*
 * Return: the hooks that the rules need between them. The masks go last, once no socket has
 * a state and no other hook could still give it one.
 */
enum tas_hooks tas_hooks_needed(void)
{
	enum tas_hooks level = TAS_HOOKS_NONE;
	struct tas_rule *rule;

	if (tas_hooks_armed(TAS_HOOKS_CONNECTIONS) || tas_conn_any())
		level = TAS_HOOKS_MASKS;
	rcu_read_lock();
	for (unsigned long id = 0; (rule = tas_rule_peek(&id)); id++) {
		level = max(level, tas_hooks_for(tas_rule_settings(rule)));
		if (level == TAS_HOOKS_PACKETS)
			break;
	}
	rcu_read_unlock();
	return level;
}
