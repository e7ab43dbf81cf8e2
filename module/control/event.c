// SPDX-License-Identifier: GPL-2.0
#include "control/event.h"
#include "control/message.h"
#include "core/journal.h"

/* Events also come from the upkeep, which outlives the family. */
static DEFINE_MUTEX(notify_mutex);
static const struct genl_family *family;	/* NULL unless it is registered */

/* What an event is about: a policy, a connection, a record, or else a rule. */
struct subject {
	const struct tas_record *record;
	struct sock *sk;
	const struct tcp_autosize_ops *policy;
	struct tas_rule *rule;
	int dir;
};

static int event_put(struct sk_buff *skb, enum tcp_autosize_cmd event,
		     const struct subject *subject)
{
	if (subject->policy)
		return tas_message_put_policy(skb, subject->policy);
	if (subject->record)
		return tas_message_put_record(skb, subject->record);
	if (subject->sk)
		return tas_message_put_sock(skb, subject->sk);
	return tas_message_put_rule(skb, subject->rule, NULL) ||
	       (event == TCP_AUTOSIZE_CMD_BUDGET_EXHAUSTED &&
		nla_put_u32(skb, TCP_AUTOSIZE_A_RULE_DIRECTION, subject->dir));
}

static void send_event(enum tas_event_group group, enum tcp_autosize_cmd event,
		       const struct subject *subject)
{
	size_t size = subject->record ? TAS_MESSAGE_RECORD_MAX : TAS_MESSAGE_RULE_MAX;
	struct sk_buff *skb = genlmsg_new(size, GFP_KERNEL);
	void *header = skb ? genlmsg_put(skb, 0, 0, family, 0, event) : NULL;

	if (!header || event_put(skb, event, subject)) {
		nlmsg_free(skb);
		genl_set_err(family, &init_net, 0, group, -ENOBUFS);
		return;
	}
	genlmsg_end(skb, header);
	genlmsg_multicast(family, skb, 0, group, GFP_KERNEL);
}

static bool has_listeners(enum tas_event_group group)
{
	return family && genl_has_listeners(family, &init_net, group);
}

static void notify(enum tcp_autosize_cmd event, const struct subject *subject)
{
	mutex_lock(&notify_mutex);
	if (has_listeners(TAS_GROUP_EVENTS))
		send_event(TAS_GROUP_EVENTS, event, subject);
	mutex_unlock(&notify_mutex);
}

/* May sleep. @dir counts only for an exhausted budget. */
void tas_event_rule(enum tcp_autosize_cmd event, struct tas_rule *rule, int dir)
{
	notify(event, &(struct subject) { .rule = rule, .dir = dir });
}

void tas_event_policy_removed(const struct tcp_autosize_ops *policy)
{
	notify(TCP_AUTOSIZE_CMD_POLICY_REMOVED, &(struct subject) { .policy = policy });
}

void tas_event_sock_stalled(struct sock *sk)
{
	notify(TCP_AUTOSIZE_CMD_SOCK_STALLED, &(struct subject) { .sk = sk });
}

/* Is called by each tick. Return: whether anybody listens for the history. */
bool tas_event_send_journal(void)
{
	struct tas_record *record, *next;
	bool history, closings;

	mutex_lock(&notify_mutex);
	history = has_listeners(TAS_GROUP_HISTORY);
	closings = has_listeners(TAS_GROUP_CLOSINGS);
	llist_for_each_entry_safe(record, next, tas_journal_take(history, closings), node) {
		const struct subject subject = { .record = record };

		if (record->kind == TAS_RECORD_ACTION && history)
			send_event(TAS_GROUP_HISTORY, TCP_AUTOSIZE_CMD_SOCK_ACTION, &subject);
		else if (record->kind != TAS_RECORD_ACTION && closings)
			send_event(TAS_GROUP_CLOSINGS, TCP_AUTOSIZE_CMD_SOCK_CLOSED, &subject);
		kfree(record);
	}
	mutex_unlock(&notify_mutex);
	return history;
}

void tas_event_open(const struct genl_family *registered)
{
	mutex_lock(&notify_mutex);
	family = registered;
	mutex_unlock(&notify_mutex);
}

/* On return no event is being sent. */
void tas_event_close(void)
{
	tas_event_open(NULL);
}
