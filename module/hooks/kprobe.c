// SPDX-License-Identifier: GPL-2.0
/*
 * The kernel skips a kprobe in a softirq that interrupts another, and skips all of them while
 * they are disarmed globally. A missed hit only delays a decision until the next one, or until
 * the tick; no lifetime depends on these hooks.
 *
 * The caller holds tas_mutex, or is unloading the module.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/moduleparam.h>

#include "hooks/kprobe.h"
#include "hooks/site.h"

#define FIRST_SITE	TAS_SITE_SENDMSG
#define SITES		(TAS_SITE_SEGMENT - FIRST_SITE + 1)

enum way { BY_FTRACE, BY_KPROBE };

static const char *const way_names[] = { [BY_FTRACE] = "ftrace", [BY_KPROBE] = "kprobe" };
static enum way way;

static struct kprobe probes[SITES];
static struct kprobe *armed[SITES];
static int armed_count;

static int set_way(const char *text, const struct kernel_param *param)
{
	int chosen = sysfs_match_string(way_names, text);

	if (chosen < 0) {
		pr_err("hooks must be ftrace or kprobe\n");
		return chosen;
	}
	/* Any other kprobe is a trap with interrupts off, where a hook may not enable softirqs. */
	if (chosen == BY_KPROBE && !IS_ENABLED(CONFIG_KPROBES_ON_FTRACE)) {
		pr_err("hooks=kprobe needs a kernel with CONFIG_KPROBES_ON_FTRACE, which arm64 lacks\n");
		return -EOPNOTSUPP;
	}
	way = chosen;
	return 0;
}

static int get_way(char *buffer, const struct kernel_param *param)
{
	return sysfs_emit(buffer, "%s\n", way_names[way]);
}

static const struct kernel_param_ops way_ops = { .set = set_way, .get = get_way };
module_param_cb(hooks, &way_ops, NULL, 0444);
MODULE_PARM_DESC(hooks, "how writes and segments are seen: ftrace (the default) or kprobe");

static int get_misses(char *buffer, const struct kernel_param *param)
{
	unsigned long misses = 0;

	for (int i = 0; i < SITES; i++)
		misses += READ_ONCE(probes[i].nmissed);
	return sysfs_emit(buffer, "%lu\n", misses);
}

static int refuse(const char *text, const struct kernel_param *param)
{
	return -EPERM;
}

static const struct kernel_param_ops misses_ops = { .set = refuse, .get = get_misses };
module_param_cb(kprobe_misses, &misses_ops, NULL, 0444);
MODULE_PARM_DESC(kprobe_misses, "read-only: the hits that were skipped since the kprobes were set");

bool tas_kprobes_chosen(void)
{
	return way == BY_KPROBE;
}

int tas_kprobe_site(const struct kprobe *probe)
{
	return FIRST_SITE + (probe - probes);
}

int tas_kprobes_arm(kprobe_pre_handler_t handler)
{
	int err;

	armed_count = 0;
	for (int i = 0; i < SITES; i++) {
		int site = FIRST_SITE + i;

		probes[i] = (struct kprobe) {
			/* The name of this site is that of the tracepoint in the function. */
			.symbol_name = site == TAS_SITE_SEGMENT ? "tcp_rcv_established" :
								  tas_site_names[site],
			.pre_handler = handler,
		};
		if (probes[i].symbol_name)
			armed[armed_count++] = &probes[i];
	}
	err = register_kprobes(armed, armed_count);
	if (err)
		pr_err_ratelimited("cannot set kprobes on TCP's functions: error %d\n", err);
	return err;
}

/* On return no handler is running. */
void tas_kprobes_disarm(void)
{
	unregister_kprobes(armed, armed_count);
}
