// SPDX-License-Identifier: GPL-2.0
/*
 *	hook -> sample -> policy -> ceiling -> budget -> apply
 *
 * This is one decision. trigger.c says when one is due, and core/buf.h has the states that it
 * moves a buffer through.
 */
#include <linux/memcontrol.h>
#include <linux/swap.h>

#include "budget/budget.h"
#include "budget/derive.h"
#include "budget/waiter.h"
#include "core/counters.h"
#include "core/coverage.h"
#include "core/trace.h"
#include "sizing/apply.h"
#include "sizing/downloads.h"
#include "sizing/observe.h"
#include "sizing/sample.h"
#include "sizing/sizing.h"
#include "sizing/small.h"

/* The kernel's next size is less than this many receive buffers or congestion windows. */
#define KERNEL_STEP	8
/* A connection that a budget has kept from moving for this long is stalled. */
#define STALL_TIME	(2 * HZ)
/* A buffer that serves memory reclaim is raised to no more than this part of the free memory. */
#define RESERVES_DIVISOR 4

/* One decision, on its way through. */
struct decision {
	struct tas_conn *conn;
	struct tas_buf *buf;
	struct tas_view view;
	int dir;
	u32 cost;		/* of a payload byte */
	u32 ceiling;
	u32 offered;		/* a write's payload, or a segment's memory, about to be queued */
	u32 stock;		/* what can be used of the kernel's size; 0 if a budget is short */
	u32 window_limit;	/* the payload that a receiver may have queued or promised */
	bool kernel_may_size;	/* the kernel's next step passes neither a ceiling nor a budget */
	bool as_stock;		/* the buffer gets just the kernel's room */
	bool was_small;		/* so it may be small again without a whole round to judge by */
};

static u64 to_memory(const struct decision *d, u64 payload)
{
	return (u64)tas_saturate(payload) * d->cost / TAS_COST_ONE;
}

static u32 to_payload(const struct decision *d, u32 memory)
{
	return (u64)memory * TAS_COST_ONE / d->cost;
}

static bool skips_small(const struct decision *d)
{
	return d->buf->policy->flags & TAS_POLICY_SKIPS_SMALL;
}

/* A socket's own memory cgroup binds it, even where its rule knows of none. */
static u32 memcg_ceiling(const struct tas_conn *conn, int dir)
{
#ifdef CONFIG_MEMCG
	const struct sock *sk = conn->sk;
	/* That is a derived limit, and so no reason to take a buffer from the kernel. */
	u32 least = tas_buf_limits_queue(&conn->buf[dir]) ? tas_kernel_ceiling(sk, dir) : 0;

	if (sk->sk_memcg)
		return tas_clamp(tas_memcg_budget(&sk->sk_memcg->css), max(least, TAS_FLOOR),
				 U32_MAX);
#endif
	return U32_MAX;
}

/* Return: the most that the buffer may have, budgets aside. @ceiling is that of its coverage. */
static u32 ceiling_of(const struct tas_conn *conn, int dir, u32 ceiling)
{
	const struct tas_buf *buf = &conn->buf[dir];

	ceiling = min(ceiling, memcg_ceiling(conn, dir));
	if (!tas_buf_is_one_way(buf))
		return ceiling;
	/* Such a socket may fill its buffer from the last reserves, and must leave most of them. */
	if (sock_flag(conn->sk, SOCK_MEMALLOC))
		ceiling = tas_min(ceiling, (u64)nr_free_pages() * PAGE_SIZE / RESERVES_DIVISOR);
	return max3(ceiling, buf->kernel_size, tas_kernel_ceiling(conn->sk, dir));
}

/* Below four segments or two window units, TCP falls back on its timers. */
static u32 least_size(const struct decision *d)
{
	const struct tcp_sock *tp = tcp_sk(d->conn->sk);
	u32 payload = 4 * tp->mss_cache, least = SOCK_MIN_SNDBUF;
	/* Loopback has segments of 64 KiB, and no budget that the floor would protect. */
	u32 most = tas_buf_is_one_way(d->buf) ? d->buf->kernel_size : TAS_FLOOR;

	if (d->dir == TAS_RECV) {
		payload = max(4 * tp->advmss, 2 << tp->rx_opt.rcv_wscale);
		least = TAS_MIN_BUF;
	}
	return min_t(u32, tas_clamp(to_memory(d, payload), least, most), d->ceiling);
}

