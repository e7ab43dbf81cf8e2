// SPDX-License-Identifier: GPL-2.0
/*
 * tcp_autosize sizes TCP buffers to what the path and the application can use,
 * inside a budget for each cgroup. Start reading at sizing/sizing.c; the rules of
 * locking are in core/conn.h.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/module.h>
#include <linux/version.h>

#include "budget/waiter.h"
#include "control/bpf.h"
#include "control/change.h"
#include "control/netlink.h"
#include "control/sockopt.h"
#include "control/sysctl.h"
#include "control/tick.h"
#include "core/release.h"
#include "core/active.h"
#include "core/journal.h"
#include "hooks/hooks.h"
#include "sizing/attach.h"
#include "sizing/sizing.h"
#include "sizing/sweep.h"

static bool allow_untested;
module_param(allow_untested, bool, 0444);
MODULE_PARM_DESC(allow_untested, "1: load on a kernel that is newer than those tested");

static bool series_is_tested(int major, int minor)
{
	static const u8 tested[][2] = TAS_TESTED_OLDER;

	for (int i = 0; i < ARRAY_SIZE(tested); i++) {
		if (major == tested[i][0] && minor == tested[i][1])
			return true;
	}
	return major == TAS_TESTED_MAJOR && minor == TAS_TESTED_MINOR;
}

/* The build checks types, but not what the kernel does with its locks. */
static int check_kernel(void)
{
	int major = LINUX_VERSION_MAJOR, minor = LINUX_VERSION_PATCHLEVEL;

	if (series_is_tested(major, minor))
		return 0;
	if (major < TAS_TESTED_MAJOR || (major == TAS_TESTED_MAJOR && minor < TAS_TESTED_MINOR)) {
		pr_warn("this version was never tested on Linux %d.%d; try it on one service first\n",
			major, minor);
		return 0;
	}
	pr_warn("Linux %d.%d is newer than %d.%d, the last that this version was tested on; %s\n",
		major, minor, TAS_TESTED_MAJOR, TAS_TESTED_MINOR,
		allow_untested ? "loading all the same" :
				 "upgrade the module, or accept the risk with allow_untested=1");
	return allow_untested ? 0 : -EOPNOTSUPP;
}

/* Once the ways in are closed, or were never opened. */
static void stop_sizing(void)
{
	tas_tick_exit();
	tas_hooks_exit();
	tas_sweep_exit();
	tas_active_exit();
	tas_journal_exit();
}

static int __init tas_init(void)
{
	int err;

	err = check_kernel() ?: tas_rule_init();
	if (err)
		return err;
	tas_change_init();
	err = tas_waiter_init(tas_sizing_unprompted);
	if (err)
		goto exit_rule;
	err = tas_conn_init();
	if (err)
		goto exit_waiter;
	err = tas_hooks_init(&tas_options);
	if (err)
		goto exit_conn;
	err = tas_hooks_offer_options() ?: tas_sysctl_init();
	if (err)
		goto withdraw;
	tas_bpf_init();
	/* Last: its arrival tells the daemon that all else is there. */
	err = tas_netlink_init();
	if (err)
		goto exit_sysctl;
	return 0;

exit_sysctl:
	tas_sysctl_exit();
withdraw:
	tas_rule_withdraw_all();
	tas_redirect_close();
	stop_sizing();
exit_conn:
	tas_conn_exit(tas_attach_release);
exit_waiter:
	tas_waiter_exit();
exit_rule:
	tas_rule_exit();
	return err;
}

static void __exit tas_exit(void)
{
	tas_netlink_exit();
	tas_sysctl_exit();
	/* Before the wait for tasks inside a socket option, which a page fault can prolong. */
	tas_rule_withdraw_all();
	tas_redirect_close();
	stop_sizing();
	tas_conn_exit(tas_attach_release);
	tas_waiter_exit();
	tas_rule_exit();
}

module_init(tas_init);
module_exit(tas_exit);

MODULE_DESCRIPTION("Automatic TCP buffer sizing with per-cgroup budgets");
MODULE_VERSION(TAS_VERSION);
MODULE_LICENSE("GPL");
