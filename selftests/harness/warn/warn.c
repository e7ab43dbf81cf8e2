// SPDX-License-Identifier: GPL-2.0
#include <linux/module.h>

static int __init warn_init(void)
{
	WARN(1, "the warning that the test asked for\n");
	return 0;
}
module_init(warn_init);

MODULE_DESCRIPTION("Warns when loaded, to show that the VM runner notices");
MODULE_LICENSE("GPL");
