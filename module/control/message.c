// SPDX-License-Identifier: GPL-2.0
#include "budget/derive.h"
#include "control/message.h"
#include "core/registry.h"

static const struct genl_family *family __ro_after_init;

/* Before the family is registered. */
void tas_message_init(const struct genl_family *ours)
{
	family = ours;
}

/* Return: the header of a new message in a dump, or NULL if the page is full. */
void *tas_message_begin(struct sk_buff *skb, struct netlink_callback *cb)
{
	const struct genlmsghdr *request = nlmsg_data(cb->nlh);

	return genlmsg_put(skb, NETLINK_CB(cb->skb).portid, cb->nlh->nlmsg_seq, family,
			   NLM_F_MULTI, request->cmd);
}

/* Ends a message, or takes it back if it did not fit. */
int tas_message_end(struct sk_buff *skb, void *header, int err)
{
	if (!err) {
		genlmsg_end(skb, header);
		return 0;
	}
	genlmsg_cancel(skb, header);
	return err == -ENOMEM ? err : -EMSGSIZE;
}

/* Return: what a dump callback does, after it has stopped with @err. */
int tas_message_page(const struct sk_buff *skb, int err)
{
	return err == -EMSGSIZE && skb->len ? skb->len : err;
}

int tas_message_put_policy(struct sk_buff *skb, const struct tcp_autosize_ops *policy)
{
	return nla_put_string(skb, TCP_AUTOSIZE_A_POLICY_NAME, policy->name) ||
	       (tas_policy_serves(policy, TAS_SEND) &&
		nla_put_flag(skb, TCP_AUTOSIZE_A_POLICY_SEND)) ||
	       (tas_policy_serves(policy, TAS_RECV) &&
		nla_put_flag(skb, TCP_AUTOSIZE_A_POLICY_RECV)) ||
	       (!tas_policy_is_builtin(policy) && nla_put_flag(skb, TCP_AUTOSIZE_A_POLICY_BPF));
}

static int put_u64(struct sk_buff *skb, int attr, u64 value)
{
	BUILD_BUG_ON((int)TCP_AUTOSIZE_A_RULE_PAD != (int)TCP_AUTOSIZE_A_POOL_PAD);
	return nla_put_u64_64bit(skb, attr, value, TCP_AUTOSIZE_A_RULE_PAD);
}

static int put_pool(struct sk_buff *skb, int attr, const struct tas_pool *pool, u64 budget)
{
	struct nlattr *nest = nla_nest_start(skb, attr);

	if (!nest || put_u64(skb, TCP_AUTOSIZE_A_POOL_BUDGET, budget) ||
	    put_u64(skb, TCP_AUTOSIZE_A_POOL_CHARGED, atomic64_read(&pool->charged)) ||
	    put_u64(skb, TCP_AUTOSIZE_A_POOL_QUEUED,
		    READ_ONCE(pool->last.queued) + READ_ONCE(pool->heads.queued)) ||
	    put_u64(skb, TCP_AUTOSIZE_A_POOL_PROMISED, READ_ONCE(pool->last.promised)) ||
	    put_u64(skb, TCP_AUTOSIZE_A_POOL_LIMITED_BY, READ_ONCE(pool->limited_by)) ||
	    put_u64(skb, TCP_AUTOSIZE_A_POOL_WANTED, READ_ONCE(pool->last.wanted)) ||
	    put_u64(skb, TCP_AUTOSIZE_A_POOL_SHARE, READ_ONCE(pool->share)) ||
	    nla_put_u32(skb, TCP_AUTOSIZE_A_POOL_SOCKETS, READ_ONCE(pool->heads.sockets)) ||
	    nla_put_u32(skb, TCP_AUTOSIZE_A_POOL_LIMITED, READ_ONCE(pool->last.limited)) ||
	    nla_put_u32(skb, TCP_AUTOSIZE_A_POOL_CAPPED, READ_ONCE(pool->last.capped)) ||
	    nla_put_u32(skb, TCP_AUTOSIZE_A_POOL_STALLED, READ_ONCE(pool->last.stalled)))
		return -EMSGSIZE;
	nla_nest_end(skb, nest);
	return 0;
}

static int put_selection(struct sk_buff *skb, const struct tas_settings *settings)
{
	const struct tas_skips *skip = &settings->skip;

	return nla_put_u32(skb, TCP_AUTOSIZE_A_RULE_SAMPLE, settings->sample) ||
	       nla_put_u32(skb, TCP_AUTOSIZE_A_RULE_LOT_OFFSET, settings->lot_offset) ||
	       (skip->ports && nla_put(skb, TCP_AUTOSIZE_A_RULE_SKIP_PORTS,
				       skip->ports * sizeof(*skip->port), skip->port)) ||
	       (skip->peers && nla_put(skb, TCP_AUTOSIZE_A_RULE_SKIP_PEERS,
				       skip->peers * sizeof(*skip->peer), skip->peer));
}

