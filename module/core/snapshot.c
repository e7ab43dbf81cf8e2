// SPDX-License-Identifier: GPL-2.0
#include "core/coverage.h"
#include "core/snapshot.h"

/* This is tcp_info's busy time. */
static u64 sending_us(const struct tcp_sock *tp)
{
	u64 time = tp->chrono_type ? max_t(s32, tcp_jiffies32 - READ_ONCE(tp->chrono_start), 0) : 0;

	for (int i = 0; i < ARRAY_SIZE(tp->chrono_stat); i++)
		time += READ_ONCE(tp->chrono_stat[i]);
	return time * (USEC_PER_SEC / HZ);
}

/* The caller holds RCU. Without the socket lock, the figures may be of different moments. */
void tas_snapshot_take(const struct sock *sk, struct tas_snapshot *snapshot)
{
	const struct tas_rule *sampler = tas_coverage_sampler(sk);
	const struct tcp_sock *tp = tcp_sk(sk);

	*snapshot = (struct tas_snapshot) {
		.netns = sock_net(sk)->ns.inum,
		.cgroup_id = cgroup_id(tas_sock_cgroup(sk)),
		.bytes = { READ_ONCE(tp->bytes_acked), READ_ONCE(tp->bytes_received) },
		.sending_us = sending_us(tp),
		.segments = READ_ONCE(tp->data_segs_out),
		.retransmissions = READ_ONCE(tp->total_retrans),
	};
	tas_group_read_ends(&sk->__sk_common, &snapshot->ends);
	snapshot->lot = tas_group_lot(&snapshot->ends);
	if (sampler) {
		snapshot->sampled_by = sampler->id;
		snapshot->group = tas_group_of(tas_rule_settings(sampler), &sk->__sk_common);
	}
}
