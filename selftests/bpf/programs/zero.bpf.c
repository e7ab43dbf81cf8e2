// SPDX-License-Identifier: GPL-2.0
/* Wants no buffer at all, and as little unsent data as can be named. */
#include <tcp_autosize_policy.h>

TAS_CALLBACK(zero_send)
{
	plan->unsent_limit = 1;
	plan->refill_us++;	/* so that a test can count the calls */
	return 0;
}

TAS_CALLBACK(zero_recv)
{
	return 0;
}

TAS_POLICY(zero) = { .name = "zero", .send = (void *)zero_send, .recv = (void *)zero_recv };

char LICENSE[] SEC("license") = "GPL";
