// SPDX-License-Identifier: GPL-2.0
/* Answers, and fills its plan, with random numbers of every magnitude. */
#include <tcp_autosize_policy.h>

static u64 any_number(void)
{
	u64 bits = (u64)bpf_get_prandom_u32() << 32 | bpf_get_prandom_u32();

	return bits >> bpf_get_prandom_u32() % 64;
}

static u64 scramble(struct tas_plan *plan)
{
	plan->reason = any_number();
	plan->unsent_limit = any_number();
	plan->refill_us = any_number();
	plan->priv[TAS_PRIV_WORDS - 1] = any_number();
	return any_number();
}

TAS_CALLBACK(noise_send)
{
	return scramble(plan);
}

TAS_CALLBACK(noise_recv)
{
	return scramble(plan);
}

TAS_POLICY(noise) = { .name = "noise", .send = (void *)noise_send, .recv = (void *)noise_recv };

char LICENSE[] SEC("license") = "GPL";
