// SPDX-License-Identifier: GPL-2.0
#include <linux/jhash.h>
#include <net/ipv6.h>
#include <net/request_sock.h>

#include "core/group.h"

static u32 lot_key __ro_after_init;

void tas_group_init(void)
{
	lot_key = get_random_u32();
}

/* A request has the family of its listener, and a closing socket has given up its bound port. */
void tas_group_read_ends(const struct sock_common *skc, struct tas_ends *ends)
{
	const struct sock *sk = (const struct sock *)skc;
	bool is_request = READ_ONCE(skc->skc_state) == TCP_NEW_SYN_RECV;

	ends->local_port = is_request ? skc->skc_num : ntohs(inet_sk(sk)->inet_sport);
	ends->remote_port = ntohs(skc->skc_dport);
#if IS_ENABLED(CONFIG_IPV6)
	if ((is_request ? inet_reqsk(sk)->rsk_ops->family : skc->skc_family) == AF_INET6 &&
	    !ipv6_addr_v4mapped(&skc->skc_v6_daddr)) {
		ends->local = skc->skc_v6_rcv_saddr;
		ends->remote = skc->skc_v6_daddr;
		return;
	}
#endif
	ipv6_addr_set_v4mapped(skc->skc_rcv_saddr, &ends->local);
	ipv6_addr_set_v4mapped(skc->skc_daddr, &ends->remote);
}

u8 tas_group_lot(const struct tas_ends *ends)
{
	u32 addresses = ipv6_addr_hash(&ends->local) + ipv6_addr_hash(&ends->remote);
	u32 hash = jhash_3words(addresses, min(ends->local_port, ends->remote_port),
				max(ends->local_port, ends->remote_port), lot_key);

	return reciprocal_scale(hash, TCP_AUTOSIZE_LOTS);
}

static bool has_port(const struct tcp_autosize_port_range *range, u16 port)
{
	return port >= range->first && port <= range->last;
}

/* A prefix of IPv6 takes in no IPv4 peer, however short it is. */
static bool in_prefix(const struct tcp_autosize_prefix *prefix, const struct in6_addr *peer)
{
	const struct in6_addr *address = (const struct in6_addr *)prefix->address;

	return ipv6_addr_v4mapped(address) == ipv6_addr_v4mapped(peer) &&
	       ipv6_prefix_equal(address, peer, prefix->length);
}

static bool is_skipped(const struct tas_skips *skip, const struct tas_ends *ends)
{
	for (int i = 0; i < skip->ports; i++) {
		if (has_port(&skip->port[i], ends->local_port) ||
		    has_port(&skip->port[i], ends->remote_port))
			return true;
	}
	for (int i = 0; i < skip->peers; i++) {
		if (in_prefix(&skip->peer[i], &ends->remote))
			return true;
	}
	return false;
}

enum tcp_autosize_group tas_group_draw(const struct tas_settings *settings,
				       const struct sock_common *skc)
{
	struct tas_ends ends;

	/* A socket without a peer is asked only what its rule would do. */
	if (!skc->skc_dport)
		return TCP_AUTOSIZE_GROUP_SIZED;
	tas_group_read_ends(skc, &ends);
	if (is_skipped(&settings->skip, &ends))
		return TCP_AUTOSIZE_GROUP_SKIPPED;
	if ((tas_group_lot(&ends) + settings->lot_offset) % TCP_AUTOSIZE_LOTS < settings->sample)
		return TCP_AUTOSIZE_GROUP_SIZED;
	return TCP_AUTOSIZE_GROUP_CONTROL;
}
