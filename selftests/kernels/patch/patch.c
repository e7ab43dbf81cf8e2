// SPDX-License-Identifier: GPL-2.0
/*
 * Claims a function as a live patch does, but leaves its calls alone. Not every kernel that
 * the tests run on has CONFIG_LIVEPATCH.
 */
#include <linux/ftrace.h>
#include <linux/module.h>

static char *function;
module_param(function, charp, 0);

static void on_entry(unsigned long ip, unsigned long parent_ip, struct ftrace_ops *ops,
		     struct ftrace_regs *regs)
{
}

static struct ftrace_ops claim = { .func = on_entry, .flags = FTRACE_OPS_FL_IPMODIFY };

static int __init patch_init(void)
{
	int err = ftrace_set_filter(&claim, function, strlen(function), 1) ?:
		  register_ftrace_function(&claim);

	if (err)
		ftrace_free_filter(&claim);
	return err;
}

static void __exit patch_exit(void)
{
	unregister_ftrace_function(&claim);
	ftrace_free_filter(&claim);
}

module_init(patch_init);
module_exit(patch_exit);
MODULE_DESCRIPTION("Stands in for a live patch, in tcp_autosize's tests");
MODULE_LICENSE("GPL");
