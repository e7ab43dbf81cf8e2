/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What a sizing policy sees and what it answers.
 *
 * A policy is called about once a round trip for one direction of one socket,
 * and between rounds when its last answer is plainly out of date. It counts in
 * payload bytes. Its answer is a wish: the module converts it to kernel memory
 * and bounds it by ceilings, budgets and the promises that TCP has made.
 *
 * Compiled BPF policies depend on the layouts here, so fields are only appended.
 */
#ifndef TAS_POLICY_POLICY_H
#define TAS_POLICY_POLICY_H

#include "../../uapi/tcp_autosize.h"
#include "types.h"

enum tas_view_flag {
	/* Sending: in loss recovery. Receiving: a hole was seen in this round. */
	TAS_VIEW_LOSS		= 1 << 0,
	/* The connection uses TCP timestamps. */
	TAS_VIEW_TIMESTAMPS	= 1 << 1,
	/* Receiving: the application emptied the queue in this round, down to SO_RCVLOWAT. */
	TAS_VIEW_CAUGHT_UP	= 1 << 2,
	/* Sending: the writer waited for room in this round. */
	TAS_VIEW_BLOCKED	= 1 << 3,
	/* Sending: it sleeps in a write, or came back within TAS_PROMPT_US of being woken. */
	TAS_VIEW_WOKEN		= 1 << 4,
	/*
	 * Sending: it stayed away, though it was not waiting for room; or it has much to read.
	 * Receiving: a segment ended a message, so the peer's writer may have stayed away.
	 */
	TAS_VIEW_RESTED		= 1 << 5,
	/* The kernel's autotuning will not go beyond the view's stock. */
	TAS_VIEW_STOCK_MAXED	= 1 << 6,
	/* The round was made long, because the last plan had TAS_PLAN_STEADY. */
	TAS_VIEW_STEADY		= 1 << 7,
};

/* A busy event loop gets round to a socket within this time. */
#define TAS_PROMPT_US	(20 * TAS_MSEC)

/* In place of a size: leave the buffer as the kernel has it. Only while the view has a stock. */
#define TAS_AS_STOCK	0xfffffffe00000001ULL

struct tas_view {
	u64 total_bytes;	/* acknowledged or received since the handshake */
	u32 flags;		/* enum tas_view_flag */

	/* The round that has just ended; all 0 in a call between rounds. */
	u32 interval_us;
	u32 net_bytes;		/* acknowledged; or arrived, in order or not */
	u32 app_bytes;		/* written or read by the application */

	u32 rtt_us;		/* smoothed; 0 if unknown */
	u32 min_rtt_us;		/* least that our own segments saw; 0 if unknown */
	u32 mss;
	u32 size;		/* what the buffer can hold now */
	u32 initial;		/* what it can hold at no cost to a budget */
	u32 ceiling;		/* what it may hold at most, budgets aside */
	u32 queued;		/* unacknowledged and unsent; or unread */
	u32 window;		/* the peer's; or what is left of ours */

	/* Sending only. */
	u32 cwnd;
	u32 ssthresh;
	u32 unsent;
	u32 offered;		/* by a write that is about to be queued */
	u32 starved_us;		/* longest wait for a woken writer in this round */
	u32 read_time_us;	/* TCP_AUTOSIZE_READ_TIME; 0 if not set */
	u32 away_us;		/* longest time that a bulk writer took between two
				 * writes in this round, its waits for room aside
				 */

	/* Receiving only. */
	u32 recv_rtt_us;	/* from timestamps and whole windows; 0 if unknown */
	u32 send_rtt_us;	/* smoothed, from our own segments; 0 if unknown */
	u32 delivered;		/* our own segments that were acknowledged */
	u32 advmss;		/* the largest payload that we accept in a segment */
	u32 recv_initmss;	/* the sysctls of these names */
	u32 xmit_rtt_samples;
	u32 segments;		/* with data, that have arrived; wraps */

	u32 now_us;		/* a steady clock; wraps */
	u32 stock;		/* what the buffer would hold without the module; 0 if a
				 * budget is too short to allow that much
				 */
	u32 max_window;		/* sending: the largest window that the peer has offered */
	u32 notsent_lowat;	/* sending: the sysctl tcp_notsent_lowat */
};

#define TAS_PRIV_WORDS 6

enum tas_plan_flag {
	/* Nothing is likely to change soon, so the next round may be much longer than an RTT. */
	TAS_PLAN_STEADY		= 1 << 0,
};

/* Kept from call to call, and zeroed when a socket changes its policy. */
struct tas_plan {
	u32 reason;		/* enum tcp_autosize_reason, up to IDLE */
	union {
		u32 unsent_limit;	/* sending: cap on data not yet sent; 0 for none */
		u32 round_us;		/* receiving: the length of a round, which is
					 * kept from 1 ms to 2 s; 0 for one RTT
					 */
	};
	u32 refill_us;		/* sending: the writer's measured refill time */
	u32 priv[TAS_PRIV_WORDS];
	u16 flight_limit;	/* sending: the most segments in flight; 0 for no limit */
	u16 flags;		/* enum tas_plan_flag */
};

/* How the module treats a policy. Only built-in ones can have these. */
enum tas_policy_flag {
	/* It would leave a small buffer as it is, so it is not called for one. */
	TAS_POLICY_SKIPS_SMALL	= 1 << 0,
	/* An answer below the kernel's size limits the queue, and leaves the size to the kernel. */
	TAS_POLICY_LIMITS_QUEUE	= 1 << 1,
	/* Its downloads take part in keeping the queue at their bottleneck short. */
	TAS_POLICY_SHORT_QUEUE	= 1 << 2,
};

/* One policy. A direction that it cannot size has no callback. */
struct tcp_autosize_ops {
	u64 (*send)(const struct tas_view *view, struct tas_plan *plan);
	u64 (*recv)(const struct tas_view *view, struct tas_plan *plan);
	char name[TCP_AUTOSIZE_NAME_LEN];
	u32 flags;		/* enum tas_policy_flag */
};

/* A whole round went by and nothing moved. */
static inline bool tas_view_still(const struct tas_view *view)
{
	return view->interval_us && !view->net_bytes && !view->app_bytes;
}

/* All that a send buffer is good for until the writer offers more. */
static inline u64 tas_writer_use(const struct tas_view *view)
{
	u64 moved = tas_min(view->app_bytes, tas_min(view->cwnd, view->window));

	return tas_max(3 * (tas_max(view->queued, moved) + view->offered), view->initial);
}

#endif /* TAS_POLICY_POLICY_H */
