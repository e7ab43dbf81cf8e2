/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Records of connections, on their way to netlink's listeners. They are made where nothing may
 * sleep, hold no reference, and are sent by the next tick. Each kind has room for only so many in
 * a tick, and for none while nobody listens. That bounds their memory and their cost.
 */
#ifndef TAS_JOURNAL_H
#define TAS_JOURNAL_H

#include <linux/llist.h>

#include "core/conn.h"
#include "core/snapshot.h"

/* A flood of short connections leaves room for the others. */
enum tas_record_kind {
	TAS_RECORD_ACTION,
	TAS_RECORD_SHORT_CLOSED,
	TAS_RECORD_LONG_CLOSED,
	TAS_RECORD_KINDS
};

struct tas_record {
	struct llist_node node;
	struct tas_snapshot snapshot;
	u8 kind;		/* enum tas_record_kind */
	union {
		struct {
			u64 rule_id;
			u64 limited_by;
			u32 size;
			u32 kernel_size;
			u8 what;	/* enum tcp_autosize_action */
			u8 dir;
			u8 reason;
		} action;
		struct {
			u32 rtt_us;
			u8 ending;	/* enum tcp_autosize_ending */
		} closed;
	};
};

extern atomic_t tas_journal_room[TAS_RECORD_KINDS];

static inline bool tas_journal_has_room(enum tas_record_kind kind)
{
	return atomic_read(&tas_journal_room[kind]) > 0;
}

struct tas_record *tas_journal_begin(enum tas_record_kind kind, const struct sock *sk);
void tas_journal_commit(struct tas_record *record);
void tas_journal_closing(const struct sock *sk);
struct llist_node *tas_journal_take(bool wants_actions, bool wants_closings);
void tas_journal_exit(void);

#endif /* TAS_JOURNAL_H */
