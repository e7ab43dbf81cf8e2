// SPDX-License-Identifier: GPL-2.0
/*
 * Lowering sk_sndbuf makes the writer wait. It must stay at half of what is queued,
 * though, or tcp_fragment() refuses the splits that loss recovery needs. And it is no
 * hard bound. The kernel checks it for a new skb only, and a writer can append to
 * the last one for as long as its front keeps being sent. So the flight is bounded
 * too, by the clamp on the congestion window, while a limit binds.
 *
 * One new skb can also take 64 KiB, which is several shares of a small budget.
 * Under a budget that the administrator named, it is kept to an eighth of the grant,
 * and sk_sndbuf leaves room for it. It would likewise pass a small cap on unsent
 * data several times over, so it is kept to half of that during a transfer. A reply
 * into an empty queue keeps its large packets.
 */
#include "budget/budget.h"
#include "sizing/apply.h"

/* Below this, an skb's own memory and handling cost more than its payload saves. */
#define SKB_MIN (8 * TAS_KIB)

static void set_lowat(struct tas_conn *conn, u32 limit)
{
	u32 host_limit = READ_ONCE(sock_net(conn->sk)->ipv4.sysctl_tcp_notsent_lowat);
	struct tcp_sock *tp = tcp_sk(conn->sk);

	/* An application's own value wins, as does a lower one of the host's. */
	if (tp->notsent_lowat && tp->notsent_lowat != conn->lowat) {
		WRITE_ONCE(conn->lowat, 0);
		return;
	}
	WRITE_ONCE(conn->lowat, limit && limit < host_limit ? limit | 1 : 0);
	WRITE_ONCE(tp->notsent_lowat, conn->lowat);
}

static void set_cwnd_clamp(struct tas_conn *conn, u32 flight_limit)
{
	struct tcp_sock *tp = tcp_sk(conn->sk);
	u32 clamp;

	if (tp->snd_cwnd_clamp != conn->cwnd_clamp)
		conn->old_cwnd_clamp = tp->snd_cwnd_clamp;
	clamp = conn->old_cwnd_clamp;
	if (flight_limit) {
		clamp = min_t(u32, clamp, tas_max(flight_limit / tp->mss_cache, TCP_INIT_CWND));
		if (inet_csk(conn->sk)->icsk_ca_state == TCP_CA_Open && clamp &&
		    tcp_snd_cwnd(tp) > clamp)
			tcp_snd_cwnd_set(tp, clamp);
	}
	tp->snd_cwnd_clamp = clamp;
	conn->cwnd_clamp = clamp;
}

/* @bytes is 0 for no limit. A new route brings a new value of the kernel's. */
static void set_skb_limit(struct tas_conn *conn, u32 bytes)
{
	struct sock *sk = conn->sk;
	u32 segs = max(bytes / tcp_sk(sk)->mss_cache, 1U);

	if (!conn->gso_segs || sk->sk_gso_max_segs != conn->gso_segs)
		conn->old_gso_segs = sk->sk_gso_max_segs;
	if (!bytes || bytes >= sk->sk_gso_max_size || segs >= conn->old_gso_segs || segs > U8_MAX)
		segs = 0;
	conn->gso_segs = segs;
	sk->sk_gso_max_segs = segs ?: conn->old_gso_segs;
	/* The kernel reads the limit again only if its goal is less than a full skb. */
	if (segs && segs < tcp_sk(sk)->gso_segs)
		tcp_sk(sk)->gso_segs = segs;
}

static void set_limits(struct tas_conn *conn, u32 unsent_limit, u32 flight_limit, u32 skb_limit)
{
	const struct tcp_sock *tp = tcp_sk(conn->sk);

	set_lowat(conn, unsent_limit);
	set_cwnd_clamp(conn, flight_limit);
	if (conn->lowat && tp->write_seq != tp->snd_una)
		skb_limit = min_not_zero(skb_limit, max(conn->lowat / 2, SKB_MIN));
	set_skb_limit(conn, skb_limit);
}

static u32 least_for_recovery(const struct sock *sk)
{
	return tas_sock_queued(sk, TAS_SEND) / 2;
}

/* Applies the grant. The limits are payload bytes, or 0 for none. */
void tas_apply_send(struct tas_conn *conn, u32 unsent_limit, u32 flight_limit)
{
	u32 grant = conn->buf[TAS_SEND].grant;
	u32 skb_limit = tas_budget_is_named(conn, TAS_SEND) ? grant / 8 : 0;

	tas_apply_own(conn, TAS_SEND, max(grant - min(skb_limit, conn->sk->sk_gso_max_size),
					  least_for_recovery(conn->sk)));
	set_limits(conn, unsent_limit, flight_limit, skb_limit);
}

/* Leaves the size to the kernel, which goes on from @stock if it was ours. */
void tas_apply_send_lend(struct tas_conn *conn, u32 stock, u32 unsent_limit)
{
	if (conn->buf[TAS_SEND].written && stock < least_for_recovery(conn->sk)) {
		tas_apply_send(conn, unsent_limit, 0);
		return;
	}
	if (conn->buf[TAS_SEND].written)
		tas_apply_disown(conn, TAS_SEND, stock);
	set_limits(conn, unsent_limit, 0, 0);
}

/* For when no ACK is about to do it. */
void tas_apply_send_wake(struct tas_conn *conn)
{
	void (*write_space)(struct sock *sk) = READ_ONCE(conn->sk->sk_write_space);
	struct sock *sk = conn->sk;

	if (tas_sock_waits_for_room(sk))
		write_space(sk);
}

void tas_apply_send_release(struct tas_conn *conn)
{
	struct sock *sk = conn->sk;
	u32 size;

	if (conn->lowat)
		set_lowat(conn, 0);
	if (conn->cwnd_clamp)
		set_cwnd_clamp(conn, 0);
	conn->cwnd_clamp = 0;
	if (conn->gso_segs)
		set_skb_limit(conn, 0);

	tas_apply_notice_app(conn, TAS_SEND);
	if (!conn->buf[TAS_SEND].written)
		return;
	size = tas_clamp(conn->buf[TAS_SEND].written + 1, tas_kernel_default(sk, TAS_SEND),
			 tas_kernel_ceiling(sk, TAS_SEND));
	tas_apply_disown(conn, TAS_SEND, max_t(u32, size, SOCK_MIN_SNDBUF));
}
