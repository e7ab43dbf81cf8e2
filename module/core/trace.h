/* SPDX-License-Identifier: GPL-2.0 */
#undef TRACE_SYSTEM
#define TRACE_SYSTEM tcp_autosize

#if !defined(TAS_TRACE_H) || defined(TRACE_HEADER_MULTI_READ)
#define TAS_TRACE_H

#include <linux/tracepoint.h>

#include "core/conn.h"
#include "core/pool.h"
#include "policy/queue.h"

#define tas_show_dir(dir) ((dir) ? "recv" : "send")

TRACE_EVENT(tcp_autosize_rtt,
	    TP_PROTO(const struct sock *sk, int dir, const struct tas_view *view),
	    TP_ARGS(sk, dir, view),
	    TP_STRUCT__entry(__field(u16, sport)
			     __field(u16, dport)
			     __field(u8, dir)
			     __field(u32, rtt_us)
			     __field(u32, min_rtt_us)),
	    TP_fast_assign(__entry->sport = sk->sk_num;
			   __entry->dport = ntohs(sk->sk_dport);
			   __entry->dir = dir;
			   __entry->rtt_us = view->rtt_us;
			   __entry->min_rtt_us = view->min_rtt_us;),
	    TP_printk("sport=%u dport=%u dir=%s rtt_us=%u min_rtt_us=%u",
		      __entry->sport, __entry->dport, tas_show_dir(__entry->dir),
		      __entry->rtt_us, __entry->min_rtt_us)
);

TRACE_EVENT(tcp_autosize_bdp,
	    TP_PROTO(const struct sock *sk, int dir, const struct tas_view *view),
	    TP_ARGS(sk, dir, view),
	    TP_STRUCT__entry(__field(u16, sport)
			     __field(u16, dport)
			     __field(u8, dir)
			     __field(u32, interval_us)
			     __field(u32, net_bytes)
			     __field(u32, app_bytes)
			     __field(u64, bdp)),
	    TP_fast_assign(__entry->sport = sk->sk_num;
			   __entry->dport = ntohs(sk->sk_dport);
			   __entry->dir = dir;
			   __entry->interval_us = view->interval_us;
			   __entry->net_bytes = view->net_bytes;
			   __entry->app_bytes = view->app_bytes;
			   __entry->bdp = (u64)view->net_bytes * view->rtt_us / view->interval_us;),
	    TP_printk("sport=%u dport=%u dir=%s interval_us=%u net_bytes=%u app_bytes=%u bdp=%llu",
		      __entry->sport, __entry->dport, tas_show_dir(__entry->dir),
		      __entry->interval_us, __entry->net_bytes, __entry->app_bytes, __entry->bdp)
);

TRACE_EVENT(tcp_autosize_resize,
	    TP_PROTO(const struct tas_conn *conn, int dir, u32 old_grant),
	    TP_ARGS(conn, dir, old_grant),
	    TP_STRUCT__entry(__field(u16, sport)
			     __field(u16, dport)
			     __field(u8, dir)
			     __field(u8, reason)
			     __field(bool, observed)
			     __field(u32, old_grant)
			     __field(u32, want)
			     __field(u32, grant)),
	    TP_fast_assign(__entry->sport = conn->sk->sk_num;
			   __entry->dport = ntohs(conn->sk->sk_dport);
			   __entry->dir = dir;
			   __entry->reason = conn->buf[dir].reason;
			   __entry->observed = conn->observed;
			   __entry->old_grant = old_grant;
			   __entry->want = conn->buf[dir].want;
			   __entry->grant = conn->buf[dir].grant;),
	    TP_printk("sport=%u dport=%u dir=%s old=%u want=%u grant=%u reason=%u observed=%d",
		      __entry->sport, __entry->dport, tas_show_dir(__entry->dir),
		      __entry->old_grant, __entry->want, __entry->grant, __entry->reason,
		      __entry->observed)
);

TRACE_EVENT(tcp_autosize_share,
	    TP_PROTO(u64 rule_id, int dir, const struct tas_pool *pool),
	    TP_ARGS(rule_id, dir, pool),
	    TP_STRUCT__entry(__field(u64, rule_id)
			     __field(u64, budget)
			     __field(u64, charged)
			     __field(u64, share)
			     __field(u32, sockets)
			     __field(u8, dir)),
	    TP_fast_assign(__entry->rule_id = rule_id;
			   __entry->budget = pool->budget;
			   __entry->charged = atomic64_read(&pool->charged);
			   __entry->share = pool->share;
			   __entry->sockets = pool->tally.totals.active;
			   __entry->dir = dir;),
	    TP_printk("rule=%llu dir=%s budget=%llu charged=%llu share=%llu sockets=%u",
		      __entry->rule_id, tas_show_dir(__entry->dir), __entry->budget,
		      __entry->charged, __entry->share, __entry->sockets)
);

TRACE_EVENT(tcp_autosize_queue,
	    TP_PROTO(const struct tas_downloads *downloads, const struct tas_queue_keeper *keeper),
	    TP_ARGS(downloads, keeper),
	    TP_STRUCT__entry(__field(u64, bytes)
			     __field(u32, interval_us)
			     __field(u32, flows)
			     __field(u32, delay_us)
			     __field(u32, usual_rate)
			     __field(u32, allowed_us)),
	    TP_fast_assign(__entry->bytes = downloads->bytes;
			   __entry->interval_us = downloads->interval_us;
			   __entry->flows = downloads->flows;
			   __entry->delay_us = downloads->delay_us;
			   __entry->usual_rate = keeper->rate;
			   __entry->allowed_us = keeper->terms.allowed_us;),
	    TP_printk("flows=%u bytes=%llu interval_us=%u usual_rate=%u delay_us=%u allowed_us=%u",
		      __entry->flows, __entry->bytes, __entry->interval_us, __entry->usual_rate,
		      __entry->delay_us, __entry->allowed_us)
);

#endif /* TAS_TRACE_H */

#undef TRACE_INCLUDE_PATH
#define TRACE_INCLUDE_PATH core
#undef TRACE_INCLUDE_FILE
#define TRACE_INCLUDE_FILE trace
#include <trace/define_trace.h>
