/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The only code of the engine that changes a socket. It has two levers.
 *
 * The cap on unsent data comes down as module/sizing/apply_send.c describes, so that no wait is
 * longer than on stock. The size of a write is not known here, so one that has slept is always
 * left eleven twelfths of its rate.
 *
 * The size cannot be given back to the kernel, and cannot pass twice wmem_max. So it is set only
 * after the kernel has reached tcp_wmem, where it would stay, and never below that.
 */
#ifndef TAS_ENGINE_APPLY_H
#define TAS_ENGINE_APPLY_H

#include "coverage.h"

/* Twice this fits into an int. */
#define CAP_MAX		(512 * TAS_KIB * TAS_KIB)
#define MEMCG_LEVELS	16

static __always_inline bool owns_cap(struct tcp_sock *tp, const struct conn *conn)
{
	return conn->cap && (tp->notsent_lowat == conn->cap || tp->notsent_lowat == 2 * conn->cap);
}

/* @target is the first argument of bpf_setsockopt(). */
static __always_inline void set_lowat(void *target, struct tcp_sock *tp, int lowat)
{
	if (tp->notsent_lowat != lowat)
		bpf_setsockopt(target, SOL_TCP, TCP_NOTSENT_LOWAT, &lowat, sizeof(lowat));
}

/* An application's own value wins, as does a lower one of the host's. */
static __always_inline void set_cap(void *target, struct tcp_sock *tp, struct conn *conn, u32 cap)
{
	u32 host_limit = net_of(tp)->ipv4.sysctl_tcp_notsent_lowat;

	if (tp->notsent_lowat && !owns_cap(tp, conn)) {
		conn->cap = 0;
		return;
	}
	conn->cap = cap < host_limit ? tas_min(cap, CAP_MAX) & ~1 : 0;
	set_lowat(target, tp, conn->cap);
}

/* A capped writer is woken whenever this much has been sent. */
static __always_inline u32 step_of(struct tcp_sock *tp, const struct conn *conn)
{
	u32 room = tas_min(conn->kernel_size, net_of(tp)->ipv4.sysctl_tcp_notsent_lowat);

	return tas_max(room / 16, 16 * TAS_KIB);
}

/* Leaves the writer @room, unless the cap is then so small that it may as well be the goal. */
static __always_inline u32 lowered_cap(struct tcp_sock *tp, const struct conn *conn, u32 goal,
				       u32 room)
{
	u32 cap = tas_min(conn->cap ?: TAS_U32_MAX, unsent_of(tp) + room);

	return cap <= 2 * step_of(tp, conn) ? goal : tas_max(cap, goal);
}

static __always_inline u32 next_cap(struct tcp_sock *tp, const struct conn *conn, bool writing)
{
	u32 goal = tas_max(conn->plan.unsent_limit, 2 * tp->mss_cache), step = step_of(tp, conn);
	u32 room = tas_excess(conn->cap, unsent_of(tp));
	u32 kept = conn->sleeps_in_writes ? room - room / 12 : 0;

	if (!conn->plan.unsent_limit)
		return 0;
	if (writing)
		return lowered_cap(tp, conn, goal, tas_max(step / 4, kept));
	/* A wait that has begun gets no longer. */
	return conn->cap > 2 * step ? tas_max(conn->cap, goal) : lowered_cap(tp, conn, goal, step);
}

static __noinline void follow_cap(struct bpf_sock_ops *ops, struct tcp_sock *tp, struct conn *conn,
				  bool writing)
{
	u32 cap = next_cap(tp, conn, writing) & ~1, unsent = unsent_of(tp);

	conn->sleeps_in_writes |= cap && sock_of(tp)->sk_write_pending;
	if (writing || cap != conn->cap || !owns_cap(tp, conn))
		set_cap(ops, tp, conn, cap);
	/* The kernel wakes a writer at half of notsent_lowat. Its next write puts that back. */
	if (!writing && 2ULL * unsent >= conn->cap && unsent + step_of(tp, conn) <= conn->cap)
		set_lowat(ops, tp, 2 * conn->cap);
}

