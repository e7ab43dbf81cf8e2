// SPDX-License-Identifier: GPL-2.0
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include "control/change.h"
#include "control/sysctl.h"
#include "core/compat.h"
#include "core/registry.h"
#include "sizing/congestion.h"

#define TEXT_MAX 32

/* One file. It holds a policy's name, one of @words, or else a decimal number. */
struct knob {
	const char *name;
	size_t offset;			/* in struct tas_settings */
	const char *const *words;
	bool is_policy;
	int dir;
};

static const char *const share_words[] = { "maxmin", "rr", "pq", NULL };
static const char *const app_words[] = { "respect", "ceiling", "override", NULL };
static const char *const hook_words[] = { "packet", "congestion", NULL };
static const char *const scale_words[] = { "auto", "kernel", NULL };

#define AT(field) offsetof(struct tas_settings, field)

static const struct knob knobs[] = {
	{ "enable", AT(enable) },
	{ "send_policy", .is_policy = true, .dir = TAS_SEND },
	{ "recv_policy", .is_policy = true, .dir = TAS_RECV },
	{ "share", AT(share), share_words },
	{ "send_budget", AT(budget[TAS_SEND]) },
	{ "recv_budget", AT(budget[TAS_RECV]) },
	{ "max_buf", AT(max_buf) },
	{ "app_buffers", AT(app_buffers), app_words },
	{ "send_hook", AT(send_hook), hook_words },
	{ "window_scale", AT(window_scale), scale_words },
	{ "sample", AT(sample) },
	{ "loopback", AT(loopback) },
	{ "observe", AT(observe) },
	{ "recv_initmss", AT(recv_initmss) },
	{ "xmit_rtt_samples", AT(xmit_rtt_samples) },
};

static struct ctl_table table[ARRAY_SIZE(knobs) + 1];
static struct ctl_table_header *header;

static void knob_format(const struct knob *knob, const struct tas_settings *settings, char *text)
{
	const u64 *value = (const void *)settings + knob->offset;

	if (knob->is_policy)
		strscpy(text, settings->policy[knob->dir]->name, TEXT_MAX);
	else if (knob->words)
		strscpy(text, knob->words[*value], TEXT_MAX);
	else
		snprintf(text, TEXT_MAX, "%llu", *value);
}

/* Return: NULL, or what is wrong. */
static const char *knob_parse(const struct knob *knob, struct tas_settings *settings,
			      const char *text)
{
	u64 *value = (void *)settings + knob->offset;
	int word;

	if (knob->is_policy) {
		settings->policy[knob->dir] = tas_registry_find(text, knob->dir);
		if (!settings->policy[knob->dir])
			return "no such policy for this direction";
	} else if (knob->words) {
		word = match_string(knob->words, -1, text);
		if (word < 0)
			return "not one of its names";
		*value = word;
	} else if (kstrtou64(text, 10, value)) {
		return "not a whole number";
	}
	return tas_settings_check(settings);
}

static int knob_write(const struct knob *knob, const char *text)
{
	struct tas_settings settings;
	const char *problem;
	int err = -EINVAL;

	if (mutex_lock_killable(&tas_mutex))
		return -EINTR;
	settings = *tas_rule_settings(&tas_host_rule);
	problem = knob_parse(knob, &settings, text) ?: tas_congestion_check(&settings);
	if (problem)
		pr_info_ratelimited("%s: %s\n", knob->name, problem);
	else
		err = tas_rule_set(NULL, &settings);
	mutex_unlock(&tas_mutex);
	return err;
}

static int knob_handler(TAS_CTL_CONST struct ctl_table *entry, int write, void *buffer,
			size_t *lenp, loff_t *ppos)
{
	char text[TEXT_MAX] = "";
	struct ctl_table string = { .data = text, .maxlen = sizeof(text) };
	const struct knob *knob = entry->extra1;
	int err;

	if (!write) {
		rcu_read_lock();
		knob_format(knob, tas_rule_settings(&tas_host_rule), text);
		rcu_read_unlock();
		return proc_dostring(&string, write, buffer, lenp, ppos);
	}
	/* proc_dostring() would cut a long value short, and join a split one. */
	if (*ppos || *lenp >= sizeof(text))
		return -EINVAL;
	memcpy(text, buffer, *lenp);
	err = knob_write(knob, strim(text));
	if (!err)
		*ppos += *lenp;
	return err;
}

int tas_sysctl_init(void)
{
	for (int i = 0; i < ARRAY_SIZE(knobs); i++)
		table[i] = (struct ctl_table) {
			.procname = knobs[i].name,
			.mode = 0644,
			.proc_handler = knob_handler,
			.extra1 = (void *)&knobs[i],
		};
	header = tas_register_sysctl("net/tcp_autosize", table, ARRAY_SIZE(knobs));
	return header ? 0 : -ENOMEM;
}

void tas_sysctl_exit(void)
{
	unregister_net_sysctl_table(header);
}
