/* SPDX-License-Identifier: GPL-2.0 */
/* What is told of a connection both while it lives and after it has gone. */
#ifndef TAS_SNAPSHOT_H
#define TAS_SNAPSHOT_H

#include "core/group.h"

struct tas_snapshot {
	struct tas_ends ends;
	u32 netns;
	u64 cgroup_id;
	u64 bytes[TAS_DIRS];	/* payload, acknowledged or received */
	u64 sending_us;		/* time with data to send or to be acknowledged */
	u32 segments;		/* sent, with data */
	u32 retransmissions;

	u64 sampled_by;		/* the nearest rule, if @group is set */
	u8 group;		/* enum tcp_autosize_group; NONE unless that rule samples */
	u8 lot;
};

void tas_snapshot_take(const struct sock *sk, struct tas_snapshot *snapshot);

#endif /* TAS_SNAPSHOT_H */
