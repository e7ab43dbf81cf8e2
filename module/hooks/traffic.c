// SPDX-License-Identifier: GPL-2.0
/*
 * Hooks on the data path are armed only while a rule or a socket needs them. Those
 * that follow a socket's life run once a connection, and stay while the module is loaded.
 *
 * The kernel holds the socket lock. Each hook turns preemption off, which is its RCU
 * read-side section: ftrace never does that for it, and tracepoints only before Linux 7.0.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/tracepoint.h>

#include "core/compat.h"
#include "core/coverage.h"
#include "core/journal.h"
#include "core/lookup.h"
#include "hooks/entry.h"
#include "hooks/kprobe.h"
#include "hooks/level.h"
#include "hooks/traffic.h"
#include "hooks/selfcheck.h"
#include "sizing/attach.h"
#include "sizing/small.h"
#include "sizing/sweep.h"
#include "sizing/trigger.h"

/* Nearly all calls on a busy server end at the first test, which has no call of its own. */
static __always_inline void see_write(struct sock *sk, const struct msghdr *msg, size_t bytes)
{
	struct tas_conn *conn;

	if (tas_conn_is_absent(sk, &conn) &&
	    (tas_small(sk, TAS_SEND, bytes) || !tas_rule_may_cover(sk)))
		return;
	tas_trigger_on_write(sk, conn, bytes, tas_write_is_spliced(msg));
}

static __always_inline void see_segment(struct sock *sk, struct sk_buff *skb)
{
	struct tas_conn *conn;

	if (tas_conn_is_absent(sk, &conn) &&
	    (tas_small_segment(sk, skb) || !tas_rule_may_cover(sk)))
		return;
	tas_trigger_on_segment(sk, conn, skb);
}

static __always_inline void see_read(struct sock *sk)
{
	struct tas_conn *conn;

	if (tas_conn_is_absent(sk, &conn) &&
	    (tas_small(sk, TAS_RECV, 0) || !tas_rule_may_cover(sk)))
		return;
	tas_trigger_on_read(sk, conn);
}

/* Other protocols come this way too. */
static void see_state(struct sock *sk, int state)
{
	struct tas_conn *conn;

	if (state == TCP_ESTABLISHED && tas_hooks_armed(TAS_HOOKS_CONNECTIONS) && sk_is_tcp(sk)) {
		if (tas_attach_new(sk) == TAS_ATTACH_RETRY)
			tas_sweep_later();
		return;
	}
	if (state == TCP_CLOSE && tas_hooks_armed(TAS_HOOKS_CONNECTIONS) && sk_is_tcp(sk))
		tas_journal_closing(sk);
	conn = (state == TCP_CLOSE || state == TCP_FIN_WAIT1) && tas_conn_any() ?
	       tas_conn_find(sk) : NULL;
	if (conn && state == TCP_CLOSE)
		tas_attach_closed(conn);
	else if (conn)
		tas_trigger_on_shutdown(conn);
}

/* The first statement of tcp_rcv_established(). */
static void on_segment(void *data, struct sock *sk, TAS_PROBE_CONST struct sk_buff *skb)
{
	tas_selfcheck_note(TAS_SITE_SEGMENT, sk);
	preempt_disable();
	see_segment(sk, (struct sk_buff *)skb);
	preempt_enable();
}

static void on_read(void *data, struct sock *sk)
{
	tas_selfcheck_note(TAS_SITE_READ, sk);
	preempt_disable();
	see_read(sk);
	preempt_enable();
}

static void on_state(void *data, const struct sock *sk, int old_state, int state)
{
	tas_selfcheck_note(TAS_SITE_STATE, sk);
	preempt_disable();
	see_state((struct sock *)sk, state);
	preempt_enable();
}

static void on_destroy(void *data, struct sock *sk)
{
	struct tas_conn *conn;

	tas_selfcheck_note(TAS_SITE_DESTROY, sk);
	preempt_disable();
	conn = tas_conn_any() ? tas_conn_find(sk) : NULL;
	if (conn)
		tas_attach_destroy(conn);
	preempt_enable();
}

static void on_entry(unsigned long ip, unsigned long parent_ip, struct ftrace_ops *ops,
		     struct ftrace_regs *regs)
{
	struct sock *sk = (struct sock *)tas_entry_argument(regs, 0);

