// SPDX-License-Identifier: GPL-2.0
/* Rules over netlink. */
#include "control/change.h"
#include "control/lease.h"
#include "control/message.h"
#include "control/netlink.h"
#include "control/survey.h"
#include "control/view.h"
#include "core/compat.h"
#include "core/registry.h"
#include "sizing/congestion.h"

static int refuse(struct genl_info *info, int attr, int err, const char *why)
{
	if (info->extack) {
		info->extack->_msg = why;
		info->extack->bad_attr = info->attrs[attr];
	}
	return err;
}

/* Sets @top to the topmost cgroup that the sender sees. */
static int check_request(struct sk_buff *skb, struct genl_info *info, struct cgroup **top)
{
	if (!netlink_capable(skb, CAP_NET_ADMIN))
		return refuse(info, 0, -EPERM,
			      "changing a rule needs CAP_NET_ADMIN in the initial user namespace");
	if (!info->attrs[TCP_AUTOSIZE_A_RULE_CGROUP_ID])
		return refuse(info, 0, -EINVAL,
			      "the cgroup id is missing; the host's rule is set by sysctl");
	*top = tas_view_top(skb, info->attrs[TCP_AUTOSIZE_A_RULE_WHOLE_HOST], info->extack);
	return *top ? 0 : -EPERM;
}

static const char *get_string(struct genl_info *info, int attr, const char *absent)
{
	return info->attrs[attr] ? nla_data(info->attrs[attr]) : absent;
}

static u64 get_u64(struct genl_info *info, int attr, u64 absent)
{
	return info->attrs[attr] ? nla_get_u64(info->attrs[attr]) : absent;
}

static u32 get_u32(struct genl_info *info, int attr)
{
	return info->attrs[attr] ? nla_get_u32(info->attrs[attr]) : 0;
}

/* The policy has checked that the list fits. */
static int get_list(struct genl_info *info, int attr, void *list, size_t item_size, u8 *count)
{
	const struct nlattr *nla = info->attrs[attr];

	if (!nla)
		return 0;
	if (nla_len(nla) % item_size)
		return refuse(info, attr, -EINVAL, "the list ends within an item");
	memcpy(list, nla_data(nla), nla_len(nla));
	*count = nla_len(nla) / item_size;
	return 0;
}

static int parse_selection(struct genl_info *info, struct tas_settings *settings)
{
	struct tas_skips *skip = &settings->skip;

	if (info->attrs[TCP_AUTOSIZE_A_RULE_SAMPLE])
		settings->sample = get_u32(info, TCP_AUTOSIZE_A_RULE_SAMPLE);
	settings->lot_offset = get_u32(info, TCP_AUTOSIZE_A_RULE_LOT_OFFSET);
	return get_list(info, TCP_AUTOSIZE_A_RULE_SKIP_PORTS, skip->port, sizeof(*skip->port),
			&skip->ports) ?:
	       get_list(info, TCP_AUTOSIZE_A_RULE_SKIP_PEERS, skip->peer, sizeof(*skip->peer),
			&skip->peers);
}

static int check_owner(struct genl_info *info, const struct tas_rule *rule)
{
	if (rule && info->attrs[TCP_AUTOSIZE_A_RULE_IF_OWNER] &&
	    strcmp(tas_rule_settings(rule)->owner, get_string(info, TCP_AUTOSIZE_A_RULE_OWNER, "")))
		return refuse(info, TCP_AUTOSIZE_A_RULE_OWNER, -EBUSY,
			      "the cgroup's rule has another owner");
	return 0;
}

