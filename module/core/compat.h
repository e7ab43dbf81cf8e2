/* SPDX-License-Identifier: GPL-2.0 */
/* Every difference between kernels. Kbuild probes for the TAS_HAVE_ macros. */
#ifndef TAS_COMPAT_H
#define TAS_COMPAT_H

#include <linux/ftrace.h>
#include <linux/sysctl.h>
#include <net/genetlink.h>
#include <net/tcp.h>

/* Elsewhere a call cannot be sent to another function by its instruction pointer alone. */
#if !defined(CONFIG_X86_64) && !defined(CONFIG_ARM64)
#error "tcp_autosize runs only on x86-64 and arm64"
#endif
#ifndef CONFIG_KPROBES
#error "tcp_autosize needs a kernel with CONFIG_KPROBES"
#endif
#ifndef CONFIG_DYNAMIC_FTRACE
#error "tcp_autosize needs a kernel with CONFIG_DYNAMIC_FTRACE"
#endif
#if !defined(CONFIG_DYNAMIC_FTRACE_WITH_ARGS) && !defined(CONFIG_DYNAMIC_FTRACE_WITH_REGS)
#error "tcp_autosize needs a kernel with CONFIG_DYNAMIC_FTRACE_WITH_ARGS or _WITH_REGS"
#endif
#ifndef CONFIG_TRACEPOINTS
#error "tcp_autosize needs a kernel with CONFIG_TRACEPOINTS"
#endif
#ifndef CONFIG_SOCK_CGROUP_DATA
#error "tcp_autosize needs a kernel with CONFIG_SOCK_CGROUP_DATA (from CONFIG_CGROUP_BPF)"
#endif
#ifndef CONFIG_BPF_SYSCALL
#error "tcp_autosize needs a kernel with CONFIG_BPF_SYSCALL"
#endif
#ifndef CONFIG_SYSCTL
#error "tcp_autosize needs a kernel with CONFIG_SYSCTL"
#endif
/* There, the locks that the hooks take with preemption off may sleep. */
#ifdef CONFIG_PREEMPT_RT
#error "tcp_autosize does not support CONFIG_PREEMPT_RT"
#endif

/* The inverse of tcp_win_from_space(), rounded down, and safe from overflow. */
static inline u64 tas_space_from_win(const struct sock *sk, u32 window)
{
#ifdef TAS_HAVE_SCALING_RATIO
	return ((u64)window << TCP_RMEM_TO_WIN_SCALE) / (tcp_sk(sk)->scaling_ratio ?: 1);
#else
	return ((u64)window << 20) / max(tcp_win_from_space(sk, 1 << 20), 1);
#endif
}

/* Whether the kernel itself takes back a window that its buffer does not cover. */
static inline bool tas_kernel_shrinks_window(const struct sock *sk)
{
#ifdef TAS_HAVE_SHRINK_WINDOW
	return READ_ONCE(sock_net(sk)->ipv4.sysctl_tcp_shrink_window);
#else
	return false;
#endif
}

/* How long ago we sent the timestamp that the peer echoed last. */
static inline u64 tas_echo_age_us(const struct tcp_sock *tp)
{
	u32 echo = READ_ONCE(tp->rx_opt.rcv_tsecr);
	u64 now_us = READ_ONCE(tp->tcp_mstamp);

#ifdef TAS_HAVE_USEC_TIMESTAMPS
	if (tp->tcp_usec_ts)
		return (u32)now_us - echo;
#endif
	return (u64)((u32)(now_us / USEC_PER_MSEC) - echo) * USEC_PER_MSEC;
}

static inline void tas_send_ack(struct sock *sk)
{
#ifdef TAS_HAVE_SEND_ACK_FLAGS
	__tcp_send_ack(sk, tcp_sk(sk)->rcv_nxt, 0);
#else
	__tcp_send_ack(sk, tcp_sk(sk)->rcv_nxt);
#endif
}

/* What an ftrace callback asks for, to see arguments. Only arm64 before 6.2 needs more. */
#ifdef CONFIG_DYNAMIC_FTRACE_WITH_ARGS
#define TAS_ENTRY_FLAGS 0
#else
#define TAS_ENTRY_FLAGS FTRACE_OPS_FL_SAVE_REGS
#endif

