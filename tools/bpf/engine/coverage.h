/* SPDX-License-Identifier: GPL-2.0 */
/* Which rule covers a socket, and whether it may be sized. These functions only read. */
#ifndef TAS_ENGINE_COVERAGE_H
#define TAS_ENGINE_COVERAGE_H

#include "state.h"

/* A rule is found only if it lies within this many levels above the socket's cgroup. */
#define LEVELS		32
#define ROOT_CGROUP_ID	1

struct coverage {
	u64 cgroup;
	u64 rule;		/* 0 if there is none */
	u64 account;
	u8 reason;		/* from TCP_AUTOSIZE_REASON_UNMANAGED on, it is left alone */
	u8 lot;
	u8 group;		/* enum tcp_autosize_group; NONE without a control group */
};

/* Before Linux 5.15 the pointer is kept as a number, which only a helper can follow. */
#define HAS_CGROUP_POINTER bpf_core_field_exists(((struct sock_cgroup_data *)0)->cgroup)

static __always_inline struct cgroup *cgroup_of(struct tcp_sock *tp)
{
	struct sock_cgroup_data___packed *data = (void *)&sock_of(tp)->sk_cgrp_data;
	u64 packed;

	if (HAS_CGROUP_POINTER)
		return sock_of(tp)->sk_cgrp_data.cgroup;
	packed = BPF_CORE_READ(data, val);
	return packed & 3 ? NULL : (struct cgroup *)packed;
}

static __always_inline u64 id_of(struct cgroup *cgroup)
{
	if (!cgroup)
		return ROOT_CGROUP_ID;
	return HAS_CGROUP_POINTER ? cgroup->kn->id : BPF_CORE_READ(cgroup, kn, id);
}

static __always_inline struct cgroup *parent_of(struct cgroup *cgroup)
{
	return HAS_CGROUP_POINTER ? cgroup->self.parent->cgroup :
				    BPF_CORE_READ(cgroup, self.parent, cgroup);
}

static __always_inline const struct tas_engine_terms *find_terms(struct tcp_sock *tp,
								 struct coverage *coverage)
{
	struct cgroup *cgroup = cgroup_of(tp);
	u64 now_ns = bpf_ktime_get_ns();

	coverage->cgroup = id_of(cgroup);
	for (int level = 0; level < LEVELS; level++) {
		u64 id = id_of(cgroup);
		const struct tas_engine_rule *rule = bpf_map_lookup_elem(&tas_rules, &id);

		if (rule && (now_ns < rule->trial.until_ns || now_ns < rule->standing.until_ns)) {
			coverage->rule = id;
			coverage->account = rule->account;
			return now_ns < rule->trial.until_ns ? &rule->trial : &rule->standing;
		}
		if (!cgroup || id == ROOT_CGROUP_ID)
			break;
		cgroup = parent_of(cgroup);
	}
	return NULL;
}

static __always_inline bool is_ipv4(const u32 *address)
{
	return !(address[0] | address[1] | (address[2] ^ bpf_htonl(0xffff)));
}

static __noinline void read_ends(struct tcp_sock *tp, struct tas_engine_ends *ends)
{
	struct sock_common *common = &sock_of(tp)->__sk_common;

	*ends = (struct tas_engine_ends) {
		.local = { 0, 0, bpf_htonl(0xffff), common->skc_rcv_saddr },
		.remote = { 0, 0, bpf_htonl(0xffff), common->skc_daddr },
		.local_port = bpf_ntohs(tp->inet_conn.icsk_inet.inet_sport),
		.remote_port = bpf_ntohs(common->skc_dport),
	};
	if (common->skc_family != AF_INET6 || !bpf_core_field_exists(common->skc_v6_daddr))
		return;
#pragma unroll
	for (int i = 0; i < 4; i++) {
		ends->local[i] = common->skc_v6_rcv_saddr.in6_u.u6_addr32[i];
		ends->remote[i] = common->skc_v6_daddr.in6_u.u6_addr32[i];
	}
}

/* Both ends of a connection within one host draw the same lot. */
static __always_inline u8 lot_of(const struct tas_engine_ends *ends)
{
	const u64 golden = 0x9e3779b97f4a7c15;
	u64 hash = fact(TAS_ENGINE_LOT_KEY);

	for (int i = 0; i < 4; i++)
		hash = (hash + ends->local[i] + ends->remote[i]) * golden;
	hash = (hash ^ hash >> 32) + ends->local_port + ends->remote_port +
	       ((u64)ends->local_port * ends->remote_port << 17);
	hash *= golden;
	hash = (hash ^ hash >> 32) * golden;
	return (hash >> 32) * TCP_AUTOSIZE_LOTS >> 32;
}

static __always_inline bool has_port(const struct tcp_autosize_port_range *range, u16 port)
{
	return (u16)(port - range->first) <= (u16)(range->last - range->first);
}

/* A prefix of IPv6 takes in no IPv4 peer, however short it is. The verifier checks this once. */
__noinline int tas_in_prefix(u64 differs_high, u64 differs_low, u64 length)
{
	if (length > 64)
		return !differs_high && !(differs_low >> (128 - length));
	return !length || !(differs_high >> (64 - length));
}

