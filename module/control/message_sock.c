// SPDX-License-Identifier: GPL-2.0
/*
 * The attributes of a connection. They are read without the socket lock, so that nobody who
 * may read can delay a packet, and the figures of one socket may be of different moments.
 */
#include <net/ipv6.h>

#include "control/message.h"
#include "core/counters.h"
#include "core/coverage.h"
#include "core/journal.h"
#include "sizing/sample.h"
#include "sizing/small.h"

/* The tick takes about this long to find a buffer idle. */
#define IDLE_TIME (HZ / 5)

static int put_u64(struct sk_buff *skb, int attr, u64 value)
{
	BUILD_BUG_ON((int)TCP_AUTOSIZE_A_SOCK_PAD != (int)TCP_AUTOSIZE_A_BUF_PAD);
	return nla_put_u64_64bit(skb, attr, value, TCP_AUTOSIZE_A_SOCK_PAD);
}

static int put_address(struct sk_buff *skb, int attr, const struct in6_addr *address)
{
	if (ipv6_addr_v4mapped(address))
		return nla_put_in_addr(skb, attr, address->s6_addr32[3]);
	return nla_put_in6_addr(skb, attr, address);
}

static int put_snapshot(struct sk_buff *skb, const struct tas_snapshot *snapshot)
{
	const struct tas_ends *ends = &snapshot->ends;

	return put_u64(skb, TCP_AUTOSIZE_A_SOCK_CGROUP_ID, snapshot->cgroup_id) ||
	       nla_put_u32(skb, TCP_AUTOSIZE_A_SOCK_NETNS, snapshot->netns) ||
	       put_address(skb, TCP_AUTOSIZE_A_SOCK_LOCAL_ADDR, &ends->local) ||
	       put_address(skb, TCP_AUTOSIZE_A_SOCK_REMOTE_ADDR, &ends->remote) ||
	       nla_put_u16(skb, TCP_AUTOSIZE_A_SOCK_LOCAL_PORT, ends->local_port) ||
	       nla_put_u16(skb, TCP_AUTOSIZE_A_SOCK_REMOTE_PORT, ends->remote_port) ||
	       put_u64(skb, TCP_AUTOSIZE_A_SOCK_SENDING_US, snapshot->sending_us) ||
	       nla_put_u32(skb, TCP_AUTOSIZE_A_SOCK_SEGMENTS, snapshot->segments) ||
	       nla_put_u32(skb, TCP_AUTOSIZE_A_SOCK_RETRANSMISSIONS, snapshot->retransmissions) ||
	       nla_put_u8(skb, TCP_AUTOSIZE_A_SOCK_LOT, snapshot->lot) ||
	       (snapshot->group &&
		(nla_put_u8(skb, TCP_AUTOSIZE_A_SOCK_GROUP, snapshot->group) ||
		 put_u64(skb, TCP_AUTOSIZE_A_SOCK_SAMPLED_BY, snapshot->sampled_by)));
}

/* Without the socket lock, SOCK_NOSPACE is safe to read only while the socket keeps its file. */
static bool waits_for_room(struct sock *sk)
{
	bool waits;

	if (!tas_sock_queued(sk, TAS_SEND))
		return false;
	read_lock_bh(&sk->sk_callback_lock);
	waits = tas_sock_waits_for_room(sk);
	read_unlock_bh(&sk->sk_callback_lock);
	return waits;
}

static int put_identity(struct sk_buff *skb, struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	struct tas_snapshot snapshot;

	tas_snapshot_take(sk, &snapshot);
	return put_snapshot(skb, &snapshot) ||
	       put_u64(skb, TCP_AUTOSIZE_A_SOCK_INODE, sock_i_ino(sk)) ||
	       nla_put_u8(skb, TCP_AUTOSIZE_A_SOCK_STATE, READ_ONCE(sk->sk_state)) ||
	       (waits_for_room(sk) &&
		nla_put_u32(skb, TCP_AUTOSIZE_A_SOCK_WAITS_AT,
			    snapshot.bytes[TAS_SEND] + READ_ONCE(tp->write_seq) -
			    READ_ONCE(tp->snd_una)));
}

