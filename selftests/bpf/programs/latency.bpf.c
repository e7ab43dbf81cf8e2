// SPDX-License-Identifier: GPL-2.0
/* Attaches to a socket option function as a tool would that times it. */
#include <tcp_autosize_policy.h>

SEC("fentry/tcp_getsockopt")
int begins(void *context)
{
	return 0;
}

SEC("fexit/tcp_getsockopt")
int ends(void *context)
{
	return 0;
}

char LICENSE[] SEC("license") = "GPL";
