// SPDX-License-Identifier: GPL-2.0
/*
 * Sets sk_rcvbuf. The kernel offers as a window what is free of it, and drops what arrives
 * when nothing is. Three sizes keep both right:
 *
 *	grant <= size_limit <= sk_rcvbuf
 *
 * The limit is the grant, plus what is still queued or promised from a time when the grant
 * was larger. It follows each segment and each read downward, so the right edge stands still
 * until the excess has drained. It never follows them upward, or the rounding of each window
 * would feed the next.
 *
 * sk_rcvbuf passes the limit only to admit promised data that takes more memory than the
 * kernel expected. It then leaves no byte free, so it promises nothing.
 */
#include "sizing/apply_recv.h"

/* One full GSO packet is admitted past the limit, even from an empty pool. */
#define OVERRUN_MIN (64 * TAS_KIB)

/*
 * A window promised for large packets can arrive in small ones, at up to twice the memory.
 * Where that would fill a budget, the eighth that it keeps in reserve must do, and the kernel
 * compacts or drops the rest.
 */
static u64 most_admitted(const struct tas_conn *conn)
{
	u64 limit = conn->recv.size_limit;

	return tas_min(limit + OVERRUN_MIN + limit / (tas_budget_overdrawn(conn, TAS_RECV) ? 8 : 1),
		       INT_MAX);
}

/*
 * Under tcp_shrink_window the kernel rounds free space down to the window's unit,
 * and retracts whatever that does not cover. Return: a size that covers it all.
 */
static u64 size_against_retreat(const struct sock *sk, u32 queued, u32 next)
{
	u32 window = ALIGN(promised(sk, next), window_unit(tcp_sk(sk)));

	if (!tas_kernel_shrinks_window(sk) || !window)
		return 0;
	return queued + READ_ONCE(sk->sk_backlog.len) + tas_space_from_win(sk, window + 1) + 2;
}

static void set_size(struct tas_conn *conn, u32 size)
{
	bool raised = size > tas_kernel_ceiling(conn->sk, TAS_RECV);

	tas_apply_give(conn, TAS_RECV, raised ? TAS_OWNER_RAISED : TAS_OWNER_LOCKED, size);
	tas_apply_clamp_to_size(conn);
}

/* The size is ours. @queued and @next are what the queue's memory and rcv_nxt are about to be. */
__flatten void tas_apply_recv_settle(struct tas_conn *conn, u32 queued, u32 next)
{
	struct tas_receiver *recv = &conn->recv;
	u64 size = tas_max(queued + 1, size_against_retreat(conn->sk, queued, next));

	recv->size_limit = tas_max(tas_apply_recv_target(conn),
				   tas_min(recv->size_limit, owed(conn->sk, queued, next)));
	set_size(conn, size > recv->size_limit ? tas_min(size, most_admitted(conn)) :
						 recv->size_limit);
}

static void give_to_kernel(struct tas_conn *conn, u32 size)
{
	struct tcp_sock *tp = tcp_sk(conn->sk);

	/* The kernel grows a buffer only when a round beats this record, which went on rising. */
	if (conn->buf[TAS_RECV].owner != TAS_OWNER_KERNEL)
		tp->rcvq_space.space = tas_clamp(tcp_win_from_space(conn->sk, size) / 4, tp->advmss,
						 tp->rcvq_space.space);
	tas_apply_give(conn, TAS_RECV, TAS_OWNER_KERNEL, size);
	tas_apply_clamp_to_size(conn);
}

/*
 * Applies the grant. With @kernel_may_size the buffer is the kernel's unless it has to be
 * above tcp_rmem, and gets at least @size. Otherwise it drains to @size and stays there.
 */
void tas_apply_recv_size(struct tas_conn *conn, u32 size, bool kernel_may_size)
{
	const struct tas_buf *buf = &conn->buf[TAS_RECV];
	struct sock *sk = conn->sk;
	u32 queued = tas_sock_queued(sk, TAS_RECV), next = tcp_sk(sk)->rcv_nxt;
	u32 kernels_most = max(buf->kernel_size, tas_kernel_ceiling(sk, TAS_RECV));
	u32 limit = tas_buf_is_ours(buf) ? conn->recv.size_limit : tas_sock_size(sk, TAS_RECV);

	limit = tas_max(size, tas_min(limit, owed(sk, queued, next)));
	conn->recv.size_limit = limit;
	if (!kernel_may_size || max(limit, tas_buf_is_ours(buf) ? queued : 0) > kernels_most)
		set_size(conn, max(limit, min(queued + 1, tas_sock_size(sk, TAS_RECV))));
	else if (buf->owner != TAS_OWNER_KERNEL || limit > buf->kernel_size)
		give_to_kernel(conn, max(limit, buf->kernel_size));
}

/*
 * The kernel opens rcv_ssthresh as data arrives, but may stop for good at half of
 * tcp_rmem[2]. @used is the window that the last round took up. A sender in slow start
 * has doubled that twice by the time that it hears of the new one.
 */
void tas_apply_recv_open(struct tas_conn *conn, u32 used)
{
	struct tcp_sock *tp = tcp_sk(conn->sk);

	if (used >= tp->rcv_ssthresh / 2 && !tcp_under_memory_pressure(conn->sk))
		tp->rcv_ssthresh = tas_max(tas_min(4ULL * used, tp->window_clamp),
					   tp->rcv_ssthresh);
}