/* The kernel stops raising send buffers well before pressure. Return: how far TCP is past that. */
static u64 past_senders_mark(const struct decision *d)
{
	long pages = atomic_long_read(tcp_prot.memory_allocated);

	if (d->dir != TAS_SEND)
		return 0;
	return tas_excess(max(pages + 1, 0L), sk_prot_mem_limits(d->conn->sk, 0)) * PAGE_SIZE;
}

/*
 * Finds the room that the buffer would have without the module, and offers it to the policy
 * if the budgets can spare it. Where the kernel could pass the ceiling, the ceiling stands in.
 */
static void offer_stock(struct decision *d)
{
	const struct sock *sk = d->conn->sk;
	struct tas_buf *buf = d->buf;
	u32 size = buf->kernel_size, next;
	bool autotuned;

	if (buf->app_size)
		size = max3(size, buf->app_size, tas_kernel_default(sk, d->dir));
	next = tas_min((u64)KERNEL_STEP * (d->dir == TAS_SEND ? d->view.cwnd : size),
		       tas_kernel_ceiling(sk, d->dir));
	autotuned = max(size, next) <= d->ceiling &&
		    buf->app_size < min(d->ceiling, tas_kernel_ceiling(sk, d->dir));
	if (max(size, next) > d->ceiling)
		size = d->ceiling;
	if (buf->owner != TAS_OWNER_KERNEL || !(autotuned || d->conn->observed))
		WRITE_ONCE(buf->kernel_size, size);

	/* A write passes a hook first, unless it has begun or only the congestion hook is armed. */
	d->stock = size;
	if (d->dir == TAS_SEND && !sk->sk_write_pending && !d->conn->switched)
		d->stock = tas_min(size, to_memory(d, tas_writer_use(&d->view)));
	if (tas_budget_can_spare(d->conn, d->dir, d->stock))
		d->view.stock = to_payload(d, size);
	else
		d->stock = 0;

	d->kernel_may_size = autotuned && d->stock &&
			     (d->stock < size || next <= size ||
			      tas_budget_can_spare(d->conn, d->dir, next));
	if (!d->kernel_may_size || !tas_kernel_would_grow(sk, d->dir, size) || past_senders_mark(d))
		d->view.flags |= TAS_VIEW_STOCK_MAXED;
}

static u64 answer_in_memory(struct decision *d, u64 answer)
{
	d->as_stock = answer == TAS_AS_STOCK && d->stock;
	if (answer == TAS_AS_STOCK)
		return d->stock ?: d->buf->kernel_size;
	return to_memory(d, answer);
}

static u64 ask_receiver(struct decision *d)
{
	u64 answer = d->buf->policy->recv(&d->view, &d->buf->plan);
	u64 least = 2ULL * READ_ONCE(d->conn->sk->sk_rcvlowat);
	u64 short_queue = tas_downloads_window(d->conn, &d->view);
	u64 room = to_payload(d, d->buf->kernel_size), window, limit, want;

	/* The kernel has made room for SO_RCVLOWAT itself. That forbids a cut, and asks no more. */
	if (least > room && d->stock && d->buf->owner == TAS_OWNER_KERNEL &&
	    tas_buf_limits_queue(d->buf)) {
		answer = answer > room ? answer : TAS_AS_STOCK;
		short_queue = 0;
		least = 0;
	}
	window = answer == TAS_AS_STOCK ? room : answer;
	limit = tas_max(short_queue ? tas_min(window, short_queue) : window, least);
	tas_sample_set_round(d->buf, d->buf->plan.round_us);
	d->window_limit = tas_saturate(limit);
	want = answer_in_memory(d, limit == window ? answer : limit);
	/* A backlog is no reason for a larger buffer, whatever its bytes seem to cost. */
	if (tas_buf_limits_queue(d->buf) && limit > least &&
	    d->buf->plan.reason == TCP_AUTOSIZE_REASON_READER)
		want = tas_min(want, max(d->buf->grant, d->buf->kernel_size));
	return want;
}

/* Both ends write, and neither reads until its write returns. The buffers must take it all. */
static bool is_deadlocked(const struct decision *d)
{
	return d->view.interval_us && !d->view.net_bytes && tas_sample_is_deadlocked(d->conn->sk);
}

static u64 ask_sender(struct decision *d)
{
	u64 want = answer_in_memory(d, d->buf->policy->send(&d->view, &d->buf->plan));

	if (d->as_stock || !is_deadlocked(d))
		return want;
	d->buf->plan.unsent_limit = 0;
	return tas_max(want, tas_kernel_ceiling(d->conn->sk, TAS_SEND));
}