static int put_settings(struct sk_buff *skb, struct tas_rule *rule)
{
	const struct tas_settings *settings = tas_rule_settings(rule);
	const struct tas_rule *parent = tas_rule_parent(rule);

	if (parent && put_u64(skb, TCP_AUTOSIZE_A_RULE_PARENT_ID, parent->id))
		return -EMSGSIZE;
	tas_for_each_dir(dir) {
		if (nla_put_string(skb, TCP_AUTOSIZE_A_RULE_SEND_POLICY + dir,
				   settings->policy[dir]->name) ||
		    put_u64(skb, TCP_AUTOSIZE_A_RULE_SEND_BUDGET + dir, settings->budget[dir]) ||
		    put_pool(skb, TCP_AUTOSIZE_A_RULE_SEND_POOL + dir, tas_rule_pool(rule, dir),
			     tas_rule_budget(rule, dir)))
			return -EMSGSIZE;
	}
	return nla_put_u32(skb, TCP_AUTOSIZE_A_RULE_SHARE, settings->share) ||
	       put_selection(skb, settings) ||
	       put_u64(skb, TCP_AUTOSIZE_A_RULE_MAX_BUF, settings->max_buf) ||
	       nla_put_u32(skb, TCP_AUTOSIZE_A_RULE_APP_BUFFERS, settings->app_buffers) ||
	       nla_put_u32(skb, TCP_AUTOSIZE_A_RULE_SEND_HOOK, settings->send_hook) ||
	       nla_put_u32(skb, TCP_AUTOSIZE_A_RULE_WINDOW_SCALE, settings->window_scale) ||
	       (settings->stay_in_fleet && nla_put_flag(skb, TCP_AUTOSIZE_A_RULE_STAY_IN_FLEET)) ||
	       nla_put_string(skb, TCP_AUTOSIZE_A_RULE_OWNER, settings->owner) ||
	       (settings->observe && nla_put_flag(skb, TCP_AUTOSIZE_A_RULE_OBSERVE)) ||
	       (settings->loopback && nla_put_flag(skb, TCP_AUTOSIZE_A_RULE_LOOPBACK)) ||
	       (settings->at_most && nla_put_flag(skb, TCP_AUTOSIZE_A_RULE_AT_MOST)) ||
	       (settings->enable && nla_put_flag(skb, TCP_AUTOSIZE_A_RULE_ENABLED));
}

static int put_counters(struct sk_buff *skb, const struct tas_rule *rule)
{
	return put_u64(skb, TCP_AUTOSIZE_A_RULE_WINDOW_TRIMS,
		       tas_rule_counter_read(rule, TAS_COUNT_WINDOW_TRIMS)) ||
	       put_u64(skb, TCP_AUTOSIZE_A_RULE_WINDOW_WITHDRAWALS,
		       tas_rule_counter_read(rule, TAS_COUNT_WINDOW_WITHDRAWALS)) ||
	       put_u64(skb, TCP_AUTOSIZE_A_RULE_WITHDRAWN_DROPS,
		       tas_rule_counter_read(rule, TAS_COUNT_WITHDRAWN_DROPS));
}

/* A path longer than PATH_MAX is cut short; the id still names the cgroup. */
static int put_cgroup(struct sk_buff *skb, const struct tas_rule *rule, struct cgroup *root)
{
	char *path = kzalloc(PATH_MAX, GFP_KERNEL);
	int err;

	if (!path)
		return -ENOMEM;
	kernfs_path_from_node(rule->cgroup->kn, root ? root->kn : NULL, path, PATH_MAX);
	err = put_u64(skb, TCP_AUTOSIZE_A_RULE_CGROUP_ID, rule->id) ?:
	      nla_put_string(skb, TCP_AUTOSIZE_A_RULE_CGROUP_PATH, path);
	kfree(path);
	return err;
}

/* A rule that has been deleted has no patterns. */
static int put_patterns(struct sk_buff *skb)
{
	const struct tas_patterns *patterns;
	int err;

	BUILD_BUG_ON(TCP_AUTOSIZE_PATTERNS_LEN > PATH_MAX);
	rcu_read_lock();
	patterns = rcu_dereference(tas_patterns);
	err = put_u64(skb, TCP_AUTOSIZE_A_RULE_CGROUP_ID, TCP_AUTOSIZE_FLEET_ID) ||
	      nla_put_string(skb, TCP_AUTOSIZE_A_RULE_CGROUP_PATH, "fleet") ||
	      (patterns && nla_put_string(skb, TCP_AUTOSIZE_A_RULE_PATTERNS, patterns->text));
	rcu_read_unlock();
	return err;
}

/* The path is given from @root, or from the top if that is NULL. May sleep. */
int tas_message_put_rule(struct sk_buff *skb, struct tas_rule *rule, struct cgroup *root)
{
	int err = 0;

	if (rule->cgroup)
		err = tas_rule_is_pattern(rule) ? put_patterns(skb) : put_cgroup(skb, rule, root);
	if (err)
		return err;
	rcu_read_lock();
	err = put_settings(skb, rule) ?: put_counters(skb, rule);
	rcu_read_unlock();
	return err;
}
