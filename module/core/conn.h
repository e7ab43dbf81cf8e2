/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The module's state for one socket.
 *
 * Locking and lifetimes, for the whole module
 * ===========================================
 *
 * Locks, outermost first: BPF's for struct_ops; tas_mutex, or survey.c's mutex; then
 * any one of net_rwsem, the ftrace and tracepoint mutexes, event.c's notify_mutex and
 * the roll's mutex; a socket's lock. tas_mutex serializes changes of rules and the
 * arming of hooks, and no packet ever waits for it.
 *
 * The socket lock protects struct tas_conn: a state is made, changed and removed
 * by the lock's holder, or by whoever destroys a child that nobody else has seen.
 * For a work item, to hold the lock is to hold its spinlock while the socket has no
 * owner. Under RCU alone, the tick, the walks of all connections, the hooks on a
 * listener and those that redirect socket options read single fields, and tolerate
 * stale values.
 *
 * A state is made when a connection under a rule first needs a decision, or when the
 * application sets one of our options. It stays while a rule covers the connection,
 * while data that the connection left unread is charged, while the options count, and
 * while it is on the roll; so the last to let go of it may be the tick. It
 * holds a reference to its rule, and one to its socket until an RCU grace period
 * after its removal, so the address that keys it cannot be reused. A waiter holds
 * both as well. Removal is driven by tracepoints, which cannot be missed or turned
 * off; no lifetime depends on an ftrace callback.
 *
 * Rules are found under RCU and counted, and each holds its parent. Their settings are
 * replaced under RCU, except that a policy that is going is overwritten in place. After
 * each change a sweep visits the connections on the roll, and comes back for any that it
 * could not lock. One that joins the roll looks its rule up afterwards, so the sweep sees
 * it or it sees the change. Until then, and if it has closed, a socket may hold a retired
 * rule, which names no policy. A buffer's own pointer to its policy may dangle: it is
 * called only after being read again from the rule, in the same RCU section.
 *
 * A pool's charge is atomic. Its queue of waiting sockets is written by the server
 * of waiter.c alone, its census by the tick, and its headcount by the survey. Its
 * limits are written by the tick and under tas_mutex; if the two collide, the tick that
 * follows sets them right. The terms of downloads.c are the tick's too.
 *
 * Unloading closes netlink and the sysctls, withdraws all rules and sweeps, waits
 * for tasks inside a socket option, stops the tick, the hooks and the retries, and
 * frees what is left. It waits without limit for a task that is stuck in a page
 * fault with a socket's lock or inside an option. Meanwhile it holds only the mutex
 * of the table of states, which nothing outside the module needs.
 */
#ifndef TAS_CONN_H
#define TAS_CONN_H

#include <linux/delay.h>
#include <linux/rhashtable-types.h>
#include <net/tcp.h>

#include "core/settings.h"

#define TAS_NO_CHOICE U8_MAX

/* One direction. Sizes count kernel memory. */
struct tas_buf {
	const struct tcp_autosize_ops *policy;	/* NULL while not managed */
	struct tas_plan plan;

	u32 round_start_us;
	u32 round_us;		/* its length; 0 while resting */
	u32 net_mark;		/* sequence numbers at its start */
	u32 app_mark;

	u32 want;		/* by the policy, within the ceiling */
	u32 grant;		/* by the budgets */
	u32 charge;		/* booked to the budgets */
	u32 written;		/* to the socket; 0 while the kernel or the application sizes it */
	u32 app_size;		/* SO_SNDBUF or SO_RCVBUF; 0 if not set */

	u8 reason;		/* enum tcp_autosize_reason */
	u8 choice;		/* enum tcp_autosize_choice, or TAS_NO_CHOICE */
	u8 seen;		/* enum tas_view_flag, gathered in this round */
	bool busy;		/* it uses the room that it is given */
	bool has_waiter;	/* waiter.c has a record of it */
	u8 quiet:1;		/* sending: the grant covers only what the writer offers */
	u8 shortened:1;		/* receiving: it is cut to keep the path's queue short */
	u8 brimful:1;		/* receiving: it is ours only until half of it is read */
	u8 overrun:1;		/* receiving: the window of a full buffer is being closed */
	u8 keeps_charge:1;	/* receiving: its peer may still use a withdrawn window */
	u8 has_probe:1;		/* receiving: apply_withdraw.c keeps a segment for it */
	u8 small:1;		/* it needs no decision until it has outgrown small.h */
	u8 capped:1;		/* it wants more than a ceiling that is not the application's */
	u16 stock;		/* the kernel's own size, in stock.c's units */
};

struct tas_conn {
	struct rhash_head node;
	struct sock *sk;
	struct tas_rule *rule;	/* NULL unless connected, and covered or opted in */
	struct tas_buf buf[TAS_DIRS];

	/* Sending. */
	u32 window_mark;	/* a larger window needs a new decision */
	u32 read_time_us;
	u32 writer_us;		/* when a bulk writer was last seen; 0 if there is none */
	u32 lowat;		/* notsent_lowat, if it is ours */
	u32 cwnd_clamp;		/* snd_cwnd_clamp, if it is ours */
	u32 old_cwnd_clamp;
	u16 away;		/* struct tas_view's away_us, in sample.c's units */
	u16 starved;		/* and its starved_us */