static u64 limit_to(u64 want, u64 limit, u8 *reason, enum tcp_autosize_reason why)
{
	if (want <= limit)
		return want;
	*reason = why;
	return limit;
}

/* Whether the policy leaves the size to the kernel wherever it can. */
static bool defers_to_kernel(const struct decision *d)
{
	return d->stock && (d->as_stock || tas_buf_limits_queue(d->buf));
}

/* Return: @want within the ceilings. Sets @reason if one of them binds. */
static u32 apply_ceilings(const struct decision *d, u64 want, u8 *reason)
{
	const struct sock *sk = d->conn->sk;
	u32 kept = defers_to_kernel(d) ? d->stock : 0;

	if (d->dir == TAS_RECV) {
		u64 largest = to_memory(d, U16_MAX << tcp_sk(sk)->rx_opt.rcv_wscale) + 1;

		want = limit_to(want, tas_max(largest, kept), reason, TCP_AUTOSIZE_REASON_WSCALE);
	}
	want = limit_to(want, d->ceiling, reason, TCP_AUTOSIZE_REASON_CEILING);
	if (tcp_under_memory_pressure(sk)) {
		/* The kernel raises no buffer now, so one that is left to it is held back too. */
		if (d->as_stock && (d->dir == TAS_SEND ? d->view.flags & TAS_VIEW_BLOCKED :
							 *reason == TCP_AUTOSIZE_REASON_PATH))
			*reason = TCP_AUTOSIZE_REASON_PRESSURE;
		want = limit_to(want, max3(d->buf->grant, TAS_FLOOR, kept), reason,
				TCP_AUTOSIZE_REASON_PRESSURE);
	} else if (past_senders_mark(d) > tas_budget_stuck_loans()) {
		/* Without our loans, too, the kernel would keep the buffer as it is. */
		want = limit_to(want, max3(d->buf->grant, TAS_FLOOR, d->buf->kernel_size), reason,
				TCP_AUTOSIZE_REASON_PRESSURE);
	}
	return kept && want == kept ? want : tas_max(want, least_size(d));
}

/*
 * Whether a receiver gets only small messages, and reads them as they come. Without a state it
 * would have the floor, whatever the windows that others have promised leave as a share.
 */
static bool gets_small_messages(const struct decision *d)
{
	if (d->dir != TAS_RECV || !skips_small(d) ||
	    d->buf->plan.reason == TCP_AUTOSIZE_REASON_READER ||
	    !tas_small_use(d->conn->sk, TAS_RECV, d->offered))
		return false;
	if (!d->view.interval_us)
		return d->was_small;
	/* A transfer that a small share holds back is slow too. */
	if (!d->view.net_bytes)
		return d->buf->reason != TCP_AUTOSIZE_REASON_BUDGET;
	return (d->view.flags & (TAS_VIEW_RESTED | TAS_VIEW_LOSS)) == TAS_VIEW_RESTED &&
	       !tas_small_is_fast(d->conn->sk, d->view.net_bytes, d->view.interval_us);
}

/* For a buffer that needs the budgets only for what is beyond the kernel's room. */
static u32 ask_for_loan(const struct decision *d, u32 want)
{
	if (want > d->buf->kernel_size)
		return tas_budget_grant(d->conn, d->dir, want, d->buf->kernel_size,
					tas_saturate(to_memory(d, d->view.net_bytes)));
	tas_waiter_leave(d->conn, d->dir);
	return want;
}

static u32 ask_budgets(const struct decision *d, u32 want)
{
	u32 least = gets_small_messages(d) ? tas_clamp(want, least_size(d), TAS_FLOOR) :
					     least_size(d);
	u32 grant = 0;

	if (defers_to_kernel(d))
		grant = tas_budget_take_spare(d->conn, d->dir, min(want, d->stock), least);
	if (grant == want)
		return grant;
	return max(grant, tas_budget_grant(d->conn, d->dir, want, least,
					   tas_saturate(to_memory(d, d->view.net_bytes))));
}

