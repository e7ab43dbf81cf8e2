// SPDX-License-Identifier: GPL-2.0
/*
 * A sender has four levers.
 *
 * The size. Lowering sk_sndbuf makes the writer wait. It must stay at half of what is queued,
 * or tcp_fragment() refuses the splits that loss recovery needs.
 *
 * The cap on unsent data. The kernel wakes a writer at half of notsent_lowat, so under a large
 * cap, or one that has just fallen, it would sleep longer than without. So notsent_lowat is
 * doubled as soon as a step has been sent, which wakes the writer, and is put back when it
 * writes. A cap that is coming down leaves it a quarter of a step to refill each time. That would
 * make a large blocking write last longer than on stock, so such a write is left more.
 *
 * The clamp on the congestion window. The size is no hard bound: the kernel checks it for a
 * new skb only, and a writer can append to the last one for as long as its front is being sent.
 *
 * The size of an skb. One can take 64 KiB, which is several shares of a small budget, and
 * several times a small cap. So it is kept to an eighth of the grant under a named budget, and
 * to half of the cap during a transfer. A reply into an empty queue keeps its large packets.
 */
#include <linux/math64.h>
#include <linux/sizes.h>

#include "budget/budget.h"
#include "sizing/apply.h"
#include "sizing/sample.h"

/* Below this, an skb's own memory and handling cost more than its payload saves. */
#define SKB_MIN (8 * TAS_KIB)
/* Twice this fits into notsent_lowat. */
#define CAP_MAX	((u32)SZ_1G)
/* Two steps are half of the quarter of a buffer that a write may last. */
#define TWO_STEPS_TWELFTHS 6

/*
 * A capped writer is woken whenever this much payload has been sent. The kernel waits for half of
 * tcp_notsent_lowat, or for a third of the buffer, most of which can be overhead.
 */
u32 tas_apply_send_step(const struct tas_conn *conn)
{
	u32 room = div_u64((u64)conn->buf[TAS_SEND].kernel_size * TAS_COST_ONE,
			   tas_sample_cost(conn->sk, TAS_SEND));

	return max(min(room, tas_kernel_notsent_lowat(conn->sk)) / 16, TAS_STEP_MIN);
}

/* Return: the cap that the policy has asked for, or 0. The writer must leave a segment queued. */
static u32 target_cap(const struct tas_conn *conn)
{
	u32 limit = conn->buf[TAS_SEND].plan.unsent_limit;

	return limit ? clamp(limit, 2 * tcp_sk(conn->sk)->mss_cache, CAP_MAX) : 0;
}

static void set_cap(struct tas_conn *conn, u32 cap)
{
	u32 host_limit = tas_kernel_notsent_lowat(conn->sk);
	struct tcp_sock *tp = tcp_sk(conn->sk);

	/* An application's own value wins, as does a lower one of the host's. */
	if (tp->notsent_lowat && !tas_apply_owns_cap(conn)) {
		conn->send.cap = 0;
		return;
	}
	conn->send.cap = cap && cap < host_limit ? min(cap, CAP_MAX) | 1 : 0;
	WRITE_ONCE(tp->notsent_lowat, conn->send.cap);
}

/* Whether the writer blocks in writes that could not last two steps longer. */
static bool has_long_writes(const struct tas_conn *conn)
{
	return conn->send.sleeps_in_writes && conn->send.spared_twelfths < TWO_STEPS_TWELFTHS;
}

/* A write ends only when its writer is woken, so a long one is woken more often. */
static u32 wake_step(const struct tas_conn *conn)
{
	return tas_apply_send_step(conn) / (has_long_writes(conn) ? 4 : 1);
}

/* Leaves the writer @room. The last two steps to the target are taken at once, or not at all. */
static void lower_cap(struct tas_conn *conn, u32 target, u32 room)
{
	const struct tcp_sock *tp = tcp_sk(conn->sk);
	u32 cap = min_not_zero(conn->send.cap, tp->write_seq - tp->snd_nxt + room);
	u32 last_steps = 2 * tas_apply_send_step(conn);

	if (cap <= last_steps)
		cap = has_long_writes(conn) ? last_steps + 1 : 0;
	set_cap(conn, max(cap, target));
}

/* Return: what the writer may fill of the room under a cap that is coming down. */
static u32 refill(const struct tas_conn *conn, u32 spared_twelfths)
{
	const struct tcp_sock *tp = tcp_sk(conn->sk);
	u32 room = tas_excess(conn->send.cap, tp->write_seq - tp->snd_nxt);
	u32 kept = room - room / 12 * spared_twelfths;

	return max(wake_step(conn) / 4, conn->send.sleeps_in_writes ? kept : 0);
}

/* A wait that has begun gets no longer, and a write keeps the room that it was waiting for. */
static u32 first_room(const struct tas_conn *conn)
{
	const struct tcp_sock *tp = tcp_sk(conn->sk);
	u32 unsent = tp->write_seq - tp->snd_nxt;
	u32 room = tas_min(max(sk_stream_wspace(conn->sk), 0),
			   tas_excess(tas_kernel_notsent_lowat(conn->sk), unsent + 2ULL));

	return max(tas_apply_send_step(conn), conn->sk->sk_write_pending ? room : 0);
}

