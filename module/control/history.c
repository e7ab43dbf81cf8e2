// SPDX-License-Identifier: GPL-2.0
/*
 * The tick reads the actions off a connection's state, so they cost the packet path nothing. Each
 * is recorded once a minute, for as long as it lasts or comes back. One that finds no room waits
 * for the next tick, and is counted as left out if it ends before that.
 */
#include "budget/budget.h"
#include "control/history.h"
#include "core/counters.h"
#include "core/journal.h"

#define REPEAT_SECONDS 60

/* Each direction has four bits: one for each way of sizing, and one for its mishap. */
#define DIR_BITS	4
#define MISHAP		TCP_AUTOSIZE_ACTION_STALLED

/* Return: the bit of what is being done to the buffer's size, or 0. */
static u8 sizing_of(const struct tas_conn *conn, int dir)
{
	const struct tas_buf *buf = &conn->buf[dir];
	u32 grant = READ_ONCE(buf->grant), kernel_size = READ_ONCE(buf->kernel_size);
	bool limits = dir == TAS_SEND ? READ_ONCE(conn->send.cap) :
					READ_ONCE(conn->recv.window) != TAS_WINDOW_OPEN;
	bool ours = tas_buf_is_ours(buf);

	if (!READ_ONCE(buf->policy) || !(limits || (ours && tas_buf_has_rounds(buf))))
		return 0;
	if (READ_ONCE(buf->reason) > TCP_AUTOSIZE_REASON_IDLE)
		return BIT(TCP_AUTOSIZE_ACTION_HELD_BACK);
	if (ours && grant > kernel_size)
		return BIT(TCP_AUTOSIZE_ACTION_RAISED);
	return limits || grant < kernel_size ? BIT(TCP_AUTOSIZE_ACTION_CUT) : 0;
}

static bool take_dropped(struct tas_conn *conn)
{
	if (!conn->dropped || !tas_sock_trylock(conn->sk))
		return false;
	conn->dropped = false;
	tas_sock_unlock(conn->sk);
	return true;
}

static u8 actions_of(struct tas_conn *conn)
{
	u8 sending = sizing_of(conn, TAS_SEND) | (conn->stalled ? BIT(MISHAP) : 0);
	u8 receiving = sizing_of(conn, TAS_RECV) | (take_dropped(conn) ? BIT(MISHAP) : 0);

	return sending | receiving << DIR_BITS;
}

static bool record_action(const struct tas_conn *conn, struct tas_rule *rule, int bit)
{
	struct tas_record *record = tas_journal_begin(TAS_RECORD_ACTION, conn->sk);
	int dir = bit / DIR_BITS, what = bit % DIR_BITS;
	const struct tas_buf *buf = &conn->buf[dir];

	if (!record)
		return false;
	record->action.what = what;
	record->action.dir = dir;
	record->action.reason = READ_ONCE(buf->reason);
	if (what == MISHAP) {
		record->action.reason = TCP_AUTOSIZE_REASON_BUDGET;
		if (dir == TAS_RECV)
			record->action.what = TCP_AUTOSIZE_ACTION_DROPPED;
	}
	record->action.size = READ_ONCE(buf->grant);
	record->action.kernel_size = READ_ONCE(buf->kernel_size);
	record->action.rule_id = rule->id;
	record->action.limited_by = READ_ONCE(tas_budget_pool(conn, rule, dir)->limited_by);
	tas_journal_commit(record);
	return true;
}

/* Is called by each tick while somebody listens. @rule is the connection's, or NULL. */
void tas_history_note(struct tas_active *entry, struct tas_rule *rule)
{
	u8 actions = rule ? actions_of(entry->conn) : 0, second;
	unsigned long due;
	int bit;

	if (!(actions | entry->unrecorded))
		return;
	second = jiffies / HZ;
	if (!entry->recorded || (u8)(second - entry->recorded_at) >= REPEAT_SECONDS) {
		entry->recorded = 0;
		entry->recorded_at = second;
	}
	for (int lost = hweight8(entry->unrecorded & ~actions); lost; lost--)
		tas_count(TAS_COUNT_ACTIONS_LEFT_OUT);

	due = actions & ~entry->recorded;
	for_each_set_bit(bit, &due, TAS_DIRS * DIR_BITS) {
		if (record_action(entry->conn, rule, bit))
			entry->recorded |= BIT(bit);
	}
	entry->unrecorded = actions & ~entry->recorded;
}