/* Sets want, grant and reason. */
static void bound(struct decision *d, u64 wish)
{
	u8 reason = min_t(u32, d->buf->plan.reason, TCP_AUTOSIZE_REASON_IDLE);
	u32 want = apply_ceilings(d, wish, &reason), grant;
	struct tas_buf *buf = d->buf;
	bool busy = tas_sample_is_busy(buf, d->dir, &d->view,
				       to_payload(d, min(want, buf->grant ?: want)));

	WRITE_ONCE(buf->activity, busy ? TAS_BUF_BUSY : TAS_BUF_LIGHT);
	/* A window that the peer is not using is only for a budget with much to spare. */
	if (d->dir == TAS_RECV && !busy && !defers_to_kernel(d) &&
	    !tas_budget_can_promise(d->conn, want))
		want = min(want, TAS_FLOOR);

	grant = tas_buf_is_one_way(buf) ? ask_for_loan(d, want) : ask_budgets(d, want);
	if (grant < want && reason != TCP_AUTOSIZE_REASON_IDLE) {
		reason = TCP_AUTOSIZE_REASON_BUDGET;
		tas_count(TAS_COUNT_BUDGET_LIMITED);
	}
	/* A limit below the kernel's room has to hold, and then the kernel cannot be left to it. */
	d->kernel_may_size &= defers_to_kernel(d) && grant >= min(want, d->stock);
	d->as_stock = defers_to_kernel(d) && grant == d->stock && (d->as_stock || grant < want);
	WRITE_ONCE(buf->want, want);
	WRITE_ONCE(buf->grant, grant);
	WRITE_ONCE(buf->reason, d->conn->observed ?
				tas_observe_reason(d->conn, d->dir, &d->view, reason) : reason);
}

static bool is_held_back(const struct decision *d)
{
	return !d->as_stock && d->buf->reason > TCP_AUTOSIZE_REASON_IDLE;
}

/* Only the tick would notice if a budget wanted a steady buffer's spare room back. */
static bool may_be_steady(const struct decision *d)
{
	return d->buf->plan.flags & TAS_PLAN_STEADY && d->kernel_may_size &&
	       !tas_buf_is_ours(d->buf) &&
	       !tas_pool_is_short(tas_budget_pool(d->conn, d->conn->rule, d->dir));
}

static void apply_recv(struct decision *d)
{
	/* Behind a hole, data stays in the window for a second round. */
	u32 used = tas_saturate((u64)d->view.net_bytes * (d->view.flags & TAS_VIEW_LOSS ? 2 : 1));
	struct tas_buf *buf = d->buf;
	/* A raised buffer is its own limit while its reader keeps up. */
	bool clamps = defers_to_kernel(d) && !d->as_stock &&
		      (buf->grant < d->stock || buf->plan.reason == TCP_AUTOSIZE_REASON_READER);

	tas_apply_recv_size(d->conn, clamps ? max(buf->grant, d->stock) : buf->grant,
			    d->kernel_may_size);
	tas_apply_clamp(d->conn, !clamps ? 0 : is_held_back(d) ? to_payload(d, buf->grant) :
				 max(d->window_limit, to_payload(d, least_size(d))));
	if (!clamps && (tas_buf_is_ours(buf) || !d->as_stock))
		tas_apply_recv_open(d->conn, used);
	tas_sample_set_steady(d->conn, TAS_RECV, d->as_stock && may_be_steady(d));
}

/*
 * A writer that has just been woken is not steady, nor one that may soon be small again. The
 * congestion hook would not see its first wait.
 */
static bool sender_is_steady(const struct decision *d)
{
	bool waited = d->view.flags & TAS_VIEW_BLOCKED;

	return may_be_steady(d) && !d->conn->switched &&
	       !tas_small_use(d->conn->sk, TAS_SEND, d->offered) &&
	       waited == tas_sock_waits_for_room(d->conn->sk);
}

static void note_stall(const struct decision *d)
{
	struct tas_conn *conn = d->conn;
	bool stalled = d->buf->reason == TCP_AUTOSIZE_REASON_BUDGET &&
		       tas_sock_waits_for_room(conn->sk) && tas_sample_is_deadlocked(conn->sk) &&
		       tcp_jiffies32 - tcp_sk(conn->sk)->lsndtime > STALL_TIME &&
		       tcp_jiffies32 - inet_csk(conn->sk)->icsk_ack.lrcvtime > STALL_TIME;

	if (stalled && !conn->stalled)
		tas_count(TAS_COUNT_BUDGET_STALLS);
	conn->stalled = stalled;
}

