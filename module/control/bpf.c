// SPDX-License-Identifier: GPL-2.0
/*
 * The struct_ops type tcp_autosize_ops.
 *
 * A BPF policy may read its view and write its plan, and nothing else of ours. The
 * rest of the module treats its answer like any other, as a wish.
 */
#define pr_fmt(fmt) KBUILD_MODNAME ": " fmt

#include <linux/bpf.h>
#include <linux/bpf_verifier.h>
#include <linux/btf.h>
#include <linux/module.h>

#include "control/bpf.h"
#include "control/change.h"
#include "control/event.h"
#include "core/compat.h"
#include "core/registry.h"
#include "hooks/kfunc.h"

#ifdef TAS_HAVE_STRUCT_OPS

/* Where a callback's second argument lies in its program's context. */
#define PLAN_ARGUMENT sizeof(u64)

static const struct btf *plan_btf;
static u32 plan_type;

static const struct bpf_func_proto *policy_helper(enum bpf_func_id id, const struct bpf_prog *prog)
{
	return bpf_base_func_proto(id, prog);
}

/*
 * A program must read the argument before it can write through it, so the plan's type
 * is noted here. An id from the build would not do: loading may renumber a module's BTF.
 */
static bool policy_argument(int off, int size, enum bpf_access_type type,
			    const struct bpf_prog *prog, struct bpf_insn_access_aux *info)
{
	if (!bpf_tracing_btf_ctx_access(off, size, type, prog, info))
		return false;
	if (off == PLAN_ARGUMENT) {
		WRITE_ONCE(plan_btf, info->btf);
		WRITE_ONCE(plan_type, info->btf_id);
	}
	return true;
}

static int policy_write(struct bpf_verifier_log *log, const struct bpf_reg_state *reg, int off,
			int size)
{
	if (reg->btf == READ_ONCE(plan_btf) && reg->btf_id == READ_ONCE(plan_type) && off >= 0 &&
	    off + size <= sizeof(struct tas_plan))
		return 0;
	bpf_log(log, "a policy may write only to its struct tas_plan\n");
	return -EACCES;
}

static const struct bpf_verifier_ops policy_verifier = {
	.get_func_proto = policy_helper,
	.is_valid_access = policy_argument,
	.btf_struct_access = policy_write,
};

/* The kernel calls this without checking that there is one. */
static int policy_type_init(struct btf *btf)
{
	return 0;
}

/* Policies run under RCU, and mostly with preemption off. */
static int policy_check_member(const struct btf_type *type, const struct btf_member *member,
			       const struct bpf_prog *prog)
{
	return prog->sleepable ? -EINVAL : 0;
}

/* Names appear in sysctls, and are typed in any letter case. */
static bool name_is_valid(const char *name)
{
	size_t length = strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789_");

	return length && !name[length];
}

/* Return: 1 for a member that this has copied, 0 for one that the kernel handles. */
static int policy_init_member(const struct btf_type *type, const struct btf_member *member,
			      void *kdata, const void *udata)
{
	const struct tcp_autosize_ops *from = udata;
	struct tcp_autosize_ops *to = kdata;

	if (__btf_member_bit_offset(type, member) != 8 * offsetof(struct tcp_autosize_ops, name))
		return 0;
	if (strscpy(to->name, from->name, sizeof(to->name)) < 0 || !name_is_valid(to->name))
		return -EINVAL;
	return 1;
}

static int policy_validate(void *kdata)
{
	const struct tcp_autosize_ops *policy = kdata;

	return policy->send || policy->recv ? 0 : -EINVAL;
}

static int policy_register(void *kdata, struct bpf_link *link)
{
	int err;

	mutex_lock(&tas_mutex);
	err = tas_registry_add(kdata);
	mutex_unlock(&tas_mutex);
	return err;
}

static void policy_unregister(void *kdata, struct bpf_link *link)
{
	mutex_lock(&tas_mutex);
	tas_registry_remove(kdata);
	tas_rule_forget_policy(kdata);
	tas_event_policy_removed(kdata);
	mutex_unlock(&tas_mutex);
}

/* Never called: the kernel takes the callbacks' signatures from these. */
static u64 policy_stub(const struct tas_view *view, struct tas_plan *plan)
{
	return 0;
}

static struct tcp_autosize_ops policy_stubs = {
	.send = policy_stub,
	.recv = policy_stub,
};

static struct bpf_struct_ops policy_type = {
	.name = "tcp_autosize_ops",
	.owner = THIS_MODULE,
	.verifier_ops = &policy_verifier,
	.init = policy_type_init,
	.check_member = policy_check_member,
	.init_member = policy_init_member,
	.validate = policy_validate,
	.reg = policy_register,
	.unreg = policy_unregister,
	.cfi_stubs = &policy_stubs,
};

/* All else works without these, so a failure is only reported. */
void tas_bpf_init(void)
{
	int err = register_bpf_struct_ops(&policy_type, tcp_autosize_ops) ?: tas_kfunc_register();

	if (err)
		pr_warn("no BPF policies and no congestion hook: error %d\n", err);
}

#else

void tas_bpf_init(void)
{
}

#endif /* TAS_HAVE_STRUCT_OPS */
