// SPDX-License-Identifier: GPL-2.0
/*
 * tcp_autosize sizes TCP buffers to what the path and the application can use,
 * inside a budget for each cgroup. Start reading at sizing/sizing.c; the rules of
 * locking are in core/conn.h.
 */
#include <linux/module.h>

#include "budget/waiter.h"
#include "control/bpf.h"
#include "control/change.h"
#include "control/netlink.h"
#include "control/sockopt.h"
#include "control/sysctl.h"
#include "control/tick.h"
#include "core/roll.h"
#include "hooks/hooks.h"
#include "sizing/attach.h"
#include "sizing/sizing.h"
#include "sizing/sweep.h"

/* Once the ways in are closed, or were never opened. */
static void stop_sizing(void)
{
	tas_tick_exit();
	tas_hooks_exit();
	tas_sweep_exit();
	tas_roll_exit();
}

static int __init tas_init(void)
{
	int err;

	err = tas_rule_init();
	if (err)
		return err;
	tas_change_init();
	err = tas_waiter_init(tas_sizing_unprompted);
	if (err)
		goto exit_rule;
	err = tas_conn_init();
	if (err)
		goto exit_waiter;
	err = tas_hooks_init();
	if (err)
		goto exit_conn;
	err = tas_sockopt_init();
	if (err)
		goto stop;
	err = tas_sysctl_init();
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
	tas_sockopt_exit();
stop:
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
	tas_sockopt_exit();
	stop_sizing();
	tas_conn_exit(tas_attach_release);
	tas_waiter_exit();
	tas_rule_exit();
}

module_init(tas_init);
module_exit(tas_exit);

MODULE_DESCRIPTION("Automatic TCP buffer sizing with per-cgroup budgets");
MODULE_LICENSE("GPL");
