/* SPDX-License-Identifier: GPL-2.0 */
/* What the BPF engine and the tools share. Raise TAS_ENGINE_FORMAT with any change of layout. */
#ifndef TAS_ENGINE_LAYOUT_H
#define TAS_ENGINE_LAYOUT_H

#include "../../../module/policy/policy.h"

#define TAS_ENGINE_FORMAT	1
#define TAS_ENGINE_PATH_LEN	1024
#define TAS_ENGINE_FOR_GOOD	(~0ULL)

/* The journal keeps this many records, and each reader has its own place in it. */
#define TAS_ENGINE_JOURNAL_LEN	1024

struct tas_engine_terms {
	u64 until_ns;		/* on CLOCK_MONOTONIC; they have lapsed from then on */
	u8 sizes;		/* 0 if the send policy is "off" */
	u8 sample;
	u8 lot_offset;
	u8 ports;
	u8 peers;
	u8 window_scale;	/* only shown, since the engine never raises one */
	u8 of_container;	/* the daemon has made it from [containers] */
	char owner[TCP_AUTOSIZE_NAME_LEN];
	struct tcp_autosize_port_range port[TCP_AUTOSIZE_SKIPS_MAX];
	struct tcp_autosize_prefix peer[TCP_AUTOSIZE_SKIPS_MAX];
};

/*
 * There is one for each cgroup that the program is attached to. A trial's terms come first while
 * they last. If both have lapsed, the program stays only to lift the caps that it has set.
 */
struct tas_engine_rule {
	struct tas_engine_terms trial;
	struct tas_engine_terms standing;
	u64 account;		/* the key of what has been lent under it */
	char path[TAS_ENGINE_PATH_LEN];
};

enum tas_engine_counter {
	TAS_ENGINE_DECISIONS,
	TAS_ENGINE_GROWS,
	TAS_ENGINE_SHRINKS,
	TAS_ENGINE_COUNTERS
};

enum tas_engine_fact {
	/* The program cannot read these sysctls. The tools note them, and it follows changes. */
	TAS_ENGINE_WMEM_MAX,
	TAS_ENGINE_TCP_MEM_LOW,		/* in pages */

	TAS_ENGINE_PAGE_SIZE,
	TAS_ENGINE_LOT_KEY,		/* random, so it also tells one loading from the next */
	TAS_ENGINE_CHANGES,		/* counts those of the rules */
	TAS_ENGINE_FACTS
};

struct tas_engine_head {
	u64 written;		/* the number of the journal's last record */
	u64 full_at_ns[3];	/* token buckets, as the times at which they are full again */
};

enum tas_engine_news {
	TAS_ENGINE_LISTED,
	TAS_ENGINE_ACTED,
	TAS_ENGINE_CLOSED,
};

/* IPv4 addresses are mapped to IPv6. Ports are in host order. */
struct tas_engine_ends {
	u32 local[4];
	u32 remote[4];
	u16 local_port;
	u16 remote_port;
};

/* One connection. The arrays are by direction, and uapi/tcp_autosize.h describes the figures. */
struct tas_engine_record {
	u64 number;		/* in the journal, from 1 */
	u64 cgroup;
	u64 rule;		/* 0 under none */
	u64 inode;
	u64 bytes[2];
	struct tas_engine_ends ends;
	u32 netns;
	u32 size[2];
	u32 queued[2];
	u32 window[2];
	u32 rtt_us[2];
	u32 cwnd;
	u32 wanted;
	u32 kernel_size;
	u32 loan;
	u32 sending_jiffies;
	u32 segments;
	u32 retransmissions;
	u32 waits_at;
	u8 wscale[2];
	u8 news;		/* enum tas_engine_news */
	u8 detail;		/* its enum tcp_autosize_action or tcp_autosize_ending */
	u8 state;
	u8 reason;
	u8 lot;
	u8 group;
	u8 waits;
	u8 capped;
};

#endif /* TAS_ENGINE_LAYOUT_H */
