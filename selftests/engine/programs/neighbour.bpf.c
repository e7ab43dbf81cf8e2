// SPDX-License-Identifier: GPL-2.0
/* Another sockops program. It sets a flag of its own, and marks each socket that keeps it. */
#include <linux/bpf.h>

#include <bpf/bpf_helpers.h>

#define SOL_SOCKET	1
#define SO_MARK		36

SEC("sockops")
int neighbour(struct bpf_sock_ops *ops)
{
	int flags = ops->bpf_sock_ops_cb_flags;

	if (ops->op == BPF_SOCK_OPS_ACTIVE_ESTABLISHED_CB)
		bpf_sock_ops_cb_flags_set(ops, flags | BPF_SOCK_OPS_RETRANS_CB_FLAG);
	if (ops->op == BPF_SOCK_OPS_RTT_CB)
		bpf_setsockopt(ops, SOL_SOCKET, SO_MARK, &flags, sizeof(flags));
	return 1;
}

char LICENSE[] SEC("license") = "GPL";
