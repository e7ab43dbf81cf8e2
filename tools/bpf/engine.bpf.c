// SPDX-License-Identifier: GPL-2.0
/*
 * The BPF engine: the module's "auto" sender, for hosts that cannot load a module.
 *
 * A sockops program hears of a connection once a round trip. That is enough to raise a buffer, but
 * a cap must follow each write and ACK. TCP works out its segment size at both, and asks sockops
 * programs for the room that their header options take. So a connection whose writer keeps
 * waiting subscribes to that question, and asks for no room.
 *
 * No callback flag is ever cleared, because another program may count on it too. Under nested
 * rules the program runs once for each, so every step may be repeated.
 */
#include "engine/kernel.h"

/*
 * Before Linux 5.12, only a static function can be given a pointer. And the verifier would follow
 * a million paths through the policy if it were one function that kept its numbers in registers.
 */
#pragma clang diagnostic push
#pragma clang diagnostic ignored "-Wunused-function"
#pragma clang attribute push(__attribute__((internal_linkage)), apply_to = function)
#include "../../module/policy/auto.h"
#include "../../module/policy/path.c"
#pragma clang attribute push(__noinline, apply_to = function)
#include "../../module/policy/auto_send.c"
#pragma clang attribute pop
#pragma clang attribute pop
#pragma clang diagnostic pop

#include "engine/apply.h"
#include "engine/record.h"
#include "engine/sample.h"

/* A writer that waits for less is not worth a call for each packet, for the rest of its life. */
#define FOLLOW_AFTER_US	(200 * TAS_MSEC)
/* The least round of a connection for which the policy expects no change. */
#define STEADY_US	(100 * TAS_MSEC)
/* A connection that is left alone is asked about this often. */
#define PASSED_OVER_US	(250 * TAS_MSEC)

#define FIRST_FLAGS (BPF_SOCK_OPS_RTT_CB_FLAG | BPF_SOCK_OPS_STATE_CB_FLAG)

char LICENSE[] SEC("license") = "GPL";

static __always_inline void subscribe(struct bpf_sock_ops *ops, u32 flags)
{
	bpf_sock_ops_cb_flags_set(ops, ops->bpf_sock_ops_cb_flags | flags);
}

/* Zero-copy writes fail once what is queued passes RLIMIT_MEMLOCK. */
static __always_inline bool may_raise(struct tcp_sock *tp, const struct conn *conn)
{
	return conn->kernel_size >= net_of(tp)->ipv4.sysctl_tcp_wmem[2] &&
	       !has_flag(tp, bpf_core_enum_value(enum sock_flags, SOCK_ZEROCOPY));
}

/*
 * The verifier checks a global function once, and a static one anew for each way of reaching it.
 * The large steps must therefore be global, and find the socket and its state again.
 */
static __always_inline struct conn *find(struct bpf_sock_ops *ops, struct tcp_sock **tp)
{
	struct bpf_sock *socket = ops->sk;

	*tp = socket ? bpf_skc_to_tcp_sock(socket) : NULL;
	return *tp ? bpf_sk_storage_get(&tas_conns, socket, NULL, 0) : NULL;
}

__noinline int tas_ask_policy(struct bpf_sock_ops *ops, u32 now_us)
{
	struct tcp_sock *tp;
	struct conn *conn = find(ops, &tp);
	struct tas_view *view;
	u64 answer;
	u32 cost;

	view = conn ? bpf_sk_storage_get(&tas_views, tp, NULL, BPF_SK_STORAGE_GET_F_CREATE) : NULL;
	if (!view)
		return 0;
	if (!conn->size)
		conn->kernel_size = sock_of(tp)->sk_sndbuf;
	cost = send_cost(tp);
	sample_view(tp, conn, now_us, view);
	view->stock = to_payload(conn->kernel_size, cost) ?: 1;
	view->initial = to_payload(FLOOR, cost);
	if (may_raise(tp, conn))
		view->flags |= TAS_VIEW_STOCK_MAXED;
	count(TAS_ENGINE_DECISIONS);
	answer = tas_auto_send(view, &conn->plan);
	conn->want = answer == TAS_AS_STOCK ? conn->kernel_size :
		     tas_saturate((u64)tas_saturate(answer) * cost / COST_ONE);
	return 0;
}

__noinline int tas_set_size(struct bpf_sock_ops *ops, u64 account)
{
	struct tcp_sock *tp;
	struct conn *conn = find(ops, &tp);

	if (conn)
		conn->reason = set_size(ops, tp, conn, account, conn->want) ?: conn->plan.reason;
	return 0;
}

