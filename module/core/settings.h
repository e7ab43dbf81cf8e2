/* SPDX-License-Identifier: GPL-2.0 */
/* What an administrator can say, for the host or for a cgroup. */
#ifndef TAS_SETTINGS_H
#define TAS_SETTINGS_H

#include "policy/policy.h"

#define TAS_SEND	TCP_AUTOSIZE_SEND
#define TAS_RECV	TCP_AUTOSIZE_RECV
#define TAS_DIRS	2

#define tas_for_each_dir(dir) for (int dir = 0; dir < TAS_DIRS; dir++)

/* The connections that a rule leaves alone. */
struct tas_skips {
	u8 ports;
	u8 peers;
	struct tcp_autosize_port_range port[TCP_AUTOSIZE_SKIPS_MAX];
	struct tcp_autosize_prefix peer[TCP_AUTOSIZE_SKIPS_MAX];
};

struct tas_settings {
	const struct tcp_autosize_ops *policy[TAS_DIRS];
	u64 budget[TAS_DIRS];	/* 0 derives one */
	u64 max_buf;
	u64 share;		/* enum tcp_autosize_share */
	u64 app_buffers;	/* enum tcp_autosize_app_buffers */
	u64 send_hook;		/* enum tcp_autosize_send_hook */
	u64 window_scale;	/* enum tcp_autosize_window_scale */
	u64 observe;
	u64 loopback;
	u64 enable;
	u64 at_most;		/* a named budget only lowers the derived one */
	u64 stay_in_fleet;	/* a policy of "off" does not leave the pattern rule's budgets */
	u64 sample;		/* the percentage of connections that are sized */
	u32 lot_offset;
	struct tas_skips skip;
	/* Only the host's are read. */
	u64 recv_initmss;
	u64 xmit_rtt_samples;
	char owner[TCP_AUTOSIZE_NAME_LEN];
	struct rcu_head rcu;
};

static inline bool tas_settings_name_max_buf(const struct tas_settings *settings)
{
	return settings->max_buf != TCP_AUTOSIZE_MAX_BUF_DEFAULT;
}

/* Whether there is a control group. */
static inline bool tas_settings_sample(const struct tas_settings *settings)
{
	return settings->sample < TCP_AUTOSIZE_LOTS;
}

void tas_settings_init(struct tas_settings *settings);
const char *tas_settings_check(const struct tas_settings *settings);

#endif /* TAS_SETTINGS_H */