static void apply_send(struct decision *d)
{
	struct tas_buf *buf = d->buf;
	struct tas_conn *conn = d->conn;
	/* What is queued beyond a grant must not take for ever to drain. */
	u32 flight = max(to_payload(d, buf->grant), d->view.queued / 2);

	tas_apply_send_size(conn, defers_to_kernel(d) ? max(buf->grant, d->stock) : buf->grant,
			    d->kernel_may_size && !is_held_back(d));
	tas_apply_send_limits(conn, is_held_back(d) ? flight : 0);
	tas_sample_set_steady(conn, TAS_SEND, sender_is_steady(d));
	note_stall(d);

	if (d->as_stock || tas_buf_limits_queue(d->buf))
		conn->send.fits_writer = !is_held_back(d) && buf->grant != buf->kernel_size &&
					 buf->grant >= to_memory(d, tas_writer_use(&d->view));
	else
		conn->send.fits_writer = buf->reason == TCP_AUTOSIZE_REASON_WRITER ||
					 buf->reason == TCP_AUTOSIZE_REASON_IDLE;
}

static void report(const struct decision *d, u32 old_grant)
{
	if (d->view.net_bytes) {
		trace_tcp_autosize_rtt(d->conn->sk, d->dir, &d->view);
		trace_tcp_autosize_bdp(d->conn->sk, d->dir, &d->view);
	}
	if (d->buf->grant == old_grant)
		return;
	tas_count(d->buf->grant > old_grant ? TAS_COUNT_GROWS : TAS_COUNT_SHRINKS);
	trace_tcp_autosize_resize(d->conn, d->dir, old_grant);
}

/* Less what was only admitted past the limit, or a policy that keeps its size would grow. */
static u32 present_size(const struct decision *d)
{
	const struct tas_receiver *recv = &d->conn->recv;
	u32 size = tas_sock_size(d->conn->sk, d->dir);

	if (d->dir == TAS_RECV && recv->window == TAS_WINDOW_CLAMPED)
		return recv->window_limit;
	if (d->dir == TAS_RECV && tas_buf_is_ours(d->buf))
		size = min(size, recv->size_limit);
	return to_payload(d, size);
}

/* Whether the policy has nothing to do for the buffer until it is used more. */
static bool is_small_again(const struct decision *d)
{
	const struct tas_buf *buf = d->buf;

	if (!skips_small(d) || !(d->view.interval_us || d->was_small) ||
	    tas_small_is_stream(d->conn->sk, max(d->view.net_bytes, d->view.app_bytes),
				d->view.interval_us) ||
	    !tas_small_use(d->conn->sk, d->dir, d->offered) ||
	    buf->reason == TCP_AUTOSIZE_REASON_READER || buf->reason > TCP_AUTOSIZE_REASON_IDLE)
		return false;
	if (!d->as_stock && (d->stock || buf->want > TAS_FLOOR || buf->grant <= TAS_FLOOR / 4 * 3))
		return false;
	if (d->dir == TAS_RECV)
		return !d->conn->recv.download;
	return buf->want <= TAS_FLOOR && !(d->view.flags & TAS_VIEW_BLOCKED);
}

/* A clamp on a backlog ends when its reader pauses, which only further decisions can notice. */
static bool is_idle(const struct decision *d)
{
	if (!tas_view_still(&d->view) ||
	    !(d->as_stock || min(d->buf->want, d->buf->grant) <= TAS_FLOOR))
		return false;
	if (d->dir == TAS_SEND)
		return !tas_sock_queued(d->conn->sk, TAS_SEND);
	return d->conn->recv.window != TAS_WINDOW_CLAMPED || !skips_small(d);
}

/* A buffer that is not used keeps the kernel's room, but competes for no share. */
static void rest_if_unused(const struct decision *d)
{
	struct tas_buf *buf = d->buf;

	if (is_small_again(d))
		WRITE_ONCE(buf->activity, TAS_BUF_SMALL);
	else if (is_idle(d))
		WRITE_ONCE(buf->activity, TAS_BUF_IDLE);
	if (buf->activity == TAS_BUF_SMALL || (d->as_stock && tas_view_still(&d->view)))
		WRITE_ONCE(buf->want, min(buf->want, TAS_FLOOR));
}