/*
 * The kernel wakes nobody before a third of the buffer is free. A write that it then gave less
 * than that third could have to wait twice, where on stock it waits once.
 * Whoever is woken and finds no room sets the flag again.
 */
static void wake_inside_write(struct sock *sk)
{
	if (!tas_sock_waits_for_room(sk) || !sk_stream_memory_free(sk))
		return;
	clear_bit(SOCK_NOSPACE, &sk->sk_socket->flags);
	wake_up_interruptible_poll(sk_sleep(sk), EPOLLOUT);
	sk_wake_async(sk, SOCK_WAKE_SPACE, POLL_OUT);
}

static void follow_cap(struct tas_conn *conn, bool writing)
{
	struct sock *sk = conn->sk;
	struct tcp_sock *tp = tcp_sk(sk);
	u32 target = target_cap(conn);
	u32 unsent = tp->write_seq - tp->snd_nxt;
	bool waited = tas_sock_waits_for_room(sk);

	/* The congestion hook sees no writes, so it could not put notsent_lowat back. */
	if (!target || conn->switched)
		set_cap(conn, target);
	else if (writing)
		lower_cap(conn, target, refill(conn, conn->send.spared_twelfths));
	else if (!tas_apply_cap_is_large(conn))
		lower_cap(conn, target, first_room(conn));
	else
		set_cap(conn, max(conn->send.cap, target));

	/* An ACK can also be taken from the backlog in the middle of a write. */
	writing |= sock_owned_by_user(sk) && !waited;
	if (writing || conn->switched || 2ULL * unsent < conn->send.cap ||
	    unsent + wake_step(conn) > conn->send.cap)
		return;
	WRITE_ONCE(tp->notsent_lowat, 2 * conn->send.cap + 1);
	tas_apply_send_wake(conn);
	/* A writer that sleeps inside a write goes on without passing the hook. */
	if (!sk->sk_write_pending)
		return;
	conn->send.sleeps_in_writes = true;
	wake_inside_write(sk);
	if (waited && !tas_sock_waits_for_room(sk))
		lower_cap(conn, target, refill(conn, conn->send.spared_twelfths ?: 1));
	else
		set_cap(conn, conn->send.cap);
}

/* Is called at each decision, and under a large cap before each ACK as well. */
void tas_apply_send_cap(struct tas_conn *conn)
{
	follow_cap(conn, false);
}

/*
 * Is called under a large cap before each write. The kernel makes any write wait until a third of
 * its buffer has been sent, so this one may be slowed until it lasts as long as a quarter does.
 */
void tas_apply_send_write(struct tas_conn *conn, u32 bytes)
{
	u32 quarter = 4 * tas_apply_send_step(conn);

	conn->send.spared_twelfths = tas_excess(quarter, bytes) / DIV_ROUND_UP(quarter, 12);
	follow_cap(conn, true);
}

/* @segments is 0 for no limit. A lower clamp of the kernel's, a route's or a program's stays. */
static void set_cwnd_clamp(struct tas_conn *conn, u32 segments)
{
	struct tas_sender *send = &conn->send;
	struct tcp_sock *tp = tcp_sk(conn->sk);

	if (!send->cwnd_clamp || tp->snd_cwnd_clamp != send->cwnd_clamp)
		send->old_cwnd_clamp = tp->snd_cwnd_clamp;
	segments = segments ? max_t(u32, segments, TCP_INIT_CWND) : 0;
	send->cwnd_clamp = segments <= min_t(u32, send->old_cwnd_clamp, U16_MAX) ? segments : 0;
	tp->snd_cwnd_clamp = send->cwnd_clamp ?: send->old_cwnd_clamp;
	if (send->cwnd_clamp && inet_csk(conn->sk)->icsk_ca_state == TCP_CA_Open)
		tcp_snd_cwnd_set(tp, min_t(u32, tcp_snd_cwnd(tp), send->cwnd_clamp));
}

/*
 * Several kernels, such as 6.8 and 6.11, work out the room in the last skb without a sign. If that
 * is longer than the goal, they let a writer append half a megabyte, whatever the buffer's size.
 */
static void end_last_skb(struct sock *sk, u32 goal)
{
	struct sk_buff *skb = tcp_write_queue_tail(sk);

	if (skb && skb->len > goal)
		TCP_SKB_CB(skb)->eor = 1;
}

