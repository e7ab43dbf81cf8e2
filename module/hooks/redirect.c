// SPDX-License-Identifier: GPL-2.0
/*
 * A call is redirected as a live patch does it. A kprobe could do so too, but it shares its
 * record with any other on the function, and older kernels lose track of that when one goes.
 */
#include <linux/bpf.h>
#include <linux/wait_bit.h>

#include "core/compat.h"
#include "hooks/redirect.h"
#include "hooks/selfcheck.h"

/* Tasks inside a target. Unloading waits for them, where a module count would refuse. */
static atomic_t inside;
static bool closed __read_mostly;

void tas_redirect_enter(unsigned long ip, unsigned long parent_ip, struct ftrace_ops *ops,
			struct ftrace_regs *regs)
{
	const struct tas_redirects *pair = container_of(ops, struct tas_redirects, entries.ops);
	bool gets = tas_entry_is(pair->entries.first, ip);
	const struct tas_redirect *redirect = gets ? &pair->get : &pair->set;
	struct sock *sk = (struct sock *)tas_entry_argument(regs, 0);

	/* BPF programs call these functions with the socket locked, and cannot sleep. */
	if (!in_task() || has_current_bpf_ctx())
		return;
	tas_selfcheck_note(pair->entries.first + !gets, sk);
	preempt_disable();
	if (!READ_ONCE(closed) &&
	    redirect->wants(sk, tas_entry_argument(regs, 1), tas_entry_argument(regs, 2)))
		tas_entry_jump(regs, (unsigned long)redirect->target);
	preempt_enable();
}

/* Counted only on arrival, since on some kernels a BPF trampoline ignores the jump. */
void tas_redirect_begin(void)
{
	atomic_inc(&inside);
}

int tas_redirect_done(int result)
{
	if (atomic_dec_and_test(&inside))
		wake_up_var(&inside);
	return result;
}

int tas_redirect_read_int(sockptr_t optval, unsigned int optlen, int *value)
{
	if (optlen < sizeof(*value))
		return -EINVAL;
	return copy_from_sockptr(value, optval, sizeof(*value)) ? -EFAULT : 0;
}

int tas_redirect_write_int(sockptr_t optval, sockptr_t optlen, int value)
{
	int len;

	if (copy_from_sockptr(&len, optlen, sizeof(len)))
		return -EFAULT;
	if (len < 0)
		return -EINVAL;
	len = min_t(int, len, sizeof(value));
	if (copy_to_sockptr(optlen, &len, sizeof(len)) || copy_to_sockptr(optval, &value, len))
		return -EFAULT;
	return 0;
}

/* For unloading. On return no task is in a target, and none will be sent to one. */
void tas_redirect_close(void)
{
	WRITE_ONCE(closed, true);
	/* A task on its way to a target does not sleep before it is counted. */
	synchronize_rcu_tasks();
	wait_var_event(&inside, !atomic_read(&inside));
	/* The last one out still had a few of our instructions to run. */
	synchronize_rcu_tasks();
}
