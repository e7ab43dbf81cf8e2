// SPDX-License-Identifier: GPL-2.0
#include <linux/slab.h>

#include "core/coverage.h"
#include "core/journal.h"

#define ACTIONS_A_TICK	256
/* A closing costs its listener some 50,000 instructions, and statistics need few of them. */
#define CLOSINGS_A_TICK	5
#define CLOSINGS_BURST	128
/* A connection that has moved this much is a long one. */
#define LONG_BYTES	(128 * TAS_KIB)

atomic_t tas_journal_room[TAS_RECORD_KINDS] ____cacheline_aligned_in_smp;
static LLIST_HEAD(records);

/* The caller holds RCU. Return: a record to fill in and commit; or NULL without room or memory. */
struct tas_record *tas_journal_begin(enum tas_record_kind kind, const struct sock *sk)
{
	struct tas_record *record;

	if (atomic_dec_if_positive(&tas_journal_room[kind]) < 0)
		return NULL;
	record = kmalloc(sizeof(*record), TAS_GFP);
	if (record) {
		record->kind = kind;
		tas_snapshot_take(sk, &record->snapshot);
	}
	return record;
}

void tas_journal_commit(struct tas_record *record)
{
	llist_add(&record->node, &records);
}

/* A connection that closes without an error, and before its FIN was answered, was aborted here. */
static enum tcp_autosize_ending ending_of(const struct sock *sk)
{
	int error = READ_ONCE(sk->sk_err);

	if (error && error != ECONNRESET && error != EPIPE && error != ECONNABORTED)
		return TCP_AUTOSIZE_ENDING_TIMEOUT;
	if (error || (1 << sk->sk_state) & (TCPF_ESTABLISHED | TCPF_CLOSE_WAIT | TCPF_FIN_WAIT1))
		return TCP_AUTOSIZE_ENDING_RESET;
	return TCP_AUTOSIZE_ENDING_ORDERLY;
}

/* @sk is still in its last state. Whether it gets a record must not depend on its group. */
void tas_journal_closing(const struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	enum tas_record_kind kind = tp->bytes_acked + tp->bytes_received < LONG_BYTES ?
				    TAS_RECORD_SHORT_CLOSED : TAS_RECORD_LONG_CLOSED;
	struct tas_record *record;

	if (!tas_journal_has_room(kind) || !tas_state_is_connected(sk->sk_state))
		return;
	rcu_read_lock();
	record = tas_coverage_sampler(sk) ? tas_journal_begin(kind, sk) : NULL;
	rcu_read_unlock();
	if (!record)
		return;
	record->closed.rtt_us = tp->srtt_us >> 3;
	record->closed.ending = ending_of(sk);
	tas_journal_commit(record);
}

/* The room is a token bucket, so that many resets at once are all told. It starts full. */
static void make_room_for_closings(bool wanted)
{
	static bool was_wanted;

	for (int kind = TAS_RECORD_SHORT_CLOSED; kind <= TAS_RECORD_LONG_CLOSED; kind++) {
		int room = was_wanted ? atomic_read(&tas_journal_room[kind]) : CLOSINGS_BURST;

		room = min(room + CLOSINGS_A_TICK, CLOSINGS_BURST);
		atomic_set(&tas_journal_room[kind], wanted ? room : 0);
	}
	was_wanted = wanted;
}

/* Makes room for the next tick's records. Return: those so far, oldest first, for kfree(). */
struct llist_node *tas_journal_take(bool wants_actions, bool wants_closings)
{
	atomic_set(&tas_journal_room[TAS_RECORD_ACTION], wants_actions ? ACTIONS_A_TICK : 0);
	make_room_for_closings(wants_closings);
	return llist_reverse_order(llist_del_all(&records));
}

/* Nothing makes a record any more. */
void tas_journal_exit(void)
{
	struct tas_record *record, *next;

	llist_for_each_entry_safe(record, next, llist_del_all(&records), node)
		kfree(record);
}
