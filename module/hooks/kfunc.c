// SPDX-License-Identifier: GPL-2.0
#include <linux/bpf.h>
#include <linux/btf.h>
#include <linux/btf_ids.h>
#include <linux/module.h>

#include "hooks/kfunc.h"
#include "sizing/trigger.h"

#ifdef TAS_HAVE_STRUCT_OPS

__bpf_kfunc_start_defs();

/**
 * bpf_tcp_autosize_acked - size the send buffer, if a decision is due
 * @sk__ign: the socket of a congestion control's pkts_acked(), which holds its lock
 *
 * The verifier is told to ignore the argument's type. Debian 13's pahole gives a module
 * a struct sock of its own, which no program's socket would match. So the pointer is
 * not followed, but only looked up among the sockets that the module holds.
 */
__bpf_kfunc void bpf_tcp_autosize_acked(struct sock *sk__ign)
{
	struct tas_conn *conn = tas_conn_find(sk__ign);

	if (conn)
		tas_trigger_on_progress(conn);
}

__bpf_kfunc_end_defs();

BTF_KFUNCS_START(kfunc_ids)
BTF_ID_FLAGS(func, bpf_tcp_autosize_acked)
BTF_KFUNCS_END(kfunc_ids)

/*
 * Other callbacks may lack the lock, or run inside the module's own work on the socket. The
 * kernel asks only about this module's kfuncs, by ids that loading may have renumbered.
 */
static int kfunc_filter(const struct bpf_prog *prog, u32 kfunc_id)
{
	const char *callback = prog->aux->attach_func_name;

	return callback && !strcmp(callback, "pkts_acked") ? 0 : -EACCES;
}

static const struct btf_kfunc_id_set kfuncs = {
	.owner = THIS_MODULE,
	.set = &kfunc_ids,
	.filter = kfunc_filter,
};

int tas_kfunc_register(void)
{
	return register_btf_kfunc_id_set(BPF_PROG_TYPE_STRUCT_OPS, &kfuncs);
}

#endif /* TAS_HAVE_STRUCT_OPS */
