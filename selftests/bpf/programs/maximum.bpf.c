// SPDX-License-Identifier: GPL-2.0
/* Wants all that 64 bits can name. */
#include <tcp_autosize_policy.h>

TAS_CALLBACK(maximum_send)
{
	return ~0ULL;
}

TAS_CALLBACK(maximum_recv)
{
	return ~0ULL;
}

/* The section for a BPF link, which the loader must take as well. */
SEC(".struct_ops.link")
struct tcp_autosize_ops maximum = {
	.name = "maximum",
	.send = (void *)maximum_send,
	.recv = (void *)maximum_recv,
};

char LICENSE[] SEC("license") = "GPL";