	preempt_disable();
	if (tas_entry_is(TAS_SITE_SENDMSG, ip)) {
		tas_selfcheck_note(TAS_SITE_SENDMSG, sk);
		see_write(sk, (void *)tas_entry_argument(regs, 1), tas_entry_argument(regs, 2));
	} else if (tas_entry_is(TAS_SITE_SENDPAGES, ip)) {
		tas_selfcheck_note(TAS_SITE_SENDPAGES, sk);
		see_write(sk, NULL, tas_entry_argument(regs, 3));
	} else {
		tas_selfcheck_note(TAS_SITE_OTHER_SEGMENT, sk);
		/* Half-closed connections come this way. So do listeners, without their lock. */
		if (tas_state_is_connected(READ_ONCE(sk->sk_state)))
			see_segment(sk, (struct sk_buff *)tas_entry_argument(regs, 1));
	}
	preempt_enable();
}

static int on_kprobe(struct kprobe *probe, struct pt_regs *regs)
{
	struct sock *sk = (struct sock *)regs_get_kernel_argument(regs, 0);
	enum tas_site site = tas_kprobe_site(probe);

	tas_selfcheck_note(site, sk);
	preempt_disable();
	if (site == TAS_SITE_SENDMSG)
		see_write(sk, (void *)regs_get_kernel_argument(regs, 1),
			  regs_get_kernel_argument(regs, 2));
	else if (site == TAS_SITE_SENDPAGES)
		see_write(sk, NULL, regs_get_kernel_argument(regs, 3));
	else if (site == TAS_SITE_SEGMENT || tas_state_is_connected(READ_ONCE(sk->sk_state)))
		see_segment(sk, (struct sk_buff *)regs_get_kernel_argument(regs, 1));
	preempt_enable();
	return 0;
}

static struct tas_entries entries = {
	.ops = { .func = on_entry, .flags = FTRACE_OPS_FL_PERMANENT },
	.first = TAS_SITE_SENDMSG,
	.last = TAS_SITE_OTHER_SEGMENT,
};

/* The kernel does not export these, so they are looked up by name. */
struct trace_hook {
	enum tas_site site;
	void *handler;
	struct tracepoint *point;
};

static struct trace_hook segment_hook = { TAS_SITE_SEGMENT, on_segment };
static struct trace_hook read_hook = { TAS_SITE_READ, on_read };
static struct trace_hook state_hook = { TAS_SITE_STATE, on_state };
static struct trace_hook destroy_hook = { TAS_SITE_DESTROY, on_destroy };

static void match_tracepoint(struct tracepoint *point, void *arg)
{
	struct trace_hook *hook = arg;

	if (!strcmp(point->name, tas_site_names[hook->site]))
		hook->point = point;
}

static int trace_hook_add(struct trace_hook *hook)
{
	if (!hook->point)
		for_each_kernel_tracepoint(match_tracepoint, hook);
	if (!hook->point) {
		pr_err("this kernel has no tracepoint %s\n", tas_site_names[hook->site]);
		return -ENOENT;
	}
	return tracepoint_probe_register(hook->point, hook->handler, NULL);
}

static void trace_hook_remove(struct trace_hook *hook)
{
	tracepoint_probe_unregister(hook->point, hook->handler, NULL);
}

/* These two are for the hooks on writes and segments. That on reads is a tracepoint either way. */
static int packets_arm(void)
{
	int err;

	if (tas_kprobes_chosen())
		return tas_kprobes_arm(on_kprobe);
	err = tas_entries_arm(&entries) ?: trace_hook_add(&segment_hook);
	if (err)
		tas_entries_disarm(&entries);
	return err;
}

static void packets_disarm(void)
{
	if (tas_kprobes_chosen()) {
		tas_kprobes_disarm();
		return;
	}
	trace_hook_remove(&segment_hook);
	tas_entries_disarm(&entries);
}

int tas_traffic_arm(void)
{
	int err = trace_hook_add(&read_hook);

	if (err)
		return err;
	err = packets_arm();
	if (err)
		trace_hook_remove(&read_hook);
	return err;
}

void tas_traffic_disarm(void)
{
	packets_disarm();
	trace_hook_remove(&read_hook);
}

int tas_traffic_init(void)
{
	int err = trace_hook_add(&destroy_hook);

	if (err)
		return err;
	err = trace_hook_add(&state_hook);
	if (err) {
		trace_hook_remove(&destroy_hook);
		tracepoint_synchronize_unregister();
	}
	return err;
}

/* On return none of these hooks is running. */
void tas_traffic_exit(void)
{
	tas_entries_exit(&entries);
	trace_hook_remove(&state_hook);
	trace_hook_remove(&destroy_hook);
	tracepoint_synchronize_unregister();
}