static int put_traffic(struct sk_buff *skb, const struct sock *sk, const struct tas_conn *conn,
		       int dir)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	bool send = dir == TAS_SEND;

	return nla_put_u32(skb, TCP_AUTOSIZE_A_BUF_SIZE, tas_conn_room(sk, conn, dir)) ||
	       nla_put_u32(skb, TCP_AUTOSIZE_A_BUF_QUEUED, tas_sock_queued(sk, dir)) ||
	       nla_put_u32(skb, TCP_AUTOSIZE_A_BUF_WINDOW,
			   send ? READ_ONCE(tp->snd_wnd) : tcp_receive_window(tp)) ||
	       nla_put_u8(skb, TCP_AUTOSIZE_A_BUF_WSCALE,
			  send ? tp->rx_opt.snd_wscale : tp->rx_opt.rcv_wscale) ||
	       nla_put_u32(skb, TCP_AUTOSIZE_A_BUF_RTT_US, tas_sample_rtt(sk, dir)) ||
	       put_u64(skb, TCP_AUTOSIZE_A_BUF_BYTES,
		       send ? READ_ONCE(tp->bytes_acked) : READ_ONCE(tp->bytes_received));
}

/* What a decision would say of a buffer that is too small to need one. */
static u32 reason_while_small(const struct sock *sk, int dir)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	u32 recently = tcp_jiffies32 - IDLE_TIME;

	if (dir == TAS_SEND)
		return tas_sock_queued(sk, dir) ||
		       (READ_ONCE(tp->bytes_sent) && after(READ_ONCE(tp->lsndtime), recently)) ?
		       TCP_AUTOSIZE_REASON_WRITER : TCP_AUTOSIZE_REASON_IDLE;
	if (READ_ONCE(tp->data_segs_in) &&
	    after(READ_ONCE(inet_csk(sk)->icsk_ack.lrcvtime), recently))
		return TCP_AUTOSIZE_REASON_PATH;
	return tas_sock_queued(sk, dir) ? TCP_AUTOSIZE_REASON_READER : TCP_AUTOSIZE_REASON_IDLE;
}

/* Whether a socket with no state should have one. It may also have grown just now. */
static bool lacks_memory(const struct sock *sk, const struct tas_coverage *coverage, int dir)
{
	return !(tas_small_may_wait(sk, coverage, dir) && tas_small(sk, dir, 0)) &&
	       tas_counter_read(TAS_COUNT_ALLOC_FAILURES);
}

static int put_limit(struct sk_buff *skb, const struct tas_conn *conn, int dir)
{
	struct tas_rule *rule = READ_ONCE(conn->rule);
	u8 reason = READ_ONCE(conn->buf[dir].reason);

	return nla_put_u32(skb, TCP_AUTOSIZE_A_BUF_REASON, reason) ||
	       (rule && reason == TCP_AUTOSIZE_REASON_BUDGET &&
		put_u64(skb, TCP_AUTOSIZE_A_BUF_LIMITED_BY,
			READ_ONCE(tas_budget_pool(conn, rule, dir)->limited_by)));
}

static int put_decision(struct sk_buff *skb, const struct sock *sk, const struct tas_conn *conn,
			int dir)
{
	struct tas_coverage coverage = tas_coverage(sk, conn, dir);
	const struct tas_buf *buf = conn ? &conn->buf[dir] : NULL;
	bool decided = buf && READ_ONCE(buf->policy);
	u32 size = tas_sock_size(sk, dir);

	if (!coverage.policy)
		return nla_put_u32(skb, TCP_AUTOSIZE_A_BUF_REASON, coverage.reason);
	if (!conn && lacks_memory(sk, &coverage, dir))
		return nla_put_u32(skb, TCP_AUTOSIZE_A_BUF_REASON, TCP_AUTOSIZE_REASON_NO_MEMORY);

	return (decided && READ_ONCE(buf->activity) != TAS_BUF_SMALL ?
		put_limit(skb, conn, dir) :
		nla_put_u32(skb, TCP_AUTOSIZE_A_BUF_REASON, reason_while_small(sk, dir))) ||
	       nla_put_string(skb, TCP_AUTOSIZE_A_BUF_POLICY, coverage.policy->name) ||
	       nla_put_u32(skb, TCP_AUTOSIZE_A_BUF_WANTED, decided ? READ_ONCE(buf->want) : size) ||
	       nla_put_u32(skb, TCP_AUTOSIZE_A_BUF_GRANTED, decided ? READ_ONCE(buf->grant) : size);
}