/* An argument of the function that an ftrace callback was called from; and where to go instead. */
#ifdef TAS_HAVE_FTRACE_REGS
#define tas_entry_argument(fregs, n) ftrace_regs_get_argument(fregs, n)
#define tas_entry_jump(fregs, ip) ftrace_regs_set_instruction_pointer(fregs, ip)
#else
#define tas_entry_argument(fregs, n) regs_get_kernel_argument(&(fregs)->regs, n)
#define tas_entry_jump(fregs, ip) instruction_pointer_set(&(fregs)->regs, ip)
#endif

/* Whether BPF trampolines need hooks/trampoline.c, and where ftrace gives them its commands. */
#if defined(TAS_HAVE_DIRECT_MULTI) && defined(CONFIG_DYNAMIC_FTRACE_WITH_DIRECT_CALLS) && \
	defined(CONFIG_BPF_JIT)
#define TAS_MARKS_TRAMPOLINES
#define TAS_TRAMPOLINE_SYMBOL "bpf_tramp_ftrace_ops_func"
#else
#define TAS_TRAMPOLINE_SYMBOL NULL
#endif

/* Where sendfile() and splice() enter, if not through tcp_sendmsg_locked(); and a way there. */
#ifdef TAS_HAVE_SENDPAGES
#define TAS_SENDPAGES_SYMBOL "do_tcp_sendpages"
#define tas_send_page(sock) kernel_sendpage(sock, ZERO_PAGE(0), 0, 1, 0)
#define tas_write_is_spliced(msg) (!(msg))
#else
#define TAS_SENDPAGES_SYMBOL NULL
#define tas_send_page(sock) ((void)(sock), 1)
#define tas_write_is_spliced(msg) (!(msg) || (msg)->msg_flags & MSG_SPLICE_PAGES)
#endif

/* Return: whether a module can ask for a SOL_SOCKET option as the system call does. */
static inline bool tas_ask_for_socket_option(struct socket *sock)
{
#ifdef TAS_HAVE_DO_SOCK_GETSOCKOPT
	int value, length = sizeof(value);

	return !do_sock_getsockopt(sock, true, SOL_SOCKET, SO_TYPE, KERNEL_SOCKPTR(&value),
				   KERNEL_SOCKPTR(&length));
#else
	return false;
#endif
}

#ifdef TAS_HAVE_DFL_WQ
#define tas_workqueue system_dfl_wq
#else
#define tas_workqueue system_unbound_wq
#endif

/* With kCFI, a tracepoint's handler must have exactly its type. */
#ifdef TAS_HAVE_CONST_PROBE
#define TAS_PROBE_CONST const
#else
#define TAS_PROBE_CONST
#endif

#ifdef TAS_HAVE_CONST_CTL_TABLE
#define TAS_CTL_CONST const
#else
#define TAS_CTL_CONST
#endif

/* @table has @count entries, and an empty one after them. */
static inline struct ctl_table_header *tas_register_sysctl(const char *path,
							   struct ctl_table *table, size_t count)
{
#ifdef TAS_HAVE_SYSCTL_SZ
	return register_net_sysctl_sz(&init_net, path, table, count);
#else
	return register_net_sysctl(&init_net, path, table);
#endif
}

#ifdef GENL_MCAST_CAP_NET_ADMIN
#define TAS_MCAST_CAP_NET_ADMIN GENL_MCAST_CAP_NET_ADMIN
#else
#define TAS_MCAST_CAP_NET_ADMIN GENL_UNS_ADMIN_PERM
#endif

/* Whether there can be BPF policies and a congestion hook. */
#ifdef TAS_HAVE_STRUCT_OPS
#define TAS_OFFERS_BPF true
#else
#define TAS_OFFERS_BPF false
#endif

/* Makes a kfunc refuse a pointer that was read from memory. From 7.0 on, every kfunc does. */
#ifdef TAS_HAVE_TRUSTED_ARGS_FLAG
#define TAS_KF_TRUSTED_ARGS KF_TRUSTED_ARGS
#else
#define TAS_KF_TRUSTED_ARGS 0
#endif

static inline struct nlattr **tas_dump_attrs(struct netlink_callback *cb)
{
#ifdef TAS_HAVE_GENL_DUMP_INFO
	return genl_info_dump(cb)->attrs;
#else
	return genl_dumpit_info(cb)->attrs;
#endif
}

#endif /* TAS_COMPAT_H */