	/* Receiving. */
	u32 arrived;		/* payload bytes, wrapping */
	union {
		struct {
			u32 limit;		/* the grant, or more while that drains */
			u32 full_edge;		/* valid while overrun */
			u32 clamp;		/* window_clamp as last written */
			u32 app_clamp;		/* TCP_WINDOW_CLAMP; 0 if not set */
		};
		/* After removal, when only fields outside this union are read. */
		struct rcu_head rcu;
	};
	u32 old_edge;		/* the right edge before it was moved left; 0 if it was not */

	u16 old_gso_segs;
	u8 gso_segs;		/* sk_gso_max_segs, if it is ours */
	u8 chosen:1;		/* the application has set one of our options */
	u8 switched:1;		/* on the congestion hook; goes back to CUBIC */
	u8 observed:1;		/* decisions are not applied */
	u8 backlogged:1;	/* the writer has filled the queue */
	u8 sleeper:1;		/* and someone waits to be told of room */
	u8 download:1;		/* counts among those of downloads.c */
	u8 listed:1;		/* on the roll of active connections */
	u8 leaving:1;		/* the receive buffer drains to be handed back */
};

struct tas_conn *tas_conn_find(const struct sock *sk);
struct tas_conn *tas_conn_create(struct sock *sk);
void tas_conn_remove(struct tas_conn *conn);
void tas_conn_note_choice(struct tas_conn *conn);
void tas_conn_forget_choice(struct tas_conn *conn);
bool tas_conn_any(void);
bool tas_conn_any_choice(void);
int tas_conn_init(void);
void tas_conn_exit(void (*release)(struct tas_conn *conn));

/*
 * The module never sleeps for a socket that is not its caller's own. The owner may
 * be stuck in a page fault, and the kernel assumes that a socket in an accept queue
 * has no owner.
 */
static inline void tas_sock_unlock(struct sock *sk)
{
	spin_unlock_bh(&sk->sk_lock.slock);
}

static inline bool tas_sock_trylock(struct sock *sk)
{
	if (sock_owned_by_user_nocheck(sk) || !spin_trylock_bh(&sk->sk_lock.slock))
		return false;
	if (!sock_owned_by_user(sk))
		return true;
	tas_sock_unlock(sk);
	return false;
}

/* Tries at least once. May sleep. */
static inline bool tas_sock_lock_until(struct sock *sk, unsigned long deadline)
{
	while (!tas_sock_trylock(sk)) {
		if (time_after_eq(jiffies, deadline))
			return false;
		usleep_range(20, 100);
	}
	return true;
}

static inline u32 tas_sock_size(const struct sock *sk, int dir)
{
	return dir == TAS_SEND ? READ_ONCE(sk->sk_sndbuf) : READ_ONCE(sk->sk_rcvbuf);
}

static inline u32 tas_sock_queued(const struct sock *sk, int dir)
{
	return max(dir == TAS_SEND ? READ_ONCE(sk->sk_wmem_queued) : sk_rmem_alloc_get(sk), 0);
}

static inline bool tas_sock_waits_for_room(const struct sock *sk)
{
	return sk->sk_socket && test_bit(SOCK_NOSPACE, &sk->sk_socket->flags);
}

static inline u8 tas_lock_bit(int dir)
{
	return dir == TAS_SEND ? SOCK_SNDBUF_LOCK : SOCK_RCVBUF_LOCK;
}

/* Whether a policy has left the buffer to the kernel's autotuning. */
static inline bool tas_conn_lent(const struct tas_conn *conn, int dir)
{
	return conn->buf[dir].policy && !conn->buf[dir].written && !conn->observed;
}

/* Whether the census has anything to count. */
static inline bool tas_buf_is_active(const struct tas_buf *buf)
{
	return (READ_ONCE(buf->policy) && READ_ONCE(buf->round_us)) || READ_ONCE(buf->charge);
}

/* Whether it has yet to be seen by a decision. */
static inline bool tas_buf_is_undecided(const struct tas_buf *buf)
{
	return !READ_ONCE(buf->policy) && !READ_ONCE(buf->round_us);
}

/* The kernel's tcp_wmem or tcp_rmem: minimum, default and ceiling. */
static inline u32 tas_kernel_size(const struct sock *sk, int dir, int which)
{
	const struct netns_ipv4 *ipv4 = &sock_net(sk)->ipv4;

	if (dir == TAS_SEND)
		return READ_ONCE(ipv4->sysctl_tcp_wmem[which]);
	return READ_ONCE(ipv4->sysctl_tcp_rmem[which]);
}

#define tas_kernel_default(sk, dir)	tas_kernel_size(sk, dir, 1)
#define tas_kernel_ceiling(sk, dir)	tas_kernel_size(sk, dir, 2)

/* Whether a buffer that the module has not touched shows a TCP_WINDOW_CLAMP. */
static inline bool tas_sock_is_clamped(const struct sock *sk)
{
	int usual = tcp_win_from_space(sk, min(tas_sock_size(sk, TAS_RECV),
					       tas_kernel_default(sk, TAS_RECV)));

	return READ_ONCE(tcp_sk(sk)->window_clamp) + 2 * tcp_sk(sk)->advmss < min(usual, U16_MAX);
}

#endif /* TAS_CONN_H */