static int parse_settings(struct genl_info *info, struct tas_settings *settings)
{
	const char *problem;
	int err;

	tas_settings_init(settings);
	err = parse_selection(info, settings);
	if (err)
		return err;
	tas_for_each_dir(dir) {
		int attr = TCP_AUTOSIZE_A_RULE_SEND_POLICY + dir;

		settings->policy[dir] = tas_registry_find(get_string(info, attr, "auto"), dir);
		if (!settings->policy[dir])
			return refuse(info, attr, -EINVAL, dir == TAS_SEND ?
				      "no such send policy" : "no such receive policy");
		settings->budget[dir] = get_u64(info, TCP_AUTOSIZE_A_RULE_SEND_BUDGET + dir, 0);
	}
	settings->max_buf = get_u64(info, TCP_AUTOSIZE_A_RULE_MAX_BUF, settings->max_buf);
	settings->share = get_u32(info, TCP_AUTOSIZE_A_RULE_SHARE);
	settings->app_buffers = get_u32(info, TCP_AUTOSIZE_A_RULE_APP_BUFFERS);
	settings->send_hook = get_u32(info, TCP_AUTOSIZE_A_RULE_SEND_HOOK);
	settings->window_scale = get_u32(info, TCP_AUTOSIZE_A_RULE_WINDOW_SCALE);
	settings->stay_in_fleet = nla_get_flag(info->attrs[TCP_AUTOSIZE_A_RULE_STAY_IN_FLEET]);
	settings->observe = nla_get_flag(info->attrs[TCP_AUTOSIZE_A_RULE_OBSERVE]);
	settings->loopback = nla_get_flag(info->attrs[TCP_AUTOSIZE_A_RULE_LOOPBACK]);
	settings->at_most = nla_get_flag(info->attrs[TCP_AUTOSIZE_A_RULE_AT_MOST]);
	settings->enable = true;
	strscpy(settings->owner, get_string(info, TCP_AUTOSIZE_A_RULE_OWNER, ""),
		sizeof(settings->owner));

	problem = tas_settings_check(settings) ?: tas_congestion_check(settings);
	return problem ? refuse(info, 0, -EINVAL, problem) : 0;
}

static int set_rule(struct genl_info *info, u64 id, struct cgroup *cgroup)
{
	const char *text = get_string(info, TCP_AUTOSIZE_A_RULE_PATTERNS, NULL), *problem;
	bool temporary = nla_get_flag(info->attrs[TCP_AUTOSIZE_A_RULE_TEMPORARY]);
	struct tas_patterns *patterns;
	struct tas_settings settings;
	int err;

	if (id == TCP_AUTOSIZE_FLEET_ID ? !text : !!text)
		return refuse(info, TCP_AUTOSIZE_A_RULE_PATTERNS, -EINVAL,
			      "the fleet's rule must have patterns, and no other may");
	if (temporary && text)
		return refuse(info, TCP_AUTOSIZE_A_RULE_TEMPORARY, -EINVAL,
			      "the fleet's rule cannot be temporary");
	if (temporary && tas_lease_is_anothers(id, info))
		return refuse(info, TCP_AUTOSIZE_A_RULE_TEMPORARY, -EBUSY,
			      "another program has a temporary rule on the cgroup");
	err = parse_settings(info, &settings) ?: check_owner(info, tas_rule_find(id));
	if (err)
		return err;
	patterns = text ? tas_pattern_parse(text, &problem) : NULL;
	if (patterns == ERR_PTR(-EINVAL))
		return refuse(info, TCP_AUTOSIZE_A_RULE_PATTERNS, -EINVAL, problem);
	if (patterns)
		err = PTR_ERR_OR_ZERO(patterns) ?:
		      tas_rule_set_patterns(cgroup, &settings, patterns);
	else if (temporary)
		err = tas_lease_set(cgroup, &settings, info);
	else
		err = tas_rule_set(cgroup, &settings);
	if (!err && !temporary)
		tas_lease_cancel(id);
	if (err == -ENOSPC)
		return refuse(info, 0, err, "there are 4096 rules already");
	if (err == -ENOMEM)
		return refuse(info, 0, err, "no memory for the rule");
	if (err == -EBUSY)
		return refuse(info, 0, err,
			      "a live patch holds a socket option function, or ftrace is off");
	if (err == -ENOEXEC)
		return refuse(info, 0, err,
			      "a hook never fires on this kernel; see the kernel log");
	return err ? refuse(info, 0, err, "cannot hook into TCP; see the kernel log") : 0;
}

