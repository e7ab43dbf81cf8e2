// SPDX-License-Identifier: GPL-2.0
/*
 * CUBIC, with a call to the module after each ACK.
 *
 * Every callback is the kernel's own, so this follows the running kernel's CUBIC and
 * its parameters. libbpf matches the types below to the kernel's by name.
 */
#include <tcp_autosize_policy.h>

struct sock {
	int opaque;
};

struct ack_sample {
	int opaque;
};

enum tcp_ca_event {
	CA_EVENT_TX_START,
};

struct tcp_congestion_ops {
	void (*init)(struct sock *sk);
	u32 (*ssthresh)(struct sock *sk);
	void (*cong_avoid)(struct sock *sk, u32 ack, u32 acked);
	void (*set_state)(struct sock *sk, u8 state);
	u32 (*undo_cwnd)(struct sock *sk);
	void (*cwnd_event)(struct sock *sk, enum tcp_ca_event event);
	void (*cwnd_event_tx_start)(struct sock *sk);
	void (*pkts_acked)(struct sock *sk, const struct ack_sample *sample);
	char name[16];
};

void cubictcp_init(struct sock *sk) __ksym;
u32 cubictcp_recalc_ssthresh(struct sock *sk) __ksym;
void cubictcp_cong_avoid(struct sock *sk, u32 ack, u32 acked) __ksym;
void cubictcp_state(struct sock *sk, u8 state) __ksym;
u32 tcp_reno_undo_cwnd(struct sock *sk) __ksym;
/* A kernel has one of these two, and the loader drops the other's callback. */
void cubictcp_cwnd_event(struct sock *sk, enum tcp_ca_event event) __ksym __weak;
void cubictcp_cwnd_event_tx_start(struct sock *sk) __ksym __weak;
void cubictcp_acked(struct sock *sk, const struct ack_sample *sample) __ksym;
void bpf_tcp_autosize_acked(struct sock *sk) __ksym;

SEC("struct_ops/tas_init")
void BPF_PROG(tas_init, struct sock *sk)
{
	cubictcp_init(sk);
}

SEC("struct_ops/tas_ssthresh")
u32 BPF_PROG(tas_ssthresh, struct sock *sk)
{
	return cubictcp_recalc_ssthresh(sk);
}

SEC("struct_ops/tas_cong_avoid")
void BPF_PROG(tas_cong_avoid, struct sock *sk, u32 ack, u32 acked)
{
	cubictcp_cong_avoid(sk, ack, acked);
}

SEC("struct_ops/tas_set_state")
void BPF_PROG(tas_set_state, struct sock *sk, u8 state)
{
	cubictcp_state(sk, state);
}

SEC("struct_ops/tas_undo_cwnd")
u32 BPF_PROG(tas_undo_cwnd, struct sock *sk)
{
	return tcp_reno_undo_cwnd(sk);
}

SEC("struct_ops/tas_cwnd_event")
void BPF_PROG(tas_cwnd_event, struct sock *sk, enum tcp_ca_event event)
{
	cubictcp_cwnd_event(sk, event);
}

SEC("struct_ops/tas_tx_start")
void BPF_PROG(tas_tx_start, struct sock *sk)
{
	cubictcp_cwnd_event_tx_start(sk);
}

SEC("struct_ops/tas_pkts_acked")
void BPF_PROG(tas_pkts_acked, struct sock *sk, const struct ack_sample *sample)
{
	cubictcp_acked(sk, sample);
	bpf_tcp_autosize_acked(sk);
}

SEC(".struct_ops")
struct tcp_congestion_ops autosize_cubic = {
	.init = (void *)tas_init,
	.ssthresh = (void *)tas_ssthresh,
	.cong_avoid = (void *)tas_cong_avoid,
	.set_state = (void *)tas_set_state,
	.undo_cwnd = (void *)tas_undo_cwnd,
	.cwnd_event = (void *)tas_cwnd_event,
	.cwnd_event_tx_start = (void *)tas_tx_start,
	.pkts_acked = (void *)tas_pkts_acked,
	.name = TCP_AUTOSIZE_CONGESTION_NAME,
};

char LICENSE[] SEC("license") = "GPL";