static void resize(struct tas_conn *conn, int dir, u32 ceiling, u32 offered)
{
	struct tas_buf *buf = &conn->buf[dir];
	u32 old_grant = buf->grant;
	struct decision d = {
		.conn = conn,
		.buf = buf,
		.dir = dir,
		.offered = offered,
		.was_small = buf->activity <= TAS_BUF_SMALL &&
			     !(dir == TAS_RECV && tas_small_is_in_doubt(conn)),
		.cost = tas_sample_cost(conn->sk, dir),
		.ceiling = ceiling_of(conn, dir, ceiling),
	};

	tas_sample_view(conn, dir, tcp_clock_us(), &d.view);
	d.view.size = present_size(&d);
	d.view.initial = to_payload(&d, TAS_FLOOR);
	d.view.ceiling = to_payload(&d, d.ceiling);
	d.view.offered = dir == TAS_SEND ? offered : 0;
	/* TCP has already counted an arriving segment, whose bytes belong to the next round. */
	d.view.segments -= dir == TAS_RECV && offered;
	/* A transfer that is beginning must not wait a round for its room. */
	if (dir == TAS_RECV && buf->activity <= TAS_BUF_SMALL &&
	    !tas_small_use(conn->sk, TAS_RECV, offered))
		WRITE_ONCE(buf->activity, TAS_BUF_BUSY);
	offer_stock(&d);

	tas_count(TAS_COUNT_DECISIONS);
	bound(&d, dir == TAS_SEND ? ask_sender(&d) : ask_receiver(&d));
	if (!conn->observed && dir == TAS_SEND)
		apply_send(&d);
	else if (!conn->observed)
		apply_recv(&d);
	rest_if_unused(&d);
	tas_budget_settle(conn, dir);
	report(&d, old_grant);

	if (dir == TAS_SEND)
		conn->send.window_mark = tas_min(tas_sample_send_window(tcp_sk(conn->sk)) /
						 d.view.mss * 5 / 4 + 1, U16_MAX);
}

/* A buffer without a policy stays charged for what it filled under a grant, until that is gone. */
static void pass_over(struct tas_conn *conn, int dir)
{
	if (conn->rule)
		tas_budget_linger(conn, dir, tas_sample_drained(conn, dir));
	tas_sample_restart(conn, dir, tcp_sk(conn->sk)->tcp_mstamp);
}

/* Hands one direction back at once. */
void tas_sizing_stop(struct tas_conn *conn, int dir)
{
	struct tas_buf *buf = &conn->buf[dir];

	if (dir == TAS_SEND) {
		tas_apply_send_release(conn);
		conn->send.fits_writer = false;
		conn->stalled = false;
	} else {
		WRITE_ONCE(conn->recv.download, false);
		tas_apply_recv_release(conn);
		tas_apply_withdraw_forget(conn);
	}
	conn->leaving &= ~BIT(dir);
	WRITE_ONCE(buf->policy, NULL);
	WRITE_ONCE(buf->activity, TAS_BUF_NEW);
	WRITE_ONCE(buf->reason, TCP_AUTOSIZE_REASON_IDLE);
	WRITE_ONCE(buf->want, 0);
	WRITE_ONCE(buf->grant, 0);
	pass_over(conn, dir);
}

/* @offered is the size of a write, or the memory of a segment, that is about to be queued. */
void tas_sizing_decide(struct tas_conn *conn, int dir, u32 offered)
{
	struct tas_buf *buf = &conn->buf[dir];
	struct tas_coverage coverage;

	if (!conn->rule || conn->leaving & BIT(dir))
		return;
	tas_apply_notice(conn, dir);

	rcu_read_lock();
	coverage = tas_coverage(conn->sk, conn, dir);
	if (!coverage.policy) {
		if (buf->policy)
			tas_sizing_stop(conn, dir);
		else
			pass_over(conn, dir);
		WRITE_ONCE(buf->activity, TAS_BUF_UNMANAGED);
	} else {
		if (coverage.policy != buf->policy) {
			/* A socket that is handed to the kernel must keep none of our limits. */
			if (buf->policy && coverage.policy == &tas_policy_raise)
				tas_sizing_stop(conn, dir);
			memset(&buf->plan, 0, sizeof(buf->plan));
			WRITE_ONCE(buf->policy, coverage.policy);
			tas_sample_restart(conn, dir, tcp_clock_us());
		}
		resize(conn, dir, coverage.ceiling, offered);
	}
	rcu_read_unlock();
}

static bool is_limited(const struct tas_conn *conn, int dir)
{
	return tas_buf_is_ours(&conn->buf[dir]) ||
	       (dir == TAS_SEND ? conn->send.cap : conn->recv.window == TAS_WINDOW_CLAMPED);
}

/* Decides outside the packet path, where the kernel does not act on it by itself. */
void tas_sizing_unprompted(struct tas_conn *conn, int dir)
{
	bool was_limited = is_limited(conn, dir);

	tas_sizing_decide(conn, dir, 0);
	if (!was_limited && !is_limited(conn, dir))
		return;
	if (dir == TAS_SEND)
		tas_apply_send_wake(conn);
	else
		tas_apply_recv_announce(conn);
}