static __always_inline u64 half_of_difference(const u32 *one, const u32 *other)
{
	return (u64)bpf_ntohl(one[0] ^ other[0]) << 32 | bpf_ntohl(one[1] ^ other[1]);
}

static __noinline bool is_skipped(const struct tas_engine_terms *terms,
				  const struct tas_engine_ends *ends)
{
	for (u32 i = 0; i < TCP_AUTOSIZE_SKIPS_MAX && i < terms->ports; i++) {
		if (has_port(&terms->port[i], ends->local_port) ||
		    has_port(&terms->port[i], ends->remote_port))
			return true;
	}
	for (u32 i = 0; i < TCP_AUTOSIZE_SKIPS_MAX && i < terms->peers; i++) {
		const u32 *address = terms->peer[i].address;

		if (tas_in_prefix(half_of_difference(address, ends->remote),
				  half_of_difference(address + 2, ends->remote + 2),
				  terms->peer[i].length) &&
		    is_ipv4(address) == is_ipv4(ends->remote))
			return true;
	}
	return false;
}

static __always_inline bool is_loopback(struct tcp_sock *tp, const struct tas_engine_ends *ends)
{
	const u32 *near = ends->local, *far = ends->remote;

	return !((near[0] ^ far[0]) | (near[1] ^ far[1]) | (near[2] ^ far[2]) |
		 (near[3] ^ far[3])) ||
	       (is_ipv4(far) && bpf_ntohl(far[3]) >> 24 == 127) ||
	       sock_of(tp)->sk_dst_cache->dev->flags & IFF_LOOPBACK;
}

/*
 * Setting an option makes TLS on a network card send, which must not happen in the middle of
 * another transmission. The other cases are the module's.
 */
static __always_inline bool is_kernels(struct tcp_sock *tp)
{
	struct sock_common *common = &sock_of(tp)->__sk_common;
	struct sock *sk = sock_of(tp);

	return !BITFIELD(common, skc_net_refcnt) || BITFIELD(sk, sk_kern_sock) ||
	       has_flag(tp, bpf_core_enum_value(enum sock_flags, SOCK_MEMALLOC)) ||
	       sk->sk_user_data ||
	       (bpf_core_field_exists(sk->sk_validate_xmit_skb) && sk->sk_validate_xmit_skb);
}

static __noinline u8 exemption_of(struct tcp_sock *tp, const struct tas_engine_ends *ends)
{
	if (bpf_core_field_exists(tp->is_mptcp) && tp->is_mptcp)
		return TCP_AUTOSIZE_REASON_MPTCP;
	if (is_kernels(tp))
		return TCP_AUTOSIZE_REASON_KERNEL;
	return is_loopback(tp, ends) ? TCP_AUTOSIZE_REASON_LOOPBACK : 0;
}

/*
 * The module's sizes and caps are odd, and ours are even. It takes ours for an application's, and
 * we leave a socket on which it has set either. So the two never act on one socket.
 */
static __noinline u8 claim_on(struct tcp_sock *tp, const struct conn *conn)
{
	struct sock *sk = sock_of(tp);

	if (BITFIELD(sk, sk_userlocks) & SOCK_SNDBUF_LOCK && sk->sk_sndbuf != conn->size)
		return TCP_AUTOSIZE_REASON_APP_BUFFER;
	if (tp->notsent_lowat & 1)
		return TCP_AUTOSIZE_REASON_APP_BUFFER;
	if (BITFIELD(tp, repair))
		return TCP_AUTOSIZE_REASON_REPAIR;
	if (!(tp->bpf_sock_ops_cb_flags & BPF_SOCK_OPS_RTT_CB_FLAG))
		return TCP_AUTOSIZE_REASON_OPENED_BEFORE;
	return 0;
}

static __noinline void cover(struct tcp_sock *tp, const struct conn *conn,
			     struct coverage *coverage)
{
	const struct tas_engine_terms *terms;
	struct tas_engine_ends ends;
	u8 group;

	*coverage = (struct coverage) { .reason = TCP_AUTOSIZE_REASON_NO_RULE };
	terms = find_terms(tp, coverage);
	if (!terms)
		return;
	read_ends(tp, &ends);
	coverage->reason = exemption_of(tp, &ends);
	if (coverage->reason)
		return;

	coverage->lot = lot_of(&ends);
	if (is_skipped(terms, &ends)) {
		group = TCP_AUTOSIZE_GROUP_SKIPPED;
		coverage->reason = TCP_AUTOSIZE_REASON_SKIPPED;
	} else if ((u32)(coverage->lot + terms->lot_offset) % TCP_AUTOSIZE_LOTS >= terms->sample) {
		group = TCP_AUTOSIZE_GROUP_CONTROL;
		coverage->reason = TCP_AUTOSIZE_REASON_CONTROL;
	} else {
		group = TCP_AUTOSIZE_GROUP_SIZED;
		coverage->reason = terms->sizes ? claim_on(tp, conn) : TCP_AUTOSIZE_REASON_OFF;
	}
	/* A connection that could not be sized must not stand in either group. */
	if (terms->sample < TCP_AUTOSIZE_LOTS &&
	    tp->bpf_sock_ops_cb_flags & BPF_SOCK_OPS_RTT_CB_FLAG)
		coverage->group = group;
}

#endif /* TAS_ENGINE_COVERAGE_H */
