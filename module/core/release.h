/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What this release is. The Makefile and the tools read it too.
 *
 * The rules in conn.h rest on these assumptions. Read each in a kernel's source before you add it.
 *
 *  - Turning preemption off, as each hook does, holds up an RCU grace period. Unregistering
 *    waits for any hook that is running.
 *    See synchronize_rcu, tracepoint_synchronize_unregister, ftrace_shutdown.
 *  - The write, read and segment hooks hold the socket's lock, except on a listener.
 *    See the callers of tcp_sendmsg_locked, tcp_rcv_space_adjust and tcp_rcv_state_process.
 *  - Whoever holds a socket's spinlock while it has no owner keeps owners out.
 *    See lock_sock_nested.
 *  - tcp_clear_retrans and tcp_try_fastopen are called after the window scale is chosen, and
 *    before it is sent or copied.
 *    See tcp_connect_init, tcp_conn_request.
 *  - __inet_inherit_port gets a child that is locked and in no table.
 *    See tcp_v4_syn_recv_sock, tcp_v6_syn_recv_sock.
 *  - An empty bucket of a hash table is NULL, and a resize is announced before it empties one.
 *    See rht_assign_unlock, rhashtable_rehash_one.
 *  - Every socket reaches the tcp_destroy_sock tracepoint, before its congestion control is
 *    released.
 *    See tcp_v4_destroy_sock, inet_child_forget, inet_ehash_nolisten.
 *  - The request of a SYN cookie has no listener.
 *    See inet_reqsk_alloc.
 *  - The lock bits stop autotuning, which never lowers a receive buffer.
 *    See SOCK_RCVBUF_LOCK and SOCK_SNDBUF_LOCK in tcp_input.c.
 *  - An IPMODIFY callback may send a call to a function of the same type. If the jump is
 *    ignored, nothing is left behind.
 *    See klp_ftrace_handler, bpf_tramp_ftrace_ops_func.
 *  - A BPF trampoline's mutex is held when it is asked to share a function, and its mark for
 *    sharing lasts through updates (6.1).
 *    See bpf_tramp_ftrace_ops_func, bpf_trampoline_update.
 *  - A segment is accepted if it ends within rcv_wnd, and within an edge that was once
 *    advertised.
 *    See tcp_sequence, tcp_data_queue.
 *  - No window is larger than rcv_ssthresh, which grows only up to window_clamp. Every read
 *    passes the tcp_rcv_space_adjust tracepoint before it reopens the window.
 *    See __tcp_select_window, tcp_grow_window, the callers of tcp_cleanup_rbuf.
 *  - A writer is woken, and polls as writable, below half of notsent_lowat.
 *    See tcp_stream_memory_free.
 *  - A writer reads its goal for an skb again after anything that can run a hook, and appends
 *    nothing to an skb that ends a record.
 *    See tcp_sendmsg_locked, tcp_skb_can_collapse_to.
 *  - In a BPF run context, TCP_WINDOW_CLAMP and TCP_CONGESTION take no lock and do not sleep.
 *    See sockopt_lock_sock, tcp_set_congestion_control.
 *  - The only trusted socket that a BPF pkts_acked can pass to a kfunc is the one that it was
 *    called for.
 *    See BTF_TYPE_SAFE_TRUSTED, bpf_tcp_ca_get_func_proto.
 *  - A window_clamp of 0 announces a closed window, and a segment in the backlog is processed
 *    when the reader lets go of the socket.
 *    See __tcp_select_window, release_sock.
 *  - A socket's cgroup is fixed when it is made, and its memory cgroup lives as long as it
 *    does.
 *    See cgroup_sk_clone, mem_cgroup_sk_free.
 *  - An open netlink dump, and a BPF map or program of the module's types, each hold the
 *    module.
 *    See __netlink_dump_start, btf_try_get_module.
 *  - A subsystem's sk_write_space may be called wherever TCP could call it, with the socket's
 *    spinlock. It sets the lock bit if it wants a size kept.
 *    See xs_write_space, svc_write_space, nvme_tcp_write_space, iscsi_sw_tcp_write_space,
 *    ceph_sock_write_space.
 *  - A struct socket is freed after an RCU grace period, and has a file if a program has it.
 *    See sock_free_inode, do_accept.
 */
#ifndef TAS_RELEASE_H
#define TAS_RELEASE_H

#define TAS_VERSION "0.3.0"

/* The newest series of Linux that has been tested. Documentation/kernels.md says what it takes. */
#define TAS_TESTED_MAJOR 7
#define TAS_TESTED_MINOR 3
/* The older series that have been tested, each as a major and a minor number. */
#define TAS_TESTED_OLDER { { 6, 1 }, { 6, 12 }, { 6, 18 } }

#endif /* TAS_RELEASE_H */