static __always_inline bool keeps_waiting(struct tcp_sock *tp, struct conn *conn, u32 now_us)
{
	if (!waits_for_room(tp)) {
		conn->waits_since_us = 0;
		return false;
	}
	conn->waits_since_us = conn->waits_since_us ?: now_us;
	return now_us - conn->waits_since_us >= FOLLOW_AFTER_US;
}

__noinline int tas_decide(struct bpf_sock_ops *ops, u32 now_us)
{
	struct coverage coverage;
	struct tcp_sock *tp;
	struct conn *conn = find(ops, &tp);

	if (!conn)
		return 0;
	cover(tp, conn, &coverage);
	if (coverage.reason) {
		let_go(ops, tp, conn);
		conn->round_start_us = now_us;
		conn->round_us = PASSED_OVER_US;
		conn->net_mark = tp->snd_una;
		conn->app_mark = tp->write_seq;
		conn->window_mark = TAS_U32_MAX;
		return 0;
	}
	tas_ask_policy(ops, now_us);
	tas_set_size(ops, coverage.account);
	if (conn->plan.flags & TAS_PLAN_STEADY)
		conn->round_us = tas_max(conn->round_us, STEADY_US);
	conn->window_mark = flight_room(tp) / 4 * 5 + tp->mss_cache;
	/* A buffer that could not be raised needs no cap to keep it as on stock. */
	if (conn->want > conn->kernel_size && conn->size <= conn->kernel_size)
		conn->plan.unsent_limit = 0;
	if (conn->plan.unsent_limit || keeps_waiting(tp, conn, now_us))
		subscribe(ops, BPF_SOCK_OPS_WRITE_HDR_OPT_CB_FLAG);
	tell_action(tp, conn, &coverage);
	return 0;
}

__noinline int tas_follow(struct bpf_sock_ops *ops, int writing)
{
	struct tcp_sock *tp;
	struct conn *conn = find(ops, &tp);
	bool rested = false;
	u32 now_us;

	if (!conn)
		return 0;
	if (!conn->cap && sock_of(tp)->sk_wmem_queued <= SMALL) {
		conn->round_us = 0;
		conn->waits_since_us = 0;
		conn->seen = TAS_VIEW_RESTED;
		return 0;
	}

	now_us = clock_us();
	if (writing)
		rested = sample_write(tp, conn, now_us);
	else
		sample_ack(tp, conn, now_us);
	/* An odd size may be the module's, and then the cap must go before it has any effect. */
	if (now_us - conn->round_start_us >= conn->round_us ||
	    flight_room(tp) > conn->window_mark ||
	    (conn->cap && (rested || sock_of(tp)->sk_sndbuf & 1)))
		tas_decide(ops, now_us);
	if (conn->cap || conn->plan.unsent_limit)
		follow_cap(ops, tp, conn, writing);
	return 0;
}

/* A task holds the socket, and is not working through the packets that arrived meanwhile. */
static __always_inline bool is_writing(struct sock *sk)
{
	return sk->sk_lock.owned && !sk->sk_backlog.len;
}

/* Nearly all calls on a busy server end at the first test. */
static __always_inline void on_progress(struct bpf_sock_ops *ops, bool may_be_write)
{
	struct bpf_sock *socket = ops->sk;
	struct tcp_sock *tp = socket ? bpf_skc_to_tcp_sock(socket) : NULL;

	if (tp && (may_be_write || tp->notsent_lowat || sock_of(tp)->sk_wmem_queued > SMALL))
		tas_follow(ops, may_be_write && is_writing(sock_of(tp)));
}

static __always_inline void on_established(struct bpf_sock_ops *ops)
{
	struct bpf_sock *socket = ops->sk;
	struct conn *conn;

	conn = socket ? bpf_sk_storage_get(&tas_conns, socket, NULL, BPF_SK_STORAGE_GET_F_CREATE) :
			NULL;
	if (!conn)
		return;
	conn->closed = false;	/* A socket can be connected again. */
	subscribe(ops, FIRST_FLAGS);
}

__noinline int tas_on_close(struct bpf_sock_ops *ops)
{
	struct tcp_sock *tp;
	struct conn *conn = find(ops, &tp);

	if (!conn || conn->closed)
		return 0;
	tell_closing(tp, conn);
	let_go(ops, tp, conn);
	conn->closed = true;
	return 0;
}

