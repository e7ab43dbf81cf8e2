// SPDX-License-Identifier: GPL-2.0
#include "control/event.h"
#include "control/message.h"

/* Events also come from the upkeep, which outlives the family. */
static DEFINE_MUTEX(notify_mutex);
static const struct genl_family *family;	/* NULL unless it is registered */

/* What an event is about: a policy, a connection, or else a rule. */
struct subject {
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
	if (subject->sk)
		return tas_message_put_sock(skb, subject->sk);
	return tas_message_put_rule(skb, subject->rule, NULL) ||
	       (event == TCP_AUTOSIZE_CMD_BUDGET_EXHAUSTED &&
		nla_put_u32(skb, TCP_AUTOSIZE_A_RULE_DIRECTION, subject->dir));
}

static void send_event(enum tcp_autosize_cmd event, const struct subject *subject)
{
	struct sk_buff *skb = genlmsg_new(TAS_MESSAGE_RULE_MAX, GFP_KERNEL);
	void *header = skb ? genlmsg_put(skb, 0, 0, family, 0, event) : NULL;

	if (!header || event_put(skb, event, subject)) {
		nlmsg_free(skb);
		genl_set_err(family, &init_net, 0, 0, -ENOBUFS);
		return;
	}
	genlmsg_end(skb, header);
	genlmsg_multicast(family, skb, 0, 0, GFP_KERNEL);
}

static void notify(enum tcp_autosize_cmd event, const struct subject *subject)
{
	mutex_lock(&notify_mutex);
	if (family && genl_has_listeners(family, &init_net, 0))
		send_event(event, subject);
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