int tas_netlink_rule_set(struct sk_buff *skb, struct genl_info *info)
{
	u64 id = get_u64(info, TCP_AUTOSIZE_A_RULE_CGROUP_ID, 0);
	struct cgroup *top, *cgroup;
	int err;

	err = check_request(skb, info, &top);
	if (err)
		return err;
	cgroup = tas_view_get_cgroup(top, id == TCP_AUTOSIZE_FLEET_ID ?
					  cgroup_id(cgroup_ancestor(top, 0)) : id);
	if (!cgroup)
		return refuse(info, TCP_AUTOSIZE_A_RULE_CGROUP_ID, -ENOENT, "no such cgroup");
	mutex_lock(&tas_mutex);
	err = set_rule(info, id, cgroup);
	mutex_unlock(&tas_mutex);
	cgroup_put(cgroup);
	return err;
}

static bool is_visible(const struct tas_rule *rule, struct cgroup *top)
{
	return !rule->cgroup || cgroup_is_descendant(rule->cgroup, top);
}

int tas_netlink_rule_del(struct sk_buff *skb, struct genl_info *info)
{
	u64 id = get_u64(info, TCP_AUTOSIZE_A_RULE_CGROUP_ID, 0);
	struct tas_rule *rule;
	struct cgroup *top;
	int err;

	err = check_request(skb, info, &top);
	if (err)
		return err;
	mutex_lock(&tas_mutex);
	rule = tas_rule_find(id);
	if (!rule || !rule->cgroup || !is_visible(rule, top))
		err = refuse(info, TCP_AUTOSIZE_A_RULE_CGROUP_ID, -ENOENT,
			     "the cgroup has no rule");
	else
		err = check_owner(info, rule);
	if (!err && tas_rule_delete(rule))
		err = refuse(info, 0, -ENOMEM, "no memory to move the rules below it");
	if (!err)
		tas_lease_cancel(id);
	mutex_unlock(&tas_mutex);
	return err;
}

static int dump_rule(struct sk_buff *skb, struct netlink_callback *cb, struct tas_rule *rule,
		     struct cgroup *top, bool sees_all)
{
	void *header;
	int err;

	if (tas_rule_cgroup_gone(rule) || !is_visible(rule, top))
		return 0;
	header = tas_message_begin(skb, cb);
	if (!header)
		return -EMSGSIZE;
	err = tas_message_put_rule(skb, rule, top);
	if (!err && !sees_all)
		err = nla_put_flag(skb, TCP_AUTOSIZE_A_RULE_OWN_NETNS_ONLY);
	return tas_message_end(skb, header, err);
}

static bool wants_whole_host(struct netlink_callback *cb)
{
	struct nlattr **attrs = tas_dump_attrs(cb);

	return attrs && attrs[TCP_AUTOSIZE_A_RULE_WHOLE_HOST];
}

int tas_netlink_rule_dump(struct sk_buff *skb, struct netlink_callback *cb)
{
	struct cgroup *top = tas_view_top(cb->skb, wants_whole_host(cb), cb->extack);
	unsigned long *id = (unsigned long *)&cb->args[0];
	bool sees_all = tas_view_is_hosts_admin(cb->skb);
	struct tas_rule *rule;

	if (!top)
		return -EPERM;
	if (!*id)
		tas_survey_refresh();
	for (; (rule = tas_rule_next(id)); ++*id) {
		int err = dump_rule(skb, cb, rule, top, sees_all);

		tas_rule_put(rule);
		if (err)
			return tas_message_page(skb, err);
	}
	return 0;
}