SEC("sockops")
int tas_size(struct bpf_sock_ops *ops)
{
	switch (ops->op) {
	case BPF_SOCK_OPS_ACTIVE_ESTABLISHED_CB:
	case BPF_SOCK_OPS_PASSIVE_ESTABLISHED_CB:
		on_established(ops);
		break;
	case BPF_SOCK_OPS_RTT_CB:
		on_progress(ops, false);
		break;
	case BPF_SOCK_OPS_HDR_OPT_LEN_CB:
		if (ops->args[0] == BPF_WRITE_HDR_TCP_CURRENT_MSS)
			on_progress(ops, true);
		break;
	case BPF_SOCK_OPS_STATE_CB:
		if (ops->args[1] == BPF_TCP_CLOSE)
			tas_on_close(ops);
		break;
	}
	return 1;
}

static __always_inline int list(struct bpf_iter__bpf_sk_storage_map *iterator, bool only_large)
{
	const struct conn *conn = iterator->value;
	struct tas_engine_record record = {};
	struct sock *sk = iterator->sk;
	struct coverage coverage;
	struct tcp_sock *tp;

	tp = sk ? bpf_skc_to_tcp_sock(sk) : NULL;
	if (!conn || !tp || !is_connected(sk->__sk_common.skc_state) ||
	    (only_large && !conn->cap && !conn->loan && sk->sk_wmem_queued <= SMALL))
		return 0;
	cover(tp, conn, &coverage);
	describe(tp, conn, &coverage, &record);
	bpf_seq_write(iterator->meta->seq, &record, sizeof(record));
	return 0;
}

SEC("iter/bpf_sk_storage_map")
int tas_list(struct bpf_iter__bpf_sk_storage_map *iterator)
{
	return list(iterator, false);
}

SEC("iter/bpf_sk_storage_map")
int tas_list_large(struct bpf_iter__bpf_sk_storage_map *iterator)
{
	return list(iterator, true);
}

/* Brings the connections of one network namespace under the rules, as far as the kernel allows. */
SEC("iter/tcp")
int tas_review(struct bpf_iter__tcp *iterator)
{
	struct sock_common *common = iterator->sk_common;
	struct coverage coverage = {};
	struct tcp_sock *tp;
	struct conn *conn;
	int flags;

	if (!bpf_core_type_exists(struct bpf_tcp_iter_state))
		return 0;
	tp = common ? bpf_skc_to_tcp_sock(common) : NULL;
	if (!tp || !is_connected(common->skc_state))
		return 0;
	conn = bpf_sk_storage_get(&tas_conns, tp, NULL,
				  find_terms(tp, &coverage) ? BPF_SK_STORAGE_GET_F_CREATE : 0);
	if (!conn)
		return 0;
	flags = tp->bpf_sock_ops_cb_flags | FIRST_FLAGS;
	if (coverage.rule)
		bpf_setsockopt(tp, SOL_TCP, TCP_BPF_SOCK_OPS_FLAGS, &flags, sizeof(flags));
	cover(tp, conn, &coverage);
	if (coverage.reason)
		let_go(tp, tp, conn);
	return 0;
}

static __always_inline bool is_named(const char *name, const char *wanted, int size)
{
	for (int i = 0; i < size; i++) {
		if (name[i] != wanted[i])
			return false;
	}
	return true;
}

#define IS_NAMED(name, literal) is_named(name, literal, sizeof(literal))

/* A buffer would be locked too small if it were set after wmem_max had fallen unseen. */
SEC("cgroup/sysctl")
int tas_sysctl(struct bpf_sysctl *sysctl)
{
	char name[24] = {}, text[32] = {};
	unsigned long value = 0;
	u64 *known = NULL;
	long length;

	if (!sysctl->write || sysctl->file_pos ||
	    bpf_sysctl_get_name(sysctl, name, sizeof(name), 0) < 0)
		return 1;
	bpf_sysctl_get_new_value(sysctl, text, sizeof(text));
	length = bpf_strtoul(text, sizeof(text), 0, &value);
	/* The kernel is about to refuse anything else. */
	if (length <= 0 || length >= sizeof(text) || text[length] > ' ' || value > 0x7fffffff)
		return 1;
	if (IS_NAMED(name, "net/core/wmem_max"))
		known = item_of(&tas_facts, TAS_ENGINE_WMEM_MAX);
	else if (IS_NAMED(name, "net/ipv4/tcp_mem"))
		known = item_of(&tas_facts, TAS_ENGINE_TCP_MEM_LOW);
	if (known)
		*known = value;
	return 1;
}
