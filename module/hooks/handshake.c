// SPDX-License-Identifier: GPL-2.0
/*
 * What must happen before a connection exists: the window scale is chosen, and an
 * accepted socket inherits its listener's choices.
 */
#include <linux/kprobes.h>

#include "core/counters.h"
#include "core/coverage.h"
#include "hooks/handshake.h"

/* Of tcp_select_initial_window(). */
enum { ARG_SK = 0, ARG_RCV_WND = 3, ARG_CLAMP = 4, ARG_WSCALE_OK = 5, ARG_WSCALE = 6 };

struct scale_call {
	u8 *wscale;
	u8 wanted;
};

/*
 * On a passive open, @rcv_wnd points into the request. That of a SYN cookie has no
 * listener. Its scale is computed twice, for the SYN and for the ACK, and a rule that
 * changed or a probe that was missed in between would set the two ends at odds for
 * good; so it keeps the kernel's.
 */
static bool request_is_exempt(u32 *rcv_wnd)
{
	const struct request_sock *req = container_of(rcv_wnd, struct request_sock, rsk_rcv_wnd);

	return !req->rsk_listener ||
	       tas_addr_is_loopback(&req->__req_common, req->rsk_ops->family);
}

static u8 scale_for(u32 bytes)
{
	u8 scale = 0;

	while (scale < TCP_MAX_WSCALE && (U16_MAX << scale) < bytes)
		scale++;
	return scale;
}

/* A listener is not locked here. Returning 1 skips the return probe. */
static int scale_enter(struct kretprobe_instance *instance, struct pt_regs *regs)
{
	const struct sock *sk = (struct sock *)regs_get_kernel_argument(regs, ARG_SK);
	u32 *rcv_wnd = (u32 *)regs_get_kernel_argument(regs, ARG_RCV_WND);
	u32 *clamp = (u32 *)regs_get_kernel_argument(regs, ARG_CLAMP);
	struct scale_call *call = (struct scale_call *)instance->data;
	bool active = rcv_wnd == &tcp_sk(sk)->rcv_wnd;
	struct tas_coverage coverage;

	if (!(int)regs_get_kernel_argument(regs, ARG_WSCALE_OK))
		return 1;
	/* An MPTCP listener is not exempt: most of its clients are plain TCP. */
	if (active ? tas_sock_is_exempt(sk) || tcp_sk(sk)->repair : request_is_exempt(rcv_wnd))
		return 1;
	/* TCP_WINDOW_CLAMP, or a route's window, asks for a small scale. */
	if (*clamp && !(sk->sk_userlocks & SOCK_RCVBUF_LOCK))
		return 1;

	rcu_read_lock();
	coverage = tas_coverage_by_rule(sk, tas_conn_find(sk), TAS_RECV);
	rcu_read_unlock();
	if (!coverage.policy || coverage.observe)
		return 1;

	call->wscale = (u8 *)regs_get_kernel_argument(regs, ARG_WSCALE);
	call->wanted = scale_for(coverage.ceiling);
	return 0;
}

static int scale_return(struct kretprobe_instance *instance, struct pt_regs *regs)
{
	const struct scale_call *call = (struct scale_call *)instance->data;

	if (*call->wscale < call->wanted) {
		*call->wscale = call->wanted;
		tas_count(TAS_COUNT_SCALES_RAISED);
	}
	return 0;
}

struct child_call {
	u32 read_time_us;
	u8 choice[TAS_DIRS];
};

static int child_enter(struct kretprobe_instance *instance, struct pt_regs *regs)
{
	struct child_call *call = (struct child_call *)instance->data;
	const struct tas_conn *listener;

	rcu_read_lock();
	listener = tas_conn_find((struct sock *)regs_get_kernel_argument(regs, 0));
	if (listener && !listener->chosen)
		listener = NULL;
	if (listener) {
		call->read_time_us = READ_ONCE(listener->read_time_us);
		tas_for_each_dir(dir)
			call->choice[dir] = READ_ONCE(listener->buf[dir].choice);
	}
	rcu_read_unlock();
	return !listener;
}

/* The child is returned locked, and is in no table yet. */
static int child_return(struct kretprobe_instance *instance, struct pt_regs *regs)
{
	const struct child_call *call = (struct child_call *)instance->data;
	struct sock *child = (struct sock *)regs_return_value(regs);
	struct tas_conn *conn = child ? tas_conn_create(child) : NULL;

	if (conn) {
		tas_conn_note_choice(conn);
		conn->read_time_us = call->read_time_us;
		tas_for_each_dir(dir)
			conn->buf[dir].choice = call->choice[dir];
	}
	return 0;
}

static struct kretprobe scale_probe, child_probe;
static struct kretprobe *probes[] = { &scale_probe, &child_probe };

int tas_handshake_arm(void)
{
	/* connect() can be preempted inside the call; softirqs cannot. */
	int instances = 64 + 4 * num_possible_cpus();

	scale_probe = (struct kretprobe) {
		.kp.symbol_name = "tcp_select_initial_window",
		.entry_handler = scale_enter,
		.handler = scale_return,
		.data_size = sizeof(struct scale_call),
		.maxactive = instances,
	};
	child_probe = (struct kretprobe) {
		.kp.symbol_name = "tcp_create_openreq_child",
		.entry_handler = child_enter,
		.handler = child_return,
		.data_size = sizeof(struct child_call),
		.maxactive = instances,
	};
	return register_kretprobes(probes, ARRAY_SIZE(probes));
}

void tas_handshake_disarm(void)
{
	unregister_kretprobes(probes, ARRAY_SIZE(probes));
}
