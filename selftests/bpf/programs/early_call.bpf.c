// SPDX-License-Identifier: GPL-2.0
/* A congestion control that calls the module from a callback other than pkts_acked(). */
#include <tcp_autosize_policy.h>

struct sock {
	int opaque;
};

struct tcp_congestion_ops {
	void (*init)(struct sock *sk);
	char name[16];
};

void bpf_tcp_autosize_acked(struct sock *sk) __ksym;

SEC("struct_ops/early_init")
void BPF_PROG(early_init, struct sock *sk)
{
	bpf_tcp_autosize_acked(sk);
}

SEC(".struct_ops")
struct tcp_congestion_ops early_call = { .init = (void *)early_init, .name = "early_call" };

char LICENSE[] SEC("license") = "GPL";
