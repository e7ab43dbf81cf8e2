// SPDX-License-Identifier: GPL-2.0
#include <linux/limits.h>

#include "core/registry.h"
#include "core/settings.h"

void tas_settings_init(struct tas_settings *settings)
{
	*settings = (struct tas_settings) {
		.policy = { &tas_policy_auto, &tas_policy_auto },
		.max_buf = TCP_AUTOSIZE_MAX_BUF_DEFAULT,
		.sample = TCP_AUTOSIZE_LOTS,
		.recv_initmss = 15,
		.xmit_rtt_samples = 20,
	};
}

static bool budget_valid(u64 budget)
{
	return !budget || (budget >= TCP_AUTOSIZE_BUDGET_MIN && budget <= TCP_AUTOSIZE_BUDGET_MAX);
}

static const char *check_skips(const struct tas_skips *skip)
{
	for (int i = 0; i < skip->ports; i++) {
		if (!skip->port[i].first || skip->port[i].first > skip->port[i].last)
			return "a range of ports must rise, from 1 up";
	}
	for (int i = 0; i < skip->peers; i++) {
		if (skip->peer[i].length > 128)
			return "a prefix must be at most 128 bits long";
	}
	return NULL;
}

/* Return: NULL, or what is wrong. */
const char *tas_settings_check(const struct tas_settings *settings)
{
	if (!budget_valid(settings->budget[TAS_SEND]))
		return "send budget must be 0, or from 64 KiB to 64 TiB";
	if (!budget_valid(settings->budget[TAS_RECV]))
		return "receive budget must be 0, or from 64 KiB to 64 TiB";
	if (settings->max_buf < TCP_AUTOSIZE_MAX_BUF_MIN ||
	    settings->max_buf > TCP_AUTOSIZE_MAX_BUF_MAX)
		return "max_buf must be from 64 KiB to 1 GiB";
	if (settings->share > TCP_AUTOSIZE_SHARE_PQ)
		return "share must be maxmin, rr or pq";
	if (settings->enable > 1 || settings->observe > 1 || settings->loopback > 1)
		return "enable, observe and loopback must be 0 or 1";
	if (!settings->recv_initmss || settings->recv_initmss > 1024)
		return "recv_initmss must be from 1 to 1024";
	if (settings->xmit_rtt_samples > U16_MAX)
		return "xmit_rtt_samples must be at most 65535";
	if (settings->sample > TCP_AUTOSIZE_LOTS)
		return "sample must be a percentage from 0 to 100";
	return check_skips(&settings->skip);
}
