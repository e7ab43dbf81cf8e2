// SPDX-License-Identifier: GPL-2.0
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/bpf.h>
#include <linux/wait_bit.h>

#include "hooks/redirect.h"

/* Tasks inside a target. Unloading waits for them, where a module count would refuse. */
static atomic_t inside;

static int redirect_enter(struct kprobe *probe, struct pt_regs *regs)
{
	const struct tas_redirect *redirect = container_of(probe, struct tas_redirect, probe);

	/* BPF programs call these functions with the socket locked, and cannot sleep. */
	if (!in_task() || has_current_bpf_ctx())
		return 0;
	if (!redirect->wants((struct sock *)regs_get_kernel_argument(regs, 0),
			     regs_get_kernel_argument(regs, 1), regs_get_kernel_argument(regs, 2)))
		return 0;
	atomic_inc(&inside);
	instruction_pointer_set(regs, (unsigned long)redirect->target);
	return 1;
}

/* Having one tells ftrace that the probe changes the instruction pointer. */
static void redirect_post(struct kprobe *probe, struct pt_regs *regs, unsigned long flags)
{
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

int tas_redirect_add(struct tas_redirect *redirects, int count)
{
	for (int i = 0; i < count; i++) {
		struct kprobe *probe = &redirects[i].probe;
		int err;

		probe->symbol_name = redirects[i].symbol;
		probe->pre_handler = redirect_enter;
		probe->post_handler = redirect_post;
		err = register_kprobe(probe);
		if (err) {
			pr_err("cannot hook into %s: error %d\n", probe->symbol_name, err);
			tas_redirect_remove(redirects, i);
			return err;
		}
	}
	return 0;
}

void tas_redirect_remove(struct tas_redirect *redirects, int count)
{
	for (int i = 0; i < count; i++)
		unregister_kprobe(&redirects[i].probe);
	wait_var_event(&inside, !atomic_read(&inside));
	/* The last one out still had a few of our instructions to run. */
	synchronize_rcu_tasks();
}
