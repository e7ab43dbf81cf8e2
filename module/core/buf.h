/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The state of a connection's two buffers. Sizes count kernel memory, unless they say payload.
 *
 * Ownership says who sets sk_sndbuf or sk_rcvbuf:
 *
 *	APPLICATION <--- SO_SNDBUF, SO_RCVBUF (from any) ---+
 *	    |                                               |
 *	    | "ceiling" or "override"                       |
 *	    v                                               |
 *	  LOCKED <--- a limit must hold --------------- KERNEL <--- it has drained ---+
 *	    |  ^                                         ^  |                         |
 *	    |  +--- a sender has outgrown tcp_wmem ------|--+                         |
 *	    +--- it has drained, and no limit is near ---+  +--- a receiver has ---> RAISED
 *	                                                         outgrown tcp_rmem
 *
 * Activity says how closely a buffer is followed:
 *
 *	NEW ---> SMALL <---> LIGHT <---> BUSY		UNMANAGED, from and to any
 *	                       ^           |
 *	                       +-- IDLE <--+
 *
 * The window says what the module has done to the receive window:
 *
 *	CLAMPED <---> OPEN <---> WITHDRAWN
 *	               ^
 *	               +-------> DROPPING
 *
 * A backlog is cut without taking its buffer from the kernel: a sender gets a cap on unsent
 * data, and a receiver a clamp on its window. So the kernel's autotuning goes on, the module
 * never has to work out what it would have done, and its room is back as soon as the cut ends.
 */
#ifndef TAS_BUF_H
#define TAS_BUF_H

#include "core/registry.h"

enum tas_owner {
	TAS_OWNER_KERNEL,
	TAS_OWNER_APPLICATION,
	TAS_OWNER_RAISED,	/* ours, without the lock bit: the kernel never lowers it */
	TAS_OWNER_LOCKED,	/* ours, with the lock bit */
};

enum tas_activity {
	TAS_BUF_NEW,		/* no decision has seen it */
	TAS_BUF_UNMANAGED,	/* the last decision found no policy for it */
	TAS_BUF_SMALL,		/* it needs no decision until it has outgrown sizing/small.h */
	TAS_BUF_IDLE,		/* it needs no decision until its next packet or system call */
	TAS_BUF_LIGHT,		/* it is decided for in each round, and uses little of its room */
	TAS_BUF_BUSY,		/* it is decided for in each round, and uses its room */
};

enum tas_window {
	TAS_WINDOW_OPEN,	/* it is what the size of the buffer gives */
	TAS_WINDOW_CLAMPED,	/* it is less, so that the queue stays within window_limit */
	TAS_WINDOW_WITHDRAWN,	/* the old one stays charged until the peer has heard */
	TAS_WINDOW_DROPPING,	/* the peer has not heard, and its last segment is kept */
};

#define TAS_NO_CHOICE U8_MAX

/* What both directions have. */
struct tas_buf {
	const struct tcp_autosize_ops *policy;	/* NULL while not managed */
	struct tas_plan plan;

	u32 round_start_us;
	u32 round_us;		/* the length of the round */
	u32 net_mark;		/* sequence numbers at its start */
	u32 app_mark;

	u32 want;		/* by the policy, within the ceiling */
	u32 grant;		/* by the budgets */
	u32 charge;		/* booked to the budgets */
	u32 kernel_size;	/* what the kernel gave it, as of when the kernel last owned it */
	u32 app_size;		/* SO_SNDBUF or SO_RCVBUF; 0 if not set */

	u8 owner;		/* enum tas_owner */
	u8 activity;		/* enum tas_activity */
	u8 reason;		/* enum tcp_autosize_reason */
	u8 seen;		/* enum tas_view_flag, gathered in this round */
};

struct tas_sender {
	u32 read_time_us;	/* TCP_AUTOSIZE_READ_TIME */
	u32 writer_us;		/* when a bulk writer was last seen; 0 if there is none */
	u32 cap;		/* on unsent payload; 0 unless notsent_lowat is ours */
	u32 old_cwnd_clamp;
	u16 cwnd_clamp;		/* 0 unless snd_cwnd_clamp is ours */
	u16 window_mark;	/* a window of more segments needs a new decision */
	u16 away;		/* struct tas_view's away_us, in sample.c's units */
	u16 starved;		/* its starved_us, in the same units */
	u16 old_gso_segs;
	u8 gso_segs;		/* 0 unless sk_gso_max_segs is ours */
	u8 fits_writer:1;	/* the grant covers only what the writer has offered */
	u8 filled_queue:1;	/* the writer has, so an empty queue means that it is late */
	u8 has_sleeper:1;	/* a task waits to be told of room */
	u8 sleeps_in_writes:1;	/* the writer has done so under a large cap */
	u8 spared_twelfths:4;	/* what the last write that was seen can spare of its rate */
};

struct tas_receiver {
	u32 arrived;		/* payload, in order or not; wraps */
	u32 size_limit;		/* while the size is ours: the grant, or more while that drains */
	u32 window_limit;	/* while CLAMPED: the most payload that is queued or promised */
	u32 outer_clamp;	/* what window_clamp would be without us, while that matters */
	u32 old_edge;		/* the right edge before it was withdrawn; 0 if it was not */
	u8 window;		/* enum tas_window */
	u8 bottleneck;		/* its index in the rule plus one, or 0; the tick writes it */
	bool app_clamps;	/* outer_clamp is the application's TCP_WINDOW_CLAMP */
	bool download;		/* it takes part in sizing/downloads.c */
};

/* The buffer has a policy, which was read from its rule in this RCU section. */
static inline bool tas_buf_limits_queue(const struct tas_buf *buf)
{
	return buf->policy->flags & TAS_POLICY_LIMITS_QUEUE;
}

/* The rest need no lock. */
static inline bool tas_buf_is_ours(const struct tas_buf *buf)
{
	return READ_ONCE(buf->owner) >= TAS_OWNER_RAISED;
}

static inline bool tas_buf_is_one_way(const struct tas_buf *buf)
{
	return tas_policy_is_one_way(READ_ONCE(buf->policy));
}

/* Whether the budgets count the buffer. */
static inline bool tas_buf_is_budgeted(const struct tas_buf *buf)
{
	return !tas_buf_is_one_way(buf) || tas_buf_is_ours(buf);
}

static inline bool tas_buf_has_rounds(const struct tas_buf *buf)
{
	return READ_ONCE(buf->activity) >= TAS_BUF_LIGHT;
}

static inline bool tas_buf_is_busy(const struct tas_buf *buf)
{
	return READ_ONCE(buf->activity) == TAS_BUF_BUSY;
}

/* Whether an accounting pass has anything to count. */
static inline bool tas_buf_is_active(const struct tas_buf *buf)
{
	return tas_buf_has_rounds(buf) || READ_ONCE(buf->charge);
}

#endif /* TAS_BUF_H */