/* @skb carries data inside the window, and TCP has not yet seen it. */
void tas_apply_recv_packet(struct tas_conn *conn, const struct sk_buff *skb)
{
	if (!tas_buf_is_ours(&conn->buf[TAS_RECV]))
		conn->recv.size_limit = tas_sock_size(conn->sk, TAS_RECV);
	tas_apply_recv_settle(conn, tas_sock_queued(conn->sk, TAS_RECV) + skb->truesize,
			      tas_sock_next_after(conn->sk, skb));
}

/* The application has read. The kernel is about to free what was read, and to offer that room. */
void tas_apply_recv_read(struct tas_conn *conn)
{
	struct sock *sk = conn->sk;
	u32 queued = tas_sock_queued(sk, TAS_RECV);
	const struct sk_buff *skb;

	skb_queue_walk(&sk->sk_receive_queue, skb) {
		if (after(TCP_SKB_CB(skb)->end_seq, tcp_sk(sk)->copied_seq))
			break;
		queued = tas_excess(queued, skb->truesize);
	}
	tas_apply_recv_settle(conn, queued, tcp_sk(sk)->rcv_nxt);
}

/* SO_RCVLOWAT. The kernel sets it, and makes room for it, unless a lock bit would lower it. */
void tas_apply_recv_lowat(struct sock *sk, int lowat, u32 app_size)
{
	void (*data_ready)(struct sock *sk) = READ_ONCE(sk->sk_data_ready);
	u32 cap = (app_size ?: tas_kernel_ceiling(sk, TAS_RECV)) / 2;

	if (!app_size && !tas_sock_is_locked(sk, TAS_RECV) && sk->sk_socket->ops->set_rcvlowat) {
		sk->sk_socket->ops->set_rcvlowat(sk, lowat);
		return;
	}
	WRITE_ONCE(sk->sk_rcvlowat, min_t(u32, lowat, cap) ?: 1);
	if (tcp_epollin_ready(sk, sk->sk_rcvlowat) || sock_flag(sk, SOCK_DONE))
		data_ready(sk);
}

/* Reopens a closed window, for when neither a segment nor a read is about to. */
void tas_apply_recv_announce(struct tas_conn *conn)
{
	struct sock *sk = conn->sk;
	struct tcp_sock *tp = tcp_sk(sk);

	if ((1 << sk->sk_state) & (TCPF_ESTABLISHED | TCPF_FIN_WAIT1 | TCPF_FIN_WAIT2) &&
	    !tp->repair && !tcp_receive_window(tp) && tp->rcv_ssthresh &&
	    tcp_space(sk) > tcp_full_space(sk) / 2)
		tas_send_ack(sk);
}

/*
 * Starts to drain toward the size that the buffer would have without the module.
 * Return: whether waiting would bring it closer.
 */
bool tas_apply_recv_leave(struct tas_conn *conn)
{
	struct tas_buf *buf = &conn->buf[TAS_RECV];
	struct sock *sk = conn->sk;
	u32 idle = tcp_jiffies32 - inet_csk(sk)->icsk_ack.lrcvtime;
	u32 size;

	tas_apply_notice(conn, TAS_RECV);
	tas_apply_clamp(conn, 0);
	size = buf->app_size ?: tas_kernel_ceiling(sk, TAS_RECV);
	if (tas_sock_size(sk, TAS_RECV) <= size || !(tas_buf_is_ours(buf) || buf->app_size))
		return false;
	WRITE_ONCE(buf->grant, size);
	tas_apply_recv_size(conn, size, false);
	return conn->recv.size_limit > size && tcp_receive_window(tcp_sk(sk)) &&
	       idle < inet_csk(sk)->icsk_rto;
}

/* No more data will come, so nothing is promised to a socket's next connection. */
void tas_apply_recv_closed(struct tas_conn *conn)
{
	if (conn->buf[TAS_RECV].owner == TAS_OWNER_RAISED && tas_apply_owns(conn, TAS_RECV))
		set_size(conn, tas_kernel_ceiling(conn->sk, TAS_RECV));
}

void tas_apply_recv_release(struct tas_conn *conn)
{
	const struct tas_buf *buf = &conn->buf[TAS_RECV];
	struct sock *sk = conn->sk;
	u32 ceiling = tas_kernel_ceiling(sk, TAS_RECV), size = tas_sock_size(sk, TAS_RECV);

	tas_apply_notice(conn, TAS_RECV);
	tas_apply_clamp(conn, 0);
	if (buf->app_size && buf->owner != TAS_OWNER_APPLICATION) {
		tas_apply_hand_back(conn, TAS_RECV, 0);
		tas_apply_clamp_to_size(conn);
	} else if (tas_buf_is_ours(buf)) {
		/* A promise that has not drained stays covered, even above tcp_rmem[2]. */
		size = tcp_receive_window(tcp_sk(sk)) ? size + 1 : min(size + 1, ceiling);
		/* The peer may not have heard that a window was withdrawn. */
		if (conn->recv.old_edge)
			size = tas_clamp(owed_to(sk, conn->recv.old_edge) & ~1ULL, size,
					 max(size, ceiling));
		give_to_kernel(conn, max3(size, min(buf->kernel_size, ceiling),
					  tas_kernel_default(sk, TAS_RECV)));
	}
}
