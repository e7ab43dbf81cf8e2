/* SPDX-License-Identifier: GPL-2.0 */
/* The engine's maps. Sizes count kernel memory, unless they say payload. */
#ifndef TAS_ENGINE_STATE_H
#define TAS_ENGINE_STATE_H

#include "kernel.h"

/* These are the module's TAS_SMALL and TAS_FLOOR. */
#define SMALL	(32 * TAS_KIB)
#define FLOOR	(128 * TAS_KIB)

struct conn {
	struct tas_plan plan;

	u32 round_start_us;
	u32 round_us;		/* 0 until the first decision, and again once it is small */
	u32 net_mark;		/* sequence numbers at the start of the round */
	u32 app_mark;
	u32 window_mark;	/* a larger window needs a new decision */

	u32 want;
	u32 size;		/* 0 unless sk_sndbuf is ours */
	u32 kernel_size;	/* what the kernel gave it, as of when the kernel last owned it */
	u32 cap;		/* on unsent payload; 0 unless notsent_lowat is ours */
	u32 loan;
	u64 account;		/* from which it was lent */

	u32 waits_since_us;	/* before the writer is followed; 0 if it does not wait */
	u32 writer_us;		/* when a bulk writer was last seen; 0 if there is none */
	u32 starved_us;
	u32 acted_s[2];		/* when the journal last heard of a raise and of a cut */
	u8 reason;		/* enum tcp_autosize_reason */
	u8 seen;		/* enum tas_view_flag, gathered in this round */
	bool filled_queue;	/* the writer has, so an empty queue means that it is late */
	bool has_sleeper;	/* a task waits to be told of room */
	bool sleeps_in_writes;	/* the writer has done so under a cap */
	bool closed;		/* the journal has heard */
};

/* The kernel finds a lock by its type, which the tools do not know. */
struct journal_head {
	struct tas_engine_head head;
	struct bpf_spin_lock lock;
};

#define MAP(name, kind, flags, length, key_type, item) struct {	\
	__uint(type, BPF_MAP_TYPE_##kind);			\
	__uint(map_flags, flags);				\
	__uint(max_entries, length);				\
	__type(key, key_type);					\
	__type(value, item);					\
} name SEC(".maps")

MAP(tas_conns, SK_STORAGE, BPF_F_NO_PREALLOC, 0, int, struct conn);
/* Only a large connection has one. On the stack, the verifier would track each of its fields. */
MAP(tas_views, SK_STORAGE, BPF_F_NO_PREALLOC, 0, int, struct tas_view);
MAP(tas_rules, HASH, BPF_F_NO_PREALLOC, TCP_AUTOSIZE_RULES_MAX, u64, struct tas_engine_rule);
MAP(tas_loans, HASH, BPF_F_NO_PREALLOC, TCP_AUTOSIZE_RULES_MAX, u64, u64);
MAP(tas_facts, ARRAY, 0, TAS_ENGINE_FACTS, u32, u64);
MAP(tas_counters, PERCPU_ARRAY, 0, TAS_ENGINE_COUNTERS, u32, u64);
MAP(tas_head, ARRAY, 0, 1, u32, struct journal_head);
MAP(tas_journal, ARRAY, 0, TAS_ENGINE_JOURNAL_LEN, u32, struct tas_engine_record);

static __always_inline void *item_of(void *array, u32 index)
{
	return bpf_map_lookup_elem(array, &index);
}

static __always_inline u64 fact(enum tas_engine_fact which)
{
	u64 *value = item_of(&tas_facts, which);

	return value ? *value : 0;
}

static __always_inline void count(enum tas_engine_counter counter)
{
	u64 *value = item_of(&tas_counters, counter);

	if (value)
		__sync_fetch_and_add(value, 1);
}

#endif /* TAS_ENGINE_STATE_H */
