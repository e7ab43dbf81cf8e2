/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The parts of the kernel's types that the engine reads. libbpf finds each field by its name, so
 * neither order nor gaps matter. A name with three underscores is another form of the same type.
 */
#ifndef TAS_ENGINE_KERNEL_H
#define TAS_ENGINE_KERNEL_H

#include <linux/bpf.h>

#include <bpf/bpf_core_read.h>
#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include "layout.h"

#define AF_INET6		10
#define SOL_SOCKET		1
#define SO_SNDBUF		7
#define SOL_TCP			6
#define TCP_NOTSENT_LOWAT	25
#define TCP_BPF_SOCK_OPS_FLAGS	1008	/* TCP_BPF_SOCK_OPS_CB_FLAGS, from Linux 6.12 */
#define TCP_CA_RECOVERY		3
#define SOCK_NOSPACE		2
#define SOCK_SNDBUF_LOCK	1
#define IFF_LOOPBACK		8
#define EPIPE			32
#define ECONNABORTED		103
#define ECONNRESET		104

enum sock_flags {
	SOCK_MEMALLOC,
	SOCK_ZEROCOPY,
};

/* These have no name in the kernel, and their layouts never change. */
struct tas_atomic {
	int counter;
};

struct tas_atomic64 {
	long long counter;
};

#pragma clang attribute push(__attribute__((preserve_access_index)), apply_to = record)

struct kernfs_node {
	u64 id;
};

struct cgroup_subsys_state {
	struct cgroup *cgroup;
	struct cgroup_subsys_state *parent;
};

struct cgroup {
	struct cgroup_subsys_state self;
	struct kernfs_node *kn;
};

struct sock_cgroup_data {
	struct cgroup *cgroup;
};

/* Before Linux 5.15. */
struct sock_cgroup_data___packed {
	u64 val;
};

struct page_counter {
	unsigned long max;
	struct page_counter *parent;
};

struct mem_cgroup {
	struct page_counter memory;
};

struct ns_common {
	unsigned int inum;
};

struct netns_ipv4 {
	int sysctl_tcp_wmem[3];
	unsigned int sysctl_tcp_notsent_lowat;
};

struct net {
	struct ns_common ns;
	struct netns_ipv4 ipv4;
};

struct net_device {
	unsigned int flags;
};

struct dst_entry {
	struct net_device *dev;
};

struct list_head {
	struct list_head *next;
};

struct wait_queue_head {
	struct list_head head;
};

struct socket_wq {
	struct wait_queue_head wait;
};

struct inode {
	unsigned long i_ino;
};

struct file {
	struct inode *f_inode;
};

struct socket {
	unsigned long flags;
	struct file *file;
	struct socket_wq wq;
};

struct proto {
	struct tas_atomic64 *memory_allocated;
};

struct in6_addr {
	union {
		u32 u6_addr32[4];
	} in6_u;
};

struct sock_common {
	u32 skc_daddr;
	u32 skc_rcv_saddr;
	u16 skc_dport;
	u16 skc_family;
	u8 skc_state;
	u8 skc_net_refcnt:1;
	struct proto *skc_prot;
	struct {
		struct net *net;
	} skc_net;
	struct in6_addr skc_v6_daddr;
	struct in6_addr skc_v6_rcv_saddr;
	unsigned long skc_flags;
};

struct sock {
	struct sock_common __sk_common;
	struct {
		int owned;
	} sk_lock;
	struct {
		struct tas_atomic rmem_alloc;
		int len;
	} sk_backlog;
	int sk_rcvbuf;
	int sk_sndbuf;
	int sk_wmem_queued;
	int sk_write_pending;
	int sk_err;
	unsigned int sk_gso_max_size;
	u16 sk_gso_max_segs;
	u8 sk_kern_sock:1;
	u8 sk_userlocks:4;
	struct dst_entry *sk_dst_cache;
	struct socket *sk_socket;
	void *sk_user_data;
	struct sock_cgroup_data sk_cgrp_data;
	struct mem_cgroup *sk_memcg;
	void *sk_validate_xmit_skb;
};

struct inet_sock {
	struct sock sk;
	u16 inet_sport;
};

struct inet_connection_sock {
	struct inet_sock icsk_inet;
	u8 icsk_ca_state:5;
	struct {
		u32 lrcvtime;
	} icsk_ack;
};

struct minmax_sample {
	u32 v;
};

struct minmax {
	struct minmax_sample s[3];
};

struct tcp_options_received {
	u16 snd_wscale:4;
	u16 rcv_wscale:4;
};

struct tcp_sock {
	struct inet_connection_sock inet_conn;
	u64 bytes_acked;
	u64 bytes_received;
	u64 tcp_wstamp_ns;
	u32 write_seq;
	u32 snd_nxt;
	u32 snd_una;
	u32 snd_wnd;
	u32 rcv_wnd;
	u32 max_window;
	u32 snd_cwnd;
	u32 mss_cache;
	u32 srtt_us;
	u32 lsndtime;
	u32 sacked_out;
	u32 notsent_lowat;
	u32 data_segs_out;
	u32 total_retrans;
	u32 chrono_start;
	u32 chrono_stat[3];
	struct minmax rtt_min;
	struct tcp_options_received rx_opt;
	struct {
		u32 rtt_us;
	} rcv_rtt_est;
	u8 bpf_sock_ops_cb_flags;
	u8 repair:1;
	bool is_mptcp;
};

/* It came with Linux 5.15, as did the right of an iterator to set a socket's options. */
struct bpf_tcp_iter_state {
	unsigned int cur_sk;
};

struct bpf_iter_meta {
	struct seq_file *seq;
};

struct bpf_iter__tcp {
	struct bpf_iter_meta *meta;
	struct sock_common *sk_common;
};

struct bpf_iter__bpf_sk_storage_map {
	struct bpf_iter_meta *meta;
	struct sock *sk;
	void *value;
};

#pragma clang attribute pop

#define BITFIELD(pointer, field) ((u32)BPF_CORE_READ_BITFIELD(pointer, field))

static __always_inline struct sock *sock_of(struct tcp_sock *tp)
{
	return &tp->inet_conn.icsk_inet.sk;
}

static __always_inline struct net *net_of(struct tcp_sock *tp)
{
	return sock_of(tp)->__sk_common.skc_net.net;
}

static __always_inline u32 unsent_of(struct tcp_sock *tp)
{
	return tp->write_seq - tp->snd_nxt;
}

static __always_inline u32 flight_room(struct tcp_sock *tp)
{
	return tas_min((u64)tp->snd_cwnd * tp->mss_cache, tp->snd_wnd);
}

static __always_inline bool has_flag(struct tcp_sock *tp, u64 flag)
{
	return sock_of(tp)->__sk_common.skc_flags >> flag & 1;
}

static __always_inline bool waits_for_room(struct tcp_sock *tp)
{
	struct socket *socket = sock_of(tp)->sk_socket;

	return socket && socket->flags & 1 << SOCK_NOSPACE;
}

static __always_inline bool is_connected(u32 state)
{
	return state != BPF_TCP_SYN_SENT && state != BPF_TCP_SYN_RECV && state != BPF_TCP_CLOSE &&
	       state != BPF_TCP_LISTEN;
}

static __always_inline u32 clock_us(void)
{
	return bpf_ktime_get_ns() / 1000;
}

#endif /* TAS_ENGINE_KERNEL_H */
