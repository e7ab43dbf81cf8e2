// SPDX-License-Identifier: GPL-2.0
#include <linux/module.h>

static unsigned long address;
module_param(address, ulong, 0);
MODULE_PARM_DESC(address, "that of ftrace_kill(), which is not exported");

static int __init ftrace_fault_init(void)
{
	((void (*)(void))address)();
	return 0;
}
module_init(ftrace_fault_init);

MODULE_DESCRIPTION("Shuts ftrace down, as a fault inside it would");
MODULE_LICENSE("GPL");
