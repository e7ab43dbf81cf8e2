// SPDX-License-Identifier: GPL-2.0
/*
 * These are plain ftrace callbacks. A kprobe costs three times as much, is a trap on arm64,
 * and is skipped in a softirq that interrupts any other kprobe. A callback is never skipped.
 * It must turn preemption off itself, and must not call a function that it hooks.
 *
 * After a fault, ftrace shuts itself down and leaves every call site as it is. The
 * callbacks then go on being called, so the module's code has to stay until reboot.
 *
 * The caller holds tas_mutex, or is unloading the module.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/kprobes.h>
#include <linux/module.h>
#include <linux/sched.h>

#include "core/compat.h"
#include "hooks/entry.h"

unsigned long tas_entry_addresses[TAS_SITES] __read_mostly;

static bool stuck;

static void stay_loaded(void)
{
	if (stuck)
		return;
	stuck = true;
	__module_get(THIS_MODULE);
	pr_warn("ftrace has shut down, so the module cannot be unloaded before a reboot\n");
}

/*
 * Not all of the functions are exported. ftrace can find one by name, but spells out the
 * name of every function in the kernel to do so; a kprobe that is never armed is quicker.
 */
static int find_addresses(const struct tas_entries *entries)
{
	static struct kprobe probes[TAS_ENTRIES_MAX];
	struct kprobe *list[TAS_ENTRIES_MAX];
	int count = 0, err;

	for (int site = entries->first; site <= entries->last; site++) {
		struct kprobe *probe = &probes[site - entries->first];

		*probe = (struct kprobe) {
			.symbol_name = tas_site_names[site],
			.flags = KPROBE_FLAG_DISABLED,
		};
		if (probe->symbol_name)
			list[count++] = probe;
	}
	err = register_kprobes(list, count);
	if (err)
		return err;
	for (int site = entries->first; site <= entries->last; site++)
		tas_entry_addresses[site] = (unsigned long)probes[site - entries->first].addr;
	unregister_kprobes(list, count);
	return 0;
}

static int set_filter(struct tas_entries *entries)
{
	int err = tas_entry_addresses[entries->first] ? 0 : find_addresses(entries);

	for (int site = entries->first; site <= entries->last && !err; site++) {
		if (tas_site_names[site])
			err = ftrace_set_filter_ip(&entries->ops, tas_entry_addresses[site], 0,
						   site == entries->first);
	}
	return err;
}

static void complain(const struct tas_entries *entries, int err)
{
	const char *cause = err == -EBUSY ? "; a live patch has one of them, or ftrace is off" : "";

	pr_err_ratelimited("cannot hook into the functions from %s to %s: error %d%s\n",
			   tas_site_names[entries->first], tas_site_names[entries->last], err,
			   cause);
}

int tas_entries_arm(struct tas_entries *entries)
{
	int err;

	if (entries->armed)
		return 0;
	entries->ops.flags |= TAS_ENTRY_FLAGS;
	err = set_filter(entries);
	if (!err) {
		err = register_ftrace_function(&entries->ops);
		/* It may have shut down with only some of the calls in place. */
		if (err == -ENODEV)
			stay_loaded();
	}
	entries->armed = !err;
	if (err)
		complain(entries, err);
	return err;
}

/* On return no callback is running, unless ftrace has shut down. */
void tas_entries_disarm(struct tas_entries *entries)
{
	if (entries->armed && unregister_ftrace_function(&entries->ops))
		stay_loaded();
	else
		entries->armed = false;
}

/* Does not return if a callback can still be called: it is too late to refuse the unloading. */
void tas_entries_exit(struct tas_entries *entries)
{
	tas_entries_disarm(entries);
	while (stuck)
		schedule_timeout_idle(MAX_SCHEDULE_TIMEOUT);
	ftrace_free_filter(&entries->ops);
}