static int put_buf(struct sk_buff *skb, const struct sock *sk, const struct tas_conn *conn, int dir)
{
	struct nlattr *nest = nla_nest_start(skb, TCP_AUTOSIZE_A_SOCK_SEND + dir);
	u32 app_size = tas_sock_app_size(sk, conn, dir);

	if (!nest || put_traffic(skb, sk, conn, dir) || put_decision(skb, sk, conn, dir) ||
	    (app_size && nla_put_u32(skb, TCP_AUTOSIZE_A_BUF_APP_SIZE, app_size)))
		return -EMSGSIZE;
	nla_nest_end(skb, nest);
	return 0;
}

/* The caller holds RCU. */
static int put_sizing(struct sk_buff *skb, const struct sock *sk)
{
	const struct tas_rule *rule = tas_rule_covering(sk);
	const struct tas_conn *conn = tas_conn_find(sk);
	const struct tcp_sock *tp = tcp_sk(sk);

	return (rule && put_u64(skb, TCP_AUTOSIZE_A_SOCK_RULE_ID, rule->id)) ||
	       (rule && tas_rule_settings(rule)->observe &&
		nla_put_flag(skb, TCP_AUTOSIZE_A_SOCK_OBSERVED)) ||
	       (conn && conn->stalled && nla_put_flag(skb, TCP_AUTOSIZE_A_SOCK_STALLED)) ||
	       (tp->rx_opt.rcv_wscale > tas_kernel_scale(sk) &&
		nla_put_u8(skb, TCP_AUTOSIZE_A_SOCK_KERNEL_WSCALE, tas_kernel_scale(sk))) ||
	       put_u64(skb, TCP_AUTOSIZE_A_SOCK_CWND,
		       (u64)tcp_snd_cwnd(tp) * READ_ONCE(tp->mss_cache)) ||
	       put_buf(skb, sk, conn, TAS_SEND) || put_buf(skb, sk, conn, TAS_RECV);
}

int tas_message_put_sock(struct sk_buff *skb, struct sock *sk)
{
	int err;

	rcu_read_lock();
	err = put_identity(skb, sk) || put_sizing(skb, sk);
	rcu_read_unlock();
	return err;
}

static int put_action(struct sk_buff *skb, const struct tas_record *record)
{
	struct nlattr *nest = nla_nest_start(skb, TCP_AUTOSIZE_A_SOCK_SEND + record->action.dir);

	if (!nest || nla_put_u32(skb, TCP_AUTOSIZE_A_BUF_REASON, record->action.reason) ||
	    nla_put_u32(skb, TCP_AUTOSIZE_A_BUF_SIZE, record->action.size) ||
	    nla_put_u32(skb, TCP_AUTOSIZE_A_BUF_KERNEL_SIZE, record->action.kernel_size) ||
	    (record->action.reason == TCP_AUTOSIZE_REASON_BUDGET &&
	     put_u64(skb, TCP_AUTOSIZE_A_BUF_LIMITED_BY, record->action.limited_by)))
		return -EMSGSIZE;
	nla_nest_end(skb, nest);
	return nla_put_u8(skb, TCP_AUTOSIZE_A_SOCK_ACTION, record->action.what) ||
	       put_u64(skb, TCP_AUTOSIZE_A_SOCK_RULE_ID, record->action.rule_id);
}

static int put_closing(struct sk_buff *skb, const struct tas_record *record)
{
	tas_for_each_dir(dir) {
		struct nlattr *nest = nla_nest_start(skb, TCP_AUTOSIZE_A_SOCK_SEND + dir);

		if (!nest || put_u64(skb, TCP_AUTOSIZE_A_BUF_BYTES, record->snapshot.bytes[dir]) ||
		    nla_put_u32(skb, TCP_AUTOSIZE_A_BUF_RTT_US, record->closed.rtt_us))
			return -EMSGSIZE;
		nla_nest_end(skb, nest);
	}
	return nla_put_u8(skb, TCP_AUTOSIZE_A_SOCK_ENDING, record->closed.ending);
}

int tas_message_put_record(struct sk_buff *skb, const struct tas_record *record)
{
	return put_snapshot(skb, &record->snapshot) ||
	       (record->kind == TAS_RECORD_ACTION ? put_action(skb, record) :
						    put_closing(skb, record));
}