/* @bytes is 0 for no limit. A new route brings a new value of the kernel's. */
static void set_skb_limit(struct tas_conn *conn, u32 bytes)
{
	struct tas_sender *send = &conn->send;
	struct sock *sk = conn->sk;
	u32 segs = max(bytes / tcp_sk(sk)->mss_cache, 1U);

	if (!send->gso_segs || sk->sk_gso_max_segs != send->gso_segs)
		send->old_gso_segs = sk->sk_gso_max_segs;
	if (!bytes || bytes >= sk->sk_gso_max_size || segs >= send->old_gso_segs || segs > U8_MAX)
		segs = 0;
	send->gso_segs = segs;
	sk->sk_gso_max_segs = segs ?: send->old_gso_segs;
	if (!segs || segs >= tcp_sk(sk)->gso_segs)
		return;
	/* The kernel reads the limit again only if its goal is less than a full skb. */
	tcp_sk(sk)->gso_segs = segs;
	end_last_skb(sk, segs * tcp_sk(sk)->mss_cache);
}

static u32 skb_limit_of_budget(const struct tas_conn *conn)
{
	const struct tas_buf *buf = &conn->buf[TAS_SEND];

	return tas_budget_is_named(conn, TAS_SEND) && !tas_buf_is_one_way(buf) ? buf->grant / 8 : 0;
}

/* Follows tas_apply_send_size(). @flight_limit is payload, or 0 for the plan's limit alone. */
void tas_apply_send_limits(struct tas_conn *conn, u32 flight_limit)
{
	const struct tas_buf *buf = &conn->buf[TAS_SEND];
	const struct tcp_sock *tp = tcp_sk(conn->sk);
	u32 skb_limit = tas_buf_is_ours(buf) ? skb_limit_of_budget(conn) : 0;

	tas_apply_send_cap(conn);
	set_cwnd_clamp(conn, min_not_zero((u32)buf->plan.flight_limit,
					  flight_limit ? flight_limit / tp->mss_cache ?: 1 : 0));
	if (conn->send.cap && tp->write_seq != tp->snd_una)
		skb_limit = min_not_zero(skb_limit, max(target_cap(conn) / 2, SKB_MIN));
	set_skb_limit(conn, skb_limit);
}

static u32 least_for_recovery(const struct sock *sk)
{
	return tas_sock_queued(sk, TAS_SEND) / 2;
}

/* With @kernel_may_size, @size is the least that the buffer gets. Otherwise it is the most. */
void tas_apply_send_size(struct tas_conn *conn, u32 size, bool kernel_may_size)
{
	const struct tas_buf *buf = &conn->buf[TAS_SEND];
	struct sock *sk = conn->sk;
	u32 kernels_most = max(buf->kernel_size, tas_kernel_ceiling(sk, TAS_SEND));
	u32 least = least_for_recovery(sk);

	/* The kernel would lower a size above its ceiling, so that needs the lock bit. */
	if (kernel_may_size && size <= kernels_most &&
	    (!tas_buf_is_ours(buf) || least <= buf->kernel_size)) {
		tas_apply_give(conn, TAS_SEND, TAS_OWNER_KERNEL, max(size, buf->kernel_size));
		return;
	}
	size -= min(skb_limit_of_budget(conn), sk->sk_gso_max_size);
	tas_apply_give(conn, TAS_SEND, TAS_OWNER_LOCKED, max(size, least));
}

/* For when no ACK is about to do it. */
void tas_apply_send_wake(struct tas_conn *conn)
{
	void (*write_space)(struct sock *sk) = READ_ONCE(conn->sk->sk_write_space);
	struct sock *sk = conn->sk;

	smp_mb();	/* Pairs with tcp_poll(), which sets SOCK_NOSPACE and then looks. */
	if (tas_sock_waits_for_room(sk))
		write_space(sk);
}

/*
 * The kernel would cut a raised buffer to its ceiling at once, too far for loss recovery. This
 * brings it down only as far as that allows. Return: whether waiting would bring it closer.
 */
bool tas_apply_send_leave(struct tas_conn *conn)
{
	struct sock *sk = conn->sk;

	tas_apply_notice(conn, TAS_SEND);
	if (!tas_buf_is_ours(&conn->buf[TAS_SEND]) || !tcp_sk(sk)->packets_out ||
	    least_for_recovery(sk) <= tas_kernel_ceiling(sk, TAS_SEND))
		return false;
	tas_apply_give(conn, TAS_SEND, TAS_OWNER_LOCKED, least_for_recovery(sk) + 2);
	return true;
}

void tas_apply_send_release(struct tas_conn *conn)
{
	const struct tas_buf *buf = &conn->buf[TAS_SEND];
	struct sock *sk = conn->sk;
	u32 size;

	if (conn->send.cap)
		set_cap(conn, 0);
	if (conn->send.cwnd_clamp)
		set_cwnd_clamp(conn, 0);
	if (conn->send.gso_segs)
		set_skb_limit(conn, 0);

	tas_apply_notice(conn, TAS_SEND);
	size = tas_sock_size(sk, TAS_SEND);
	if (tas_buf_is_ours(buf))
		size = max_t(u32, min(max(size + 1, buf->kernel_size),
				      tas_kernel_ceiling(sk, TAS_SEND)), SOCK_MIN_SNDBUF);
	tas_apply_hand_back(conn, TAS_SEND, size);
}
