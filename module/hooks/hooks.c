// SPDX-License-Identifier: GPL-2.0
/* Arms and disarms the hooks, level by level. */
#include <linux/moduleparam.h>

#include "core/conn.h"
#include "core/rule.h"
#include "hooks/handshake.h"
#include "hooks/hooks.h"
#include "hooks/mask.h"
#include "hooks/traffic.h"
#include "hooks/trampoline.h"
#include "hooks/selfcheck.h"

static bool options_without_rule = true;
module_param(options_without_rule, bool, 0444);
MODULE_PARM_DESC(options_without_rule,
		 "0: offer the socket options only while a rule is on, and until then leave their functions to live patches");

static struct tas_entries *options;

static void masks_disarm(void)
{
	tas_entries_disarm(&tas_masks.entries);
	if (!options_without_rule)
		tas_entries_disarm(options);
}

/* One of the masks, that of TCP_NOTSENT_LOWAT, is among the TCP options. */
static int masks_arm(void)
{
	int err = tas_entries_arm(options) ?: tas_entries_arm(&tas_masks.entries);

	if (err)
		masks_disarm();
	return err;
}

static const struct {
	int (*arm)(void);
	void (*disarm)(void);
} levels[] = {
	[TAS_HOOKS_MASKS] = { masks_arm, masks_disarm },
	[TAS_HOOKS_CONNECTIONS] = { tas_handshake_arm, tas_handshake_disarm },
	[TAS_HOOKS_PACKETS] = { tas_traffic_arm, tas_traffic_disarm },
};

static void disarm(enum tas_hooks from, enum tas_hooks to)
{
	for (; from > to; from--)
		levels[from].disarm();
}

/*
 * @level is never TAS_HOOKS_MASKS, which is only a stop on the way down. The caller holds
 * tas_mutex, and starts the tick.
 *
 * Return: 0; -EBUSY if a live patch is in the way; -ENOEXEC if a hook is dead; or another error.
 */
int tas_hooks_raise(enum tas_hooks level)
{
	enum tas_hooks armed = tas_hooks_level;
	int err;

	lockdep_assert_held(&tas_mutex);
	if (level <= armed)
		return 0;
	err = tas_selfcheck_verdict();
	while (!err && armed < level) {
		err = levels[armed + 1].arm();
		armed += !err;
	}
	err = err ?: tas_selfcheck_run(level == TAS_HOOKS_PACKETS ? TAS_SITE_READ : TAS_SITE_CHILD);
	if (err)
		disarm(armed, tas_hooks_level);
	else
		WRITE_ONCE(tas_hooks_level, level);
	return err;
}

/*
 * Disarms what lies above @level, unless a socket's choice needs it. The caller holds
 * tas_mutex. Return: false if a choice came meanwhile, so that the hooks stay, but
 * seemed for a moment to be disarmed.
 */
bool tas_hooks_lower(enum tas_hooks level)
{
	enum tas_hooks was = tas_hooks_level;

	lockdep_assert_held(&tas_mutex);
	if (level >= was || tas_conn_any_choice())
		return true;

	/* Pairs with arm_for_choice(): we see its choice, or it sees us disarmed. */
	smp_store_mb(tas_hooks_level, level);
	if (tas_conn_any_choice()) {
		WRITE_ONCE(tas_hooks_level, was);
		return false;
	}
	disarm(was, level);
	return true;
}

/* After a failure, tas_hooks_exit() is not needed. */
int tas_hooks_init(struct tas_redirects *tcp_options)
{
	options = &tcp_options->entries;
	return tas_traffic_init();
}

/* Even one that fails may have let calls through, which tas_redirect_close() waits for. */
int tas_hooks_offer_options(void)
{
	int err;

	mutex_lock(&tas_mutex);
	err = tas_trampoline_arm();
	if (!err && options_without_rule)
		err = tas_entries_arm(options);
	mutex_unlock(&tas_mutex);
	return err;
}

/* On return no hook is running. */
void tas_hooks_exit(void)
{
	disarm(xchg(&tas_hooks_level, TAS_HOOKS_NONE), TAS_HOOKS_NONE);
	tas_entries_exit(options);
	tas_entries_exit(&tas_masks.entries);
	tas_trampoline_exit();
	tas_handshake_exit();
	tas_traffic_exit();
}
