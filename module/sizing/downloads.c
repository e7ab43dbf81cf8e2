// SPDX-License-Identifier: GPL-2.0
/*
 * Each rule has a controller for each bottleneck that its downloads queue at. Two downloads
 * are taken to share one if they come from the same peer, or see the same queueing delay.
 * They are sorted anew at each tick, until their controller acts.
 */
#include <net/ipv6.h>

#include "core/trace.h"
#include "sizing/downloads.h"
#include "sizing/sample.h"

/* A round with fewer full segments is an exchange of small messages. */
#define BULK_SEGMENTS 4
/* Two delays are the same if they differ by no more than this part, and this time. */
#define SAME_DELAY_DIVISOR	8
#define SAME_DELAY_US		(5 * TAS_MSEC)

/* Only the tick touches these. */
static bool any_in_use;
static u64 reviewed_us;

/* A receiver's estimate takes in the pauses between requests. One that sends knows better. */
static u32 known_rtt(const struct tas_conn *conn, const struct tas_view *view)
{
	u32 silent = tcp_jiffies32 - tcp_sk(conn->sk)->lsndtime;

	if (silent > usecs_to_jiffies(view->interval_us))
		return view->rtt_us;
	return min(view->rtt_us, view->send_rtt_us);
}

/* A reader that falls behind needs its room, and a near peer is behind no long queue. */
static bool is_download(const struct tas_conn *conn, const struct tas_view *view)
{
	if (conn->observed || !(conn->buf[TAS_RECV].policy->flags & TAS_POLICY_SHORT_QUEUE) ||
	    !(view->flags & TAS_VIEW_TIMESTAMPS) || !view->min_rtt_us)
		return false;
	if (!view->interval_us)
		return conn->recv.download;
	if (!view->net_bytes || (view->queued && !(view->flags & TAS_VIEW_CAUGHT_UP)))
		return false;
	/* The pauses of a writer that paces itself would pass for a queue. */
	return conn->recv.download || (!(view->flags & TAS_VIEW_RESTED) &&
				       known_rtt(conn, view) >= TAS_QUEUE_LEAST_US / 2 &&
				       tas_sample_moved(view) >= BULK_SEGMENTS * view->advmss);
}

/* Notes whether a receiver is a download. Return: the most that it may offer, or 0 for no limit. */
u64 tas_downloads_window(struct tas_conn *conn, const struct tas_view *view)
{
	unsigned int index = READ_ONCE(conn->recv.bottleneck);
	struct tas_queue_terms terms;

	WRITE_ONCE(conn->recv.download, is_download(conn, view));
	if (!conn->recv.download || !index)
		return 0;
	/* A mixture of two ticks' fields lasts for one decision. */
	terms = data_race(conn->rule->bottlenecks[index - 1].keeper.terms);
	return tas_queue_window(&terms, view->rtt_us, view->min_rtt_us);
}

static u32 peer_hash(const struct sock *sk)
{
#if IS_ENABLED(CONFIG_IPV6)
	if (sk->sk_family == AF_INET6 && !ipv6_addr_v4mapped(&sk->sk_v6_daddr))
		return ipv6_addr_hash(&sk->sk_v6_daddr);
#endif
	return (__force u32)sk->sk_daddr;
}

/* A limit keeps the delay so short that any unsteady path can have the same for a moment. */
static bool has_delay(const struct tas_bottleneck *bottleneck, u32 delay_us)
{
	return bottleneck->keeper.state != TAS_QUEUE_LIMIT &&
	       abs((s64)bottleneck->delay_us - delay_us) <=
	       delay_us / SAME_DELAY_DIVISOR + SAME_DELAY_US;
}

/* Return: the index of the download's bottleneck plus one, or 0 if it has none. */
static unsigned int find_bottleneck(struct tas_rule *rule, u32 peer, u32 delay_us)
{
	unsigned int unused = 0;

	for (unsigned int i = 1; i <= TAS_BOTTLENECKS; i++) {
		const struct tas_bottleneck *other = &rule->bottlenecks[i - 1];

		if (!other->delay_us)
			unused = unused ?: i;
		else if (other->peer == peer || has_delay(other, delay_us))
			return i;
	}
	if (!unused || delay_us < TAS_QUEUE_LEAST_US)
		return 0;
	rule->bottlenecks[unused - 1] = (struct tas_bottleneck) {
		.peer = peer,
		.delay_us = delay_us,
	};
	return unused;
}

/* Is called for each active connection, under RCU and without the socket lock. */
void tas_downloads_count(struct tas_active *entry, struct tas_rule *rule)
{
	struct tas_receiver *recv = &entry->conn->recv;
	const struct sock *sk = entry->conn->sk;
	u32 bytes = READ_ONCE(recv->arrived) - entry->arrived, base_us, delay_us;
	unsigned int index = READ_ONCE(recv->bottleneck);
	struct tas_downloads *downloads;

	entry->arrived += bytes;
	if (!READ_ONCE(recv->download)) {
		if (index)
			WRITE_ONCE(recv->bottleneck, 0);
		return;
	}
	base_us = tcp_min_rtt(tcp_sk(sk));
	delay_us = tas_excess(tas_sample_rtt(sk, TAS_RECV), base_us);
	if (!index || rule->bottlenecks[index - 1].keeper.state == TAS_QUEUE_WATCH)
		index = find_bottleneck(rule, peer_hash(sk), delay_us);
	WRITE_ONCE(recv->bottleneck, index);
	if (!index)
		return;

	any_in_use = true;
	downloads = &rule->bottlenecks[index - 1].downloads;
	downloads->flows++;
	downloads->bytes += bytes;
	downloads->base_us = min_not_zero(downloads->base_us, base_us);
	downloads->delay_us = max(downloads->delay_us, delay_us);
}

/* Return: whether its limit has changed. */
static bool review(struct tas_bottleneck *bottleneck, u32 interval_us)
{
	struct tas_queue_keeper *keeper = &bottleneck->keeper;
	struct tas_downloads *downloads = &bottleneck->downloads;
	struct tas_queue_terms before = keeper->terms;

	if (!bottleneck->delay_us && !downloads->flows)
		return false;
	downloads->interval_us = interval_us;
	tas_queue_keep(keeper, downloads);
	if (downloads->flows) {
		trace_tcp_autosize_queue(downloads, keeper);
		any_in_use = true;
	}
	bottleneck->delay_us = downloads->flows ? downloads->delay_us ?: 1 : 0;
	*downloads = (struct tas_downloads) {};
	return keeper->terms.rate != before.rate || keeper->terms.allowed_us != before.allowed_us;
}

/* Ends a tick's count. Return: whether a limit has changed, so that the downloads are due. */
bool tas_downloads_review(void)
{
	u64 now_us = tcp_clock_us();
	u32 interval_us = tas_saturate(now_us - reviewed_us);
	struct tas_rule *rule;
	bool changed = false;

	reviewed_us = now_us;
	if (!any_in_use)
		return false;
	any_in_use = false;
	rcu_read_lock();
	for (unsigned long id = 0; (rule = tas_rule_peek(&id)); id++) {
		for (int i = 0; i < TAS_BOTTLENECKS; i++)
			changed |= review(&rule->bottlenecks[i], interval_us);
	}
	rcu_read_unlock();
	return changed;
}
