/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The module's state for one socket.
 *
 * Locking and lifetimes, for the whole module
 * ===========================================
 *
 * Locks, outermost first: BPF's for struct_ops, or that of netlink's notifiers;
 * tas_mutex, or survey.c's mutex; then any one of net_rwsem, the ftrace and tracepoint
 * mutexes, event.c's notify_mutex and the active list's mutex; a socket's lock.
 * tas_mutex serializes changes of rules and the arming of hooks, and no packet ever
 * waits for it.
 *
 * The socket lock protects struct tas_conn: a state is made, changed and removed
 * by the lock's holder, or by whoever destroys a child that nobody else has seen.
 * For a work item, to hold the lock is to hold its spinlock while the socket has no
 * owner. Under RCU alone, the tick, the walks of all connections, the hooks on a
 * listener and those that redirect socket options read single fields, and tolerate
 * stale values. The tick writes one field, a receiver's bottleneck, without the lock.
 *
 * A state is made when a connection under a rule first needs a decision, or when the
 * application sets one of our options. It stays while a rule covers the connection,
 * while data that the connection left unread is charged, while the options count, and
 * while it is on the active list; so the last to let go of it may be the tick. It
 * holds a reference to its rule, and one to its socket until an RCU grace period
 * after its removal, so the address that keys it cannot be reused. A waiter holds
 * both as well. Removal is driven by tracepoints, which cannot be missed or turned
 * off; no lifetime depends on an ftrace callback.
 *
 * Rules are found under RCU and counted, and each holds its parent. Their settings are
 * replaced under RCU, except that a policy that is going is overwritten in place. After
 * each change a sweep visits the active connections, and comes back for any that it
 * could not lock. One that joins the list looks its rule up afterwards, so the sweep sees
 * it or it sees the change. Until then, and if it has closed, a socket may hold a retired
 * rule, which names no policy. A buffer's own pointer to its policy may dangle: it is
 * called only after being read again from the rule, in the same RCU section.
 *
 * A pool's charge is atomic. Its queue of waiting sockets is written by the server
 * of waiter.c alone, its tally by the tick, and its headcount by the survey. Its
 * limits are written by the tick and under tas_mutex; if the two collide, the tick that
 * follows sets them right. A rule's bottlenecks are the tick's too.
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

#include "core/buf.h"

/*
 * For allocations on the packet path. Reclaim could need the socket lock, and NBD sends with the
 * right to the last reserves, which are not for us.
 */
#define TAS_GFP (GFP_ATOMIC | __GFP_NOMEMALLOC | __GFP_NOWARN)

struct tas_conn {
	struct rhash_head node;
	struct sock *sk;
	struct tas_rule *rule;	/* NULL unless connected, and covered or opted in */
	struct tas_buf buf[TAS_DIRS];
	union {
		struct tas_receiver recv;
		struct rcu_head rcu;	/* after removal, when nobody can change @recv any more */
	};
	struct tas_sender send;

	u8 choice[TAS_DIRS];	/* enum tcp_autosize_choice, or TAS_NO_CHOICE */
	u8 waiters;		/* a bit for each direction of which waiter.c has a record */
	u8 chosen:1;		/* the application has set one of our options */
	u8 switched:1;		/* it is on the congestion hook, and goes back to CUBIC */
	u8 observed:1;		/* decisions are not applied */
	u8 listed:1;		/* it is on the active list */
	u8 leaving:2;		/* a bit for each direction that drains, to be handed back */
	u8 stalled:1;		/* a budget keeps both of its ends from finishing a write */
	u8 dropped:1;		/* a packet was dropped since the history last looked */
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

/* Return: the size, or the grant while a backlog is kept below it. @conn may be NULL. */
static inline u32 tas_conn_room(const struct sock *sk, const struct tas_conn *conn, int dir)
{
	u32 size = tas_sock_size(sk, dir);

	if (!conn || !(dir == TAS_SEND ? READ_ONCE(conn->send.cap) :
					 READ_ONCE(conn->recv.window) == TAS_WINDOW_CLAMPED))
		return size;
	return min_not_zero(size, READ_ONCE(conn->buf[dir].grant));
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

static inline bool tas_sock_is_locked(const struct sock *sk, int dir)
{
	return sk->sk_userlocks & tas_lock_bit(dir);
}

/* Return: rcv_nxt as it will be if TCP accepts @skb, unless that also fills a hole. */
static inline u32 tas_sock_next_after(const struct sock *sk, const struct sk_buff *skb)
{
	u32 next = tcp_sk(sk)->rcv_nxt;

	return TCP_SKB_CB(skb)->seq == next ? TCP_SKB_CB(skb)->end_seq : next;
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

static inline u32 tas_kernel_notsent_lowat(const struct sock *sk)
{
	return READ_ONCE(sock_net(sk)->ipv4.sysctl_tcp_notsent_lowat);
}

/* Whether the kernel's autotuning could raise a buffer of @size. */
static inline bool tas_kernel_would_grow(const struct sock *sk, int dir, u32 size)
{
	return size < tas_kernel_ceiling(sk, dir) &&
	       (dir == TAS_SEND || READ_ONCE(sock_net(sk)->ipv4.sysctl_tcp_moderate_rcvbuf));
}

/* The window scale that the kernel gives to a window of up to @bytes. */
static inline u8 tas_scale_for(u32 bytes)
{
	return clamp_t(int, ilog2(bytes | 1) - 15, 0, TCP_MAX_WSCALE);
}

/* The window scale that the kernel offers for a socket that has set no size. */
static inline u8 tas_kernel_scale(const struct sock *sk)
{
	return tas_scale_for(max_t(u32, tas_kernel_ceiling(sk, TAS_RECV),
				   READ_ONCE(sysctl_rmem_max)));
}

#endif /* TAS_CONN_H */