static __always_inline void set_loan(struct conn *conn, u64 account, u32 loan)
{
	u64 *lent = conn->loan ? bpf_map_lookup_elem(&tas_loans, &conn->account) : NULL;

	if (lent)
		__sync_fetch_and_add(lent, -(u64)conn->loan);
	conn->account = account;
	lent = loan ? bpf_map_lookup_elem(&tas_loans, &conn->account) : NULL;
	conn->loan = lent ? loan : 0;
	if (lent)
		__sync_fetch_and_add(lent, loan);
}

static __always_inline u64 memory_max_pages(struct sock *sk)
{
	struct page_counter *counter;
	u64 pages = TAS_U32_MAX;

	if (!bpf_core_field_exists(sk->sk_memcg) || !sk->sk_memcg)
		return pages;
	counter = &sk->sk_memcg->memory;
	for (int level = 0; level < MEMCG_LEVELS && counter; level++) {
		pages = tas_min(pages, counter->max);
		counter = counter->parent;
	}
	return pages;
}

/*
 * Return: the largest size that can be lent. The loans under one rule stay within a quarter of
 * memory.max. And each takes only a quarter of the memory in which the kernel still raises buffers.
 */
static __noinline u64 most_to_lend(struct tcp_sock *tp, const struct conn *conn, u64 account)
{
	u64 *lent = bpf_map_lookup_elem(&tas_loans, &account);
	struct sock *sk = sock_of(tp);
	u64 part_of_page = fact(TAS_ENGINE_PAGE_SIZE) / 4;
	u64 free_pages = tas_excess(fact(TAS_ENGINE_TCP_MEM_LOW),
				    sk->__sk_common.skc_prot->memory_allocated->counter);
	u64 others = lent ? tas_excess(*lent, conn->loan) : ~0ULL;

	return tas_min((u32)sk->sk_wmem_queued + free_pages * part_of_page,
		       conn->kernel_size + tas_excess(memory_max_pages(sk) * part_of_page, others));
}

/* Return: why the buffer is less than @want, or 0. Loss recovery needs half of what is queued. */
static __noinline u8 set_size(struct bpf_sock_ops *ops, struct tcp_sock *tp, struct conn *conn,
			      u64 account, u32 want)
{
	struct sock *sk = sock_of(tp);
	u64 size = want, most, wmem_max;
	u8 reason = 0;
	int half;

	if (want <= conn->kernel_size && !conn->size)
		return 0;
	wmem_max = fact(TAS_ENGINE_WMEM_MAX);
	most = most_to_lend(tp, conn, account);
	if (size > most && size > conn->kernel_size) {
		size = most;
		reason = TCP_AUTOSIZE_REASON_PRESSURE;
	}
	size = tas_max(size, (u32)sk->sk_wmem_queued / 2);
	if (size > 2 * wmem_max) {
		size = 2 * wmem_max;
		reason = want > conn->kernel_size ? TCP_AUTOSIZE_REASON_WMEM_MAX : 0;
	}
	half = (tas_max(size, conn->kernel_size) + 1) / 2;
	if ((size <= conn->kernel_size && !conn->size) || half > wmem_max ||
	    2 * half == conn->size)
		return reason;

	count(2 * half > sk->sk_sndbuf ? TAS_ENGINE_GROWS : TAS_ENGINE_SHRINKS);
	bpf_setsockopt(ops, SOL_SOCKET, SO_SNDBUF, &half, sizeof(half));
	conn->size = 2 * half;
	set_loan(conn, account, conn->size - conn->kernel_size);
	return reason;
}

/* The size stays as it is, since nothing could raise it again if its path needed that. */
static __always_inline void let_go(void *target, struct tcp_sock *tp, struct conn *conn)
{
	if (conn->cap)
		set_cap(target, tp, conn, 0);
	set_loan(conn, 0, 0);
	conn->plan = (struct tas_plan) {};
}

#endif /* TAS_ENGINE_APPLY_H */
