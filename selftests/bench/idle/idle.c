// SPDX-License-Identifier: GPL-2.0
/*
 * Gives the first CPU's idle time in /sys/module/idle/parameters/microseconds. /proc/stat
 * rounds it to 10 ms, and Linux 7.3 does not have it in /proc/timer_list.
 */
#include <linux/kernel_stat.h>
#include <linux/module.h>
#include <linux/sysfs.h>
#include <linux/tick.h>

static int get_microseconds(char *buffer, const struct kernel_param *param)
{
	u64 idle = get_cpu_idle_time_us(0, NULL);

	/* A kernel that ticks while idle does not measure it. */
	if (idle == U64_MAX)
		return -EOPNOTSUPP;
	return sysfs_emit(buffer, "%llu\n", idle + get_cpu_iowait_time_us(0, NULL));
}

static const struct kernel_param_ops microseconds_ops = { .get = get_microseconds };
module_param_cb(microseconds, &microseconds_ops, NULL, 0444);

MODULE_DESCRIPTION("Reads the idle time, for tcp_autosize's benchmarks");
MODULE_LICENSE("GPL");
