// SPDX-License-Identifier: GPL-2.0
/*
 * Hooks on the data path are armed only while a rule or a socket needs them. Those
 * that follow a socket's life run once a connection, and stay while the module is
 * loaded. All run with preemption off, and the kernel holds the socket lock.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/tracepoint.h>

#include "core/compat.h"
#include "core/coverage.h"
#include "core/lookup.h"
#include "hooks/entry.h"
#include "hooks/handshake.h"
#include "hooks/hooks.h"
#include "sizing/attach.h"
#include "sizing/small.h"
#include "sizing/sweep.h"
#include "sizing/trigger.h"

/* Nearly all calls on a busy server end at the first test, which has no call of its own. */
static __always_inline void on_write(struct sock *sk, size_t bytes)
{
	if (tas_conn_is_absent(sk) && (tas_small(sk, TAS_SEND, bytes) || !tas_rule_may_cover(sk)))
		return;
	tas_trigger_on_write(sk, bytes);
}

/* The first statement of tcp_rcv_established(). */
static void on_segment(void *data, struct sock *sk, struct sk_buff *skb)
{
	if (tas_conn_is_absent(sk) && (tas_small_segment(sk, skb) || !tas_rule_may_cover(sk)))
		return;
	tas_trigger_on_segment(sk, skb);
}

static void on_read(void *data, struct sock *sk)
{
	if (tas_conn_is_absent(sk) && (tas_small(sk, TAS_RECV, 0) || !tas_rule_may_cover(sk)))
		return;
	tas_trigger_on_read(sk);
}

/* Other protocols come this way too. */
static void on_state(void *data, const struct sock *sk, int old_state, int state)
{
	struct tas_conn *conn;

	if (state == TCP_ESTABLISHED && tas_hooks_armed(TAS_HOOKS_CONNECTIONS) && sk_is_tcp(sk)) {
		if (tas_attach_new((struct sock *)sk) == TAS_ATTACH_RETRY)
			tas_sweep_later();
		return;
	}
	conn = (state == TCP_CLOSE || state == TCP_FIN_WAIT1) && tas_conn_any() ?
	       tas_conn_find(sk) : NULL;
	if (conn && state == TCP_CLOSE)
		tas_attach_closed(conn);
	else if (conn)
		tas_trigger_on_shutdown(conn);
}

static void on_destroy(void *data, struct sock *sk)
{
	struct tas_conn *conn = tas_conn_any() ? tas_conn_find(sk) : NULL;

	if (conn)
		tas_attach_destroy(conn);
}

enum { SENDMSG, SENDPAGES, OTHER_SEGMENT };

static struct tas_entries entries;

static void on_entry(unsigned long ip, unsigned long parent_ip, struct ftrace_ops *ops,
		     struct ftrace_regs *regs)
{
	struct sock *sk = (struct sock *)tas_entry_argument(regs, 0);

	preempt_disable();
	if (tas_entry_is(&entries, SENDMSG, ip))
		on_write(sk, tas_entry_argument(regs, 2));
	else if (tas_entry_is(&entries, SENDPAGES, ip))
		on_write(sk, tas_entry_argument(regs, 3));
	/* Half-closed connections come this way. So do listeners, without their lock. */
	else if (tas_state_is_connected(READ_ONCE(sk->sk_state)))
		on_segment(NULL, sk, (struct sk_buff *)tas_entry_argument(regs, 1));
	preempt_enable();
}

static_assert(__same_type(tcp_sendmsg_locked, int (struct sock *, struct msghdr *, size_t)));

static struct tas_entries entries = {
	.ops.func = on_entry,
	.names = {
		[SENDMSG] = "tcp_sendmsg_locked",
		[SENDPAGES] = TAS_SENDPAGES_SYMBOL,
		[OTHER_SEGMENT] = "tcp_rcv_state_process",
	},
};

/* The kernel does not export these, so they are looked up by name. */
struct trace_hook {
	const char *name;
	void *handler;
	struct tracepoint *point;
};

static struct trace_hook segment_hook = { "tcp_probe", on_segment };
static struct trace_hook read_hook = { "tcp_rcv_space_adjust", on_read };
static struct trace_hook state_hook = { "inet_sock_set_state", on_state };
static struct trace_hook destroy_hook = { "tcp_destroy_sock", on_destroy };

static void match_tracepoint(struct tracepoint *point, void *arg)
{
	struct trace_hook *hook = arg;

	if (!strcmp(point->name, hook->name))
		hook->point = point;
}

static int trace_hook_add(struct trace_hook *hook)
{
	if (!hook->point)
		for_each_kernel_tracepoint(match_tracepoint, hook);
	if (!hook->point) {
		pr_err("this kernel has no tracepoint %s\n", hook->name);
		return -ENOENT;
	}
	return tracepoint_probe_register(hook->point, hook->handler, NULL);
}

static void trace_hook_remove(struct trace_hook *hook)
{
	tracepoint_probe_unregister(hook->point, hook->handler, NULL);
}

static int packets_arm(void)
{
	int err = tas_entries_arm(&entries);

	if (err)
		return err;
	err = trace_hook_add(&read_hook);
	if (err)
		goto fail_entries;
	err = trace_hook_add(&segment_hook);
	if (err)
		goto fail_read;
	return 0;

fail_read:
	trace_hook_remove(&read_hook);
fail_entries:
	tas_entries_disarm(&entries);
	return err;
}

static void packets_disarm(void)
{
	trace_hook_remove(&segment_hook);
	trace_hook_remove(&read_hook);
	tas_entries_disarm(&entries);
}

static const struct {
	int (*arm)(void);
	void (*disarm)(void);
} levels[] = {
	[TAS_HOOKS_CONNECTIONS] = { tas_handshake_arm, tas_handshake_disarm },
	[TAS_HOOKS_PACKETS] = { packets_arm, packets_disarm },
};

/* The caller holds tas_mutex, and starts the tick. */
int tas_hooks_raise(enum tas_hooks level)
{
	lockdep_assert_held(&tas_mutex);
	while (tas_hooks_level < level) {
		int err = levels[tas_hooks_level + 1].arm();

		if (err) {
			pr_err_ratelimited("cannot hook into TCP: error %d\n", err);
			return err;
		}
		WRITE_ONCE(tas_hooks_level, tas_hooks_level + 1);
	}
	return 0;
}

static void disarm(enum tas_hooks from, enum tas_hooks to)
{
	for (; from > to; from--)
		levels[from].disarm();
}

/*
 * Disarms what lies above @level, unless a socket's choice needs it. The caller holds
 * tas_mutex. Return: false if a choice came meanwhile, so that the hooks stay, but
 * seemed for a moment to be disarmed.
 */
bool tas_hooks_lower(enum tas_hooks level)
{
	enum tas_hooks was = tas_hooks_level;

	lockdep_assert_held(&tas_mutex);
	if (level >= was || tas_conn_any_choice())
		return true;

	/* Pairs with arm_for_choice(): we see its choice, or it sees us disarmed. */
	smp_store_mb(tas_hooks_level, level);
	if (tas_conn_any_choice()) {
		WRITE_ONCE(tas_hooks_level, was);
		return false;
	}
	disarm(was, level);
	return true;
}

int tas_hooks_init(void)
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

/* On return no hook is running. */
void tas_hooks_exit(void)
{
	disarm(xchg(&tas_hooks_level, TAS_HOOKS_NONE), TAS_HOOKS_NONE);
	tas_entries_exit(&entries);
	tas_handshake_exit();
	trace_hook_remove(&state_hook);
	trace_hook_remove(&destroy_hook);
	tracepoint_synchronize_unregister();
}
