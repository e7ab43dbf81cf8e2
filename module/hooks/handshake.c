// SPDX-License-Identifier: GPL-2.0
/*
 * What must happen before a connection exists: the window scale is raised, and an
 * accepted socket inherits its listener's choices.
 *
 * Each hook is the entry of a function that the kernel calls once it has done its own
 * part, and hardly anywhere else. So none needs to catch a function's return.
 */
#include "core/compat.h"
#include "core/counters.h"
#include "core/coverage.h"
#include "hooks/entry.h"
#include "hooks/handshake.h"
#include "hooks/selfcheck.h"

/* Whether TCP_WINDOW_CLAMP, or a route's window, asks for less than the kernel would allow. */
static bool is_clamped(const struct sock *sk, u32 clamp)
{
	return clamp < U16_MAX << tas_kernel_scale(sk) && !tas_sock_is_locked(sk, TAS_RECV);
}

/*
 * @sk is connecting, or is the listener of @req and is not locked.
 * Return: the scale to offer in place of the kernel's @scale.
 */
static u8 raise_scale(const struct sock *sk, const struct request_sock *req, u8 scale, u32 clamp)
{
	struct tas_coverage coverage;
	const struct tas_conn *conn;
	u8 wanted = scale;

	rcu_read_lock();
	conn = tas_conn_any_choice() ? tas_conn_find(sk) : NULL;
	coverage = req ? tas_coverage_of_request(sk, req, conn) :
			 tas_coverage_by_rule(sk, conn, TAS_RECV);
	rcu_read_unlock();
	if (!coverage.policy || coverage.observe || is_clamped(sk, clamp))
		return scale;

	while (wanted < coverage.max_scale && (U16_MAX << wanted) < coverage.ceiling)
		wanted++;
	if (wanted > scale)
		tas_count(TAS_COUNT_SCALES_RAISED);
	return wanted;
}

/* The last step of tcp_connect_init(), before there is a SYN. tcp_disconnect() comes here too. */
static void on_connect(struct sock *sk)
{
	struct tcp_sock *tp = tcp_sk(sk);

	if (sk->sk_state != TCP_SYN_SENT || tp->write_seq != tp->snd_una || tp->repair ||
	    !READ_ONCE(sock_net(sk)->ipv4.sysctl_tcp_window_scaling) ||
	    tas_addr_is_loopback(&sk->__sk_common, sk->sk_family) || sk_is_mptcp(sk))
		return;
	tp->rx_opt.rcv_wscale = raise_scale(sk, NULL, tp->rx_opt.rcv_wscale, tp->window_clamp);
}

/*
 * The request has its scale, and is in no table yet. That of a SYN cookie does not come
 * here, and must not: its scale is computed twice, for the SYN and for the ACK, and a rule
 * that changed in between would set the two ends at odds for good.
 *
 * Netfilter's SYN proxy has already told the client the scale that it was configured with,
 * which is the kernel's. Its SYN carries a sequence number in the acknowledgment field, where
 * any other has zero.
 *
 * An MPTCP listener is not exempt: most of its clients are plain TCP.
 */
static void on_request(const struct sock *listener, const struct sk_buff *syn,
		       struct request_sock *req)
{
	struct inet_request_sock *ireq = inet_rsk(req);

	if (!ireq->wscale_ok || !req->rsk_listener || tcp_hdr(syn)->ack_seq ||
	    tas_addr_is_loopback(&req->__req_common, req->rsk_ops->family))
		return;
	ireq->rcv_wscale = raise_scale(listener, req, ireq->rcv_wscale, req->rsk_window_clamp);
}

/* The child is locked, and is in no table yet. Only a TCP listener can have made a choice. */
static void on_child(const struct sock *listener, struct sock *child)
{
	const struct tas_conn *parent;
	struct tas_conn *conn;

	if (!tas_conn_any_choice())
		return;
	rcu_read_lock();
	parent = tas_conn_find(listener);
	conn = parent && parent->chosen ? tas_conn_create(child) : NULL;
	if (conn) {
		tas_conn_note_choice(conn);
		conn->send.read_time_us = READ_ONCE(parent->send.read_time_us);
		tas_for_each_dir(dir)
			conn->choice[dir] = READ_ONCE(parent->choice[dir]);
	}
	rcu_read_unlock();
}

static void on_entry(unsigned long ip, unsigned long parent_ip, struct ftrace_ops *ops,
		     struct ftrace_regs *regs)
{
	struct sock *sk = (struct sock *)tas_entry_argument(regs, 0);

	preempt_disable();
	if (tas_entry_is(TAS_SITE_CONNECT, ip)) {
		tas_selfcheck_note(TAS_SITE_CONNECT, sk);
		on_connect(sk);
	} else if (tas_entry_is(TAS_SITE_REQUEST, ip)) {
		tas_selfcheck_note(TAS_SITE_REQUEST, sk);
		on_request(sk, (struct sk_buff *)tas_entry_argument(regs, 1),
			   (struct request_sock *)tas_entry_argument(regs, 2));
	} else if (tas_entry_is(TAS_SITE_CHILD, ip)) {
		tas_selfcheck_note(TAS_SITE_CHILD, sk);
		on_child(sk, (struct sock *)tas_entry_argument(regs, 1));
	}
	preempt_enable();
}

static struct tas_entries entries = {
	.ops = { .func = on_entry, .flags = FTRACE_OPS_FL_PERMANENT },
	.first = TAS_SITE_CONNECT,
	.last = TAS_SITE_CHILD,
};

int tas_handshake_arm(void)
{
	return tas_entries_arm(&entries);
}

void tas_handshake_disarm(void)
{
	tas_entries_disarm(&entries);
}

void tas_handshake_exit(void)
{
	tas_entries_exit(&entries);
}
