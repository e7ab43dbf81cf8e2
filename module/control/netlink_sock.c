// SPDX-License-Identifier: GPL-2.0
/* The dump of connections. */
#include "control/message.h"
#include "control/netlink.h"
#include "control/view.h"
#include "core/compat.h"
#include "core/walk.h"

struct sock_dump {
	struct tas_cursor cursor;
	struct cgroup *subtree;
	bool all_namespaces;
};

struct sock_page {
	struct sk_buff *skb;
	struct netlink_callback *cb;
};

static struct sock_dump *dump_of(struct netlink_callback *cb)
{
	BUILD_BUG_ON(sizeof(struct sock_dump) > sizeof(cb->ctx));
	return (struct sock_dump *)cb->ctx;
}

static int dump_sock(struct sock *sk, void *arg)
{
	const struct sock_page *page = arg;
	const struct sock_dump *dump = dump_of(page->cb);
	void *header;

	if (!dump->all_namespaces && !net_eq(sock_net(sk), sock_net(page->cb->skb->sk)))
		return 0;
	if (!cgroup_is_descendant(tas_sock_cgroup(sk), dump->subtree))
		return 0;

	header = tas_message_begin(page->skb, page->cb);
	return tas_message_end(page->skb, header, !header || tas_message_put_sock(page->skb, sk));
}

int tas_netlink_sock_start(struct netlink_callback *cb)
{
	struct nlattr **attrs = tas_dump_attrs(cb);
	struct nlattr *id = attrs ? attrs[TCP_AUTOSIZE_A_SOCK_CGROUP_ID] : NULL;
	bool whole_host = attrs && attrs[TCP_AUTOSIZE_A_SOCK_WHOLE_HOST];
	struct cgroup *top = tas_view_top(cb->skb, whole_host, cb->extack);
	struct sock_dump *dump = dump_of(cb);

	if (!top)
		return -EPERM;
	dump->subtree = id ? tas_view_get_cgroup(top, nla_get_u64(id)) : top;
	if (!id)
		cgroup_get(top);
	dump->all_namespaces = tas_view_is_hosts_admin(cb->skb);
	return 0;
}

int tas_netlink_sock_dump(struct sk_buff *skb, struct netlink_callback *cb)
{
	struct sock_page page = { skb, cb };

	/* Reported here, since some kernels give start() no extended ack. */
	if (!dump_of(cb)->subtree) {
		NL_SET_ERR_MSG(cb->extack, "no such cgroup");
		return -ENOENT;
	}
	return tas_message_page(skb, tas_walk_from(&dump_of(cb)->cursor, dump_sock, &page));
}

int tas_netlink_sock_done(struct netlink_callback *cb)
{
	if (dump_of(cb)->subtree)
		cgroup_put(dump_of(cb)->subtree);
	return 0;
}
