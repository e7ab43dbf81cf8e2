// SPDX-License-Identifier: GPL-2.0
/*
 * While the kernel sizes a buffer, its size is known. While the module does, the last
 * one is kept, and raised as the kernel's autotuning would have raised it.
 */
#include "core/compat.h"
#include "sizing/stock.h"

/* struct tas_buf keeps the size in these units, up to 256 MiB. */
#define STOCK_UNIT (4 * TAS_KIB)
/* In one step the kernel grows a buffer by less than this factor, but for rare cases. */
#define STEP_MAX 8

/* The formula of tcp_sndbuf_expand(), which acts only while a writer waits. */
static u64 autotuned_send(const struct sock *sk)
{
	const struct tcp_congestion_ops *ca_ops = inet_csk(sk)->icsk_ca_ops;
	const struct tcp_sock *tp = tcp_sk(sk);
	u32 head = max_t(u32, tp->rx_opt.mss_clamp, tp->mss_cache) + MAX_TCP_HEADER +
		   SKB_DATA_ALIGN(sizeof(struct skb_shared_info));
	u64 segment = roundup_pow_of_two(head) + SKB_DATA_ALIGN(sizeof(struct sk_buff));

	if (!tas_sock_waits_for_room(sk))
		return 0;
	/* Only BBR asks for more than the usual two windows. */
	return (ca_ops->sndbuf_expand ? 3 : 2) * segment * tcp_snd_cwnd(tp);
}

/* The kernel gives from two to six times its record of what was read in one RTT. */
static u64 autotuned_recv(const struct sock *sk)
{
	if (!READ_ONCE(sock_net(sk)->ipv4.sysctl_tcp_moderate_rcvbuf))
		return 0;
	return 4 * tas_space_from_win(sk, tcp_sk(sk)->rcvq_space.space);
}

static u32 autotuned(const struct sock *sk, int dir)
{
	if (tcp_under_memory_pressure(sk))
		return 0;
	return tas_min(dir == TAS_SEND ? autotuned_send(sk) : autotuned_recv(sk),
		       tas_kernel_ceiling(sk, dir));
}

/*
 * The kernel may raise a send buffer under a sleeping writer, who then fills it unseen.
 * So that step is counted ahead.
 *
 * Return: the memory that the buffer would have. An application's own size counts in full.
 */
u32 tas_stock_size(struct tas_conn *conn, int dir, u32 ceiling)
{
	struct tas_buf *buf = &conn->buf[dir];
	const struct sock *sk = conn->sk;
	u32 size;

	if (buf->app_size >= ceiling)
		return ceiling;
	if (buf->written || buf->app_size)
		size = max(min(buf->stock * STOCK_UNIT, tas_kernel_ceiling(sk, dir)),
			   autotuned(sk, dir));
	else
		size = tas_sock_size(sk, dir);
	buf->stock = min_t(u32, DIV_ROUND_UP(size, STOCK_UNIT), U16_MAX);
	if (buf->app_size)
		size = max3(size, buf->app_size, min(tas_kernel_default(sk, dir), ceiling));
	return dir == TAS_SEND ? max(size, autotuned(sk, dir)) : size;
}

/* Whether a buffer of @size would grow no further without the module. */
bool tas_stock_is_maxed(const struct sock *sk, int dir, u32 size, u32 ceiling)
{
	return size >= min(tas_kernel_ceiling(sk, dir), ceiling) ||
	       (dir == TAS_RECV && !READ_ONCE(sock_net(sk)->ipv4.sysctl_tcp_moderate_rcvbuf));
}

/*
 * Whether a buffer that the module does not size was the limit in the round that has ended:
 * it will grow no further, and what moves in the path's own RTT fills it. A writer is woken
 * when a third is free, so half of a send buffer counts as full.
 */
bool tas_stock_holds_back(const struct tas_conn *conn, int dir, const struct tas_view *view)
{
	u64 path = (u64)view->net_bytes * view->min_rtt_us / view->interval_us;

	if (!conn->buf[dir].app_size &&
	    !tas_stock_is_maxed(conn->sk, dir, tas_sock_size(conn->sk, dir), U32_MAX))
		return false;
	if (dir == TAS_RECV)
		return path > ((u64)view->window + view->queued) * 3 / 4;
	/* ACKs come in bursts, and a round may end just before one. */
	path = tas_max(path, tas_excess(view->queued, view->unsent) * view->min_rtt_us /
			     tas_max(view->rtt_us, 1));
	return view->flags & TAS_VIEW_BLOCKED && path > view->size / 2;
}

/* The most that the kernel's autotuning may make of @size before the next decision. */
u32 tas_stock_next_step(const struct sock *sk, int dir, u32 size)
{
	return tas_min((u64)size * STEP_MAX, tas_kernel_ceiling(sk, dir));
}
