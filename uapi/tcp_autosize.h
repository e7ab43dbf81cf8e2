/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * The user-space interface of tcp_autosize: socket options and generic netlink.
 *
 * Numbers in this file never change. Enumerations only grow, so a reader must
 * skip attributes, and tolerate values, that it does not know.
 *
 * Unless a comment says "payload", a size counts kernel memory (skb truesize),
 * as SO_MEMINFO and the value read from SO_RCVBUF do.
 */
#ifndef _UAPI_TCP_AUTOSIZE_H
#define _UAPI_TCP_AUTOSIZE_H

/*
 * Socket options
 * ==============
 *
 * The level is IPPROTO_TCP and every value is an int. Without the module they
 * fail with ENOPROTOOPT, as does setting a read-only one.
 *
 * TCP_RCVBUF_AUTOSIZE, TCP_SNDBUF_AUTOSIZE
 *	The policy of one direction, an enum tcp_autosize_choice. Set it before
 *	or after connecting; accepted sockets inherit the listener's. Only a
 *	choice made before the handshake can enlarge the window scale. An unknown
 *	value, or a policy of the other direction, gets EINVAL. Reading gives the
 *	choice; if none was made, it gives the policy of the covering rule (AUTO
 *	for one that has no number here), or OFF.
 *
 *	A choice never lifts a limit. The covering rule's max_buf and budgets
 *	apply, or tcp_rmem and tcp_wmem where there is no rule. OFF returns the
 *	direction to the kernel's autotuning, unless that could pass a limit that
 *	the administrator set: a budget, or a max_buf below the kernel's ceiling.
 *	Then the module goes on sizing it, up to the kernel's ceiling at most. A
 *	receive buffer above that ceiling is also kept until it has drained to it.
 *
 * TCP_CUR_RCVBUF, TCP_CUR_SNDBUF (read-only)
 *	The size of the buffer now. While "auto" keeps the queue of a backlog short
 *	inside a larger buffer of the kernel's, this is the size of that queue.
 *
 * TCP_AUTOSIZE_READ_TIME
 *	How long the application takes to refill the send buffer, in
 *	microseconds, up to TCP_AUTOSIZE_READ_TIME_MAX. With 0, the default, the
 *	module measures it. Reading gives the time in use. Accepted sockets
 *	inherit it.
 *
 * TCP_AUTOSIZE_NEXT_READ (read-only)
 *	How many payload bytes the send policy advises fetching next; 0 when the
 *	buffer holds enough, or when the module does not size it.
 */
#define TCP_RCVBUF_AUTOSIZE		0x4101
#define TCP_SNDBUF_AUTOSIZE		0x4102
#define TCP_CUR_RCVBUF			0x4103
#define TCP_CUR_SNDBUF			0x4104
#define TCP_AUTOSIZE_READ_TIME		0x4105
#define TCP_AUTOSIZE_NEXT_READ		0x4106

#define TCP_AUTOSIZE_READ_TIME_MAX	10000000

enum tcp_autosize_choice {
	TCP_AUTOSIZE_OFF,
	TCP_AUTOSIZE_AUTO,
	TCP_AUTOSIZE_DRS,	/* receive only */
	TCP_AUTOSIZE_SOBAS,	/* receive only */
	TCP_AUTOSIZE_PSC,	/* send only */
	TCP_AUTOSIZE_LOS,	/* send only */
};

/*
 * Generic netlink
 * ===============
 *
 * Every rejection carries an extended-ack message. Nests need NLA_F_NESTED.
 * A cgroup is named by its cgroup v2 id, the inode number of its directory.
 *
 * Anyone may read. A caller sees the rules and sockets inside its own cgroup
 * namespace, and the sockets of its own network namespace. With CAP_NET_ADMIN,
 * a caller in the initial network namespace sees those of all the others too.
 * Changing anything needs CAP_NET_ADMIN in the initial user namespace.
 *
 * With RULE_WHOLE_HOST or SOCK_WHOLE_HOST, a request is served as if it came from
 * the initial cgroup namespace. That is for a manager that runs in a container. It
 * needs CAP_NET_ADMIN and the initial network namespace, or else it gets EPERM.
 *
 * TCP_AUTOSIZE_CMD_RULE_SET (do)
 *	Creates the rule of RULE_CGROUP_ID or replaces it whole: a setting that
 *	is left out takes its default. With RULE_IF_OWNER, an existing rule of
 *	another owner stays and the request gets EBUSY. Existing connections are
 *	under the rule when the request returns; on a large host, the buffers of
 *	silent ones may take some seconds to follow. The rule's budgets also bind
 *	the rules below it. The host's rule is set by sysctl. With RULE_AT_MOST, a
 *	budget that is named only lowers the one that would be derived.
 *
 *	With RULE_TEMPORARY, the cgroup gets back the rule that it had, or none, when
 *	the request's socket closes; unless the rule has been set for good or deleted
 *	since. While one socket holds a temporary rule, another's gets EBUSY.
 *
 * TCP_AUTOSIZE_CMD_RULE_DEL (do)
 *	Deletes the rule of RULE_CGROUP_ID; ENOENT if it has none. RULE_IF_OWNER
 *	works as above. The request waits up to two seconds for large receive
 *	windows to drain.
 *
 * TCP_AUTOSIZE_CMD_RULE_GET (dump)
 *	One message of RULE attributes a rule. The host's comes first, enabled or
 *	not, and has no cgroup attributes. Its pools count every managed socket.
 *
 * TCP_AUTOSIZE_CMD_SOCK_GET (dump)
 *	One message of SOCK attributes for each TCP connection, managed or not.
 *	SOCK_CGROUP_ID in the request selects a subtree. A connection that lives
 *	through the whole dump appears exactly once.
 *
 * TCP_AUTOSIZE_CMD_COUNTER_GET (dump)
 *	One message of COUNTER attributes a counter. Counters start at 0 when the
 *	module loads and never fall.
 *
 * TCP_AUTOSIZE_CMD_POLICY_GET (dump)
 *	One message of POLICY attributes for each policy that a rule can name.
 *
 * One rule may belong to no cgroup but to "the fleet": the cgroups, present and
 * future, whose paths match RULE_PATTERNS. It covers a new member from its first
 * packet, and all members share its budgets. TCP_AUTOSIZE_FLEET_ID stands for its
 * cgroup id everywhere, and "fleet" for its path. Only a caller that sees the root
 * cgroup sees it.
 *
 *	Each pattern is a path from the root, on a line of its own, such as
 *	"/system.slice/docker-*.scope". Within a level, *, ? and [...] are wildcards,
 *	and a backslash escapes. The rules of members, and of cgroups below them,
 *	nest under the fleet's, and that nests under the root cgroup's. A rule on a
 *	cgroup in between is passed over, unless it enforces a budget that it names:
 *	nothing escapes that, so the cgroups below such a rule are no members. The
 *	fleet's budgets, unlike any others, do not bind a direction whose policy is
 *	"off" in a rule below, unless that rule has RULE_STAY_IN_FLEET.
 *
 * A rule may leave some of its connections to the kernel: those that RULE_SKIP_PORTS or
 * RULE_SKIP_PEERS match, and the control group. Each connection has a random SOCK_LOT
 * for life, and is in the control group unless
 *
 *	(SOCK_LOT + RULE_LOT_OFFSET) % TCP_AUTOSIZE_LOTS < RULE_SAMPLE
 *
 *	If a rule above enforces a budget that it names, such a connection goes to the
 *	nearest rule above instead.
 *
 * The multicast groups are in the initial network namespace. They name every rule and
 * peer, so joining needs CAP_NET_ADMIN. "events" carries:
 *
 * TCP_AUTOSIZE_CMD_RULE_CHANGED, TCP_AUTOSIZE_CMD_RULE_DELETED
 *	The RULE attributes. A rule is also deleted when its cgroup is removed.
 *
 * TCP_AUTOSIZE_CMD_BUDGET_EXHAUSTED
 *	The RULE attributes and RULE_DIRECTION, when a budget starts to hold
 *	sockets below what their policies want.
 *
 * TCP_AUTOSIZE_CMD_SOCK_STALLED
 *	The SOCK attributes, when a budget has stalled a connection: both ends write
 *	before they read, and the budget withholds the room that this needs. The
 *	counter "budget_stalls" counts these.
 *
 * TCP_AUTOSIZE_CMD_POLICY_REMOVED
 *	The POLICY attributes of a BPF policy that was unloaded. Each rule that
 *	named it now has "auto", and an event of its own.
 *
 * "history" and "closings" each carry one kind of message, from about 100 ms after
 * joining. It has the SOCK attributes that name and count a connection.
 *
 * TCP_AUTOSIZE_CMD_SOCK_ACTION
 *	SOCK_ACTION, SOCK_RULE_ID, and the nest of the direction concerned. It comes
 *	once a minute while the action lasts or comes back; one that lasts less than
 *	100 ms may be missed. The counter "actions_left_out" counts those that came
 *	too fast.
 *
 * TCP_AUTOSIZE_CMD_SOCK_CLOSED
 *	SOCK_ENDING and both nests, for a connection that has SOCK_GROUP. Beyond 50
 *	a second, only a part is sent, which is chosen blind to the group.
 */
#define TCP_AUTOSIZE_GENL_NAME		"tcp_autosize"
#define TCP_AUTOSIZE_GENL_VERSION	1
#define TCP_AUTOSIZE_MCGRP_EVENTS	"events"
#define TCP_AUTOSIZE_MCGRP_HISTORY	"history"
#define TCP_AUTOSIZE_MCGRP_CLOSINGS	"closings"

#define TCP_AUTOSIZE_NAME_LEN		16	/* policy or owner, with the NUL */
#define TCP_AUTOSIZE_RULES_MAX		4096
#define TCP_AUTOSIZE_FLEET_ID		0x10000000000000ULL	/* 2^52 */
#define TCP_AUTOSIZE_PATTERNS_LEN	4096	/* all together, with the NUL */
#define TCP_AUTOSIZE_PATTERNS_MAX	64
#define TCP_AUTOSIZE_PATTERN_LEVELS_MAX	16
#define TCP_AUTOSIZE_MAX_BUF_MIN	65536
#define TCP_AUTOSIZE_MAX_BUF_MAX	1073741824
#define TCP_AUTOSIZE_MAX_BUF_DEFAULT	250000000
#define TCP_AUTOSIZE_BUDGET_MIN		65536	/* or 0, to derive one */
#define TCP_AUTOSIZE_BUDGET_MAX		0x400000000000ULL	/* 64 TiB */
#define TCP_AUTOSIZE_LOTS		100
#define TCP_AUTOSIZE_SKIPS_MAX		32	/* of ports, and as many of peers */

/* It matches if the port at either end lies in it. Host order. */
struct tcp_autosize_port_range {
	unsigned short first;
	unsigned short last;
};

/* An IPv4 prefix is mapped to IPv6, which adds 96 to its length. Network order. */
struct tcp_autosize_prefix {
	unsigned int address[4];
	unsigned int length;
};

enum tcp_autosize_cmd {
	TCP_AUTOSIZE_CMD_UNSPEC,
	TCP_AUTOSIZE_CMD_RULE_SET,
	TCP_AUTOSIZE_CMD_RULE_DEL,
	TCP_AUTOSIZE_CMD_RULE_GET,
	TCP_AUTOSIZE_CMD_SOCK_GET,
	TCP_AUTOSIZE_CMD_COUNTER_GET,
	TCP_AUTOSIZE_CMD_POLICY_GET,
	TCP_AUTOSIZE_CMD_RULE_CHANGED,
	TCP_AUTOSIZE_CMD_RULE_DELETED,
	TCP_AUTOSIZE_CMD_BUDGET_EXHAUSTED,
	TCP_AUTOSIZE_CMD_POLICY_REMOVED,
	TCP_AUTOSIZE_CMD_SOCK_STALLED,
	TCP_AUTOSIZE_CMD_SOCK_ACTION,
	TCP_AUTOSIZE_CMD_SOCK_CLOSED,
};

enum tcp_autosize_direction {
	TCP_AUTOSIZE_SEND,
	TCP_AUTOSIZE_RECV,
};

/* How a budget is shared. */
enum tcp_autosize_share {
	TCP_AUTOSIZE_SHARE_MAXMIN,
	TCP_AUTOSIZE_SHARE_RR,
	TCP_AUTOSIZE_SHARE_PQ,
};

/* What an application's SO_SNDBUF or SO_RCVBUF means. */
enum tcp_autosize_app_buffers {
	TCP_AUTOSIZE_APP_RESPECT,	/* hands off */
	TCP_AUTOSIZE_APP_CEILING,	/* size up to it */
	TCP_AUTOSIZE_APP_OVERRIDE,	/* ignore it */
};

/* Whether a handshake may offer a larger window scale than the kernel would. */
enum tcp_autosize_window_scale {
	TCP_AUTOSIZE_SCALE_AUTO,	/* up to 10, unless max_buf is not the default */
	TCP_AUTOSIZE_SCALE_KERNEL,	/* never */
};

/*
 * What drives the sizing of send buffers. With CONGESTION, connections that use
 * CUBIC are moved to the BPF congestion control of this name, which must be loaded.
 */
enum tcp_autosize_send_hook {
	TCP_AUTOSIZE_HOOK_PACKET,
	TCP_AUTOSIZE_HOOK_CONGESTION,
};

#define TCP_AUTOSIZE_CONGESTION_NAME	"autosize_cubic"

/* What a rule has made of a connection. */
enum tcp_autosize_group {
	TCP_AUTOSIZE_GROUP_NONE,
	TCP_AUTOSIZE_GROUP_SIZED,
	TCP_AUTOSIZE_GROUP_CONTROL,
	TCP_AUTOSIZE_GROUP_SKIPPED,
};

/* What the module does to a buffer. */
enum tcp_autosize_action {
	TCP_AUTOSIZE_ACTION_RAISED,	/* it has more room than the kernel gave it */
	TCP_AUTOSIZE_ACTION_CUT,	/* less, because its policy wants no more */
	TCP_AUTOSIZE_ACTION_HELD_BACK,	/* less than its policy wants */
	TCP_AUTOSIZE_ACTION_STALLED,	/* see CMD_SOCK_STALLED */
	TCP_AUTOSIZE_ACTION_DROPPED,	/* a packet, for a window that was taken back */
};

enum tcp_autosize_ending {
	TCP_AUTOSIZE_ENDING_ORDERLY,
	TCP_AUTOSIZE_ENDING_RESET,	/* by either end */
	TCP_AUTOSIZE_ENDING_TIMEOUT,
};

/* Why a buffer has its size. */
enum tcp_autosize_reason {
	/* Managed, and limited by: */
	TCP_AUTOSIZE_REASON_PATH,	/* the network, or the peer's window */
	TCP_AUTOSIZE_REASON_READER,	/* the application, which reads slowly */
	TCP_AUTOSIZE_REASON_WRITER,	/* the application, which writes slowly */
	TCP_AUTOSIZE_REASON_IDLE,	/* nothing: no data moves */
	TCP_AUTOSIZE_REASON_BUDGET,	/* its share of a budget */
	TCP_AUTOSIZE_REASON_CEILING,	/* max_buf, or the application's size */
	TCP_AUTOSIZE_REASON_WSCALE,	/* the window scale of the handshake */
	TCP_AUTOSIZE_REASON_PRESSURE,	/* tcp_mem or memory cgroup pressure */
	TCP_AUTOSIZE_REASON_KERNEL_CEILING, /* tcp_wmem or tcp_rmem; only while observed */
	TCP_AUTOSIZE_REASON_WMEM_MAX,	/* net.core.wmem_max; only under the BPF engine */

	/* Not managed, because: */
	TCP_AUTOSIZE_REASON_UNMANAGED = 32,
	TCP_AUTOSIZE_REASON_NO_RULE = TCP_AUTOSIZE_REASON_UNMANAGED,
	TCP_AUTOSIZE_REASON_OFF,	/* the rule's policy is "off" */
	TCP_AUTOSIZE_REASON_OPTED_OUT,	/* TCP_AUTOSIZE_OFF */
	TCP_AUTOSIZE_REASON_APP_BUFFER,	/* the application's size is respected */
	TCP_AUTOSIZE_REASON_LOOPBACK,
	TCP_AUTOSIZE_REASON_NO_WSCALE,	/* the peer refused window scaling */
	TCP_AUTOSIZE_REASON_MPTCP,	/* MPTCP sizes its subflows */
	TCP_AUTOSIZE_REASON_KERNEL,	/* the kernel's own socket, and not one that is raised */
	TCP_AUTOSIZE_REASON_REPAIR,	/* TCP_REPAIR is on */
	TCP_AUTOSIZE_REASON_CONNECTING,	/* the handshake is not over */
	TCP_AUTOSIZE_REASON_NO_MEMORY,	/* no memory for its state yet */
	TCP_AUTOSIZE_REASON_NO_HOOK,	/* it does not use autosize_cubic */
	TCP_AUTOSIZE_REASON_CONTROL,	/* it is in its rule's control group */
	TCP_AUTOSIZE_REASON_SKIPPED,	/* its rule skips its port or its peer */
	TCP_AUTOSIZE_REASON_OPENED_BEFORE, /* the BPF engine came too late for it */
};

enum tcp_autosize_rule_attr {
	TCP_AUTOSIZE_A_RULE_UNSPEC,
	TCP_AUTOSIZE_A_RULE_PAD,
	TCP_AUTOSIZE_A_RULE_CGROUP_ID,		/* u64 */
	TCP_AUTOSIZE_A_RULE_SEND_POLICY,	/* string; default "auto" */
	TCP_AUTOSIZE_A_RULE_RECV_POLICY,	/* string; default "auto" */
	TCP_AUTOSIZE_A_RULE_SHARE,		/* u32 enum; default MAXMIN */
	TCP_AUTOSIZE_A_RULE_SEND_BUDGET,	/* u64; default 0 */
	TCP_AUTOSIZE_A_RULE_RECV_BUDGET,	/* u64; default 0 */
	TCP_AUTOSIZE_A_RULE_MAX_BUF,		/* u64 */
	TCP_AUTOSIZE_A_RULE_APP_BUFFERS,	/* u32 enum; default RESPECT */
	TCP_AUTOSIZE_A_RULE_OBSERVE,		/* flag */
	TCP_AUTOSIZE_A_RULE_OWNER,		/* string, a label; default "" */
	TCP_AUTOSIZE_A_RULE_IF_OWNER,		/* flag; requests only */
	TCP_AUTOSIZE_A_RULE_SEND_HOOK,		/* u32 enum; default PACKET */

	/* From the kernel only: */
	TCP_AUTOSIZE_A_RULE_CGROUP_PATH,	/* string, without the mount point */
	TCP_AUTOSIZE_A_RULE_ENABLED,		/* flag */
	TCP_AUTOSIZE_A_RULE_SEND_POOL,		/* nest of POOL attributes */
	TCP_AUTOSIZE_A_RULE_RECV_POOL,		/* nest of POOL attributes */
	TCP_AUTOSIZE_A_RULE_DIRECTION,		/* u32 enum */
	TCP_AUTOSIZE_A_RULE_PARENT_ID,		/* u64: the nearest rule above, or 0
						 * if that is the host's
						 */
	/* The counters of these names, for this rule and those below, since it was made: */
	TCP_AUTOSIZE_A_RULE_WINDOW_TRIMS,	/* u64 */
	TCP_AUTOSIZE_A_RULE_WINDOW_WITHDRAWALS,	/* u64 */
	TCP_AUTOSIZE_A_RULE_WITHDRAWN_DROPS,	/* u64 */
	TCP_AUTOSIZE_A_RULE_OWN_NETNS_ONLY,	/* flag, in a dump: SOCK_GET would not show
						 * this caller other network namespaces
						 */

	/* Also in requests: */
	TCP_AUTOSIZE_A_RULE_PATTERNS,		/* string; the fleet's rule must have it,
						 * and no other may
						 */
	TCP_AUTOSIZE_A_RULE_AT_MOST,		/* flag */
	TCP_AUTOSIZE_A_RULE_WHOLE_HOST,		/* flag; requests only */
	TCP_AUTOSIZE_A_RULE_WINDOW_SCALE,	/* u32 enum; default AUTO */
	TCP_AUTOSIZE_A_RULE_STAY_IN_FLEET,	/* flag */
	TCP_AUTOSIZE_A_RULE_SAMPLE,		/* u32: percent; default 100 */
	TCP_AUTOSIZE_A_RULE_LOT_OFFSET,		/* u32: below 100; default 0 */
	TCP_AUTOSIZE_A_RULE_SKIP_PORTS,		/* struct tcp_autosize_port_range[] */
	TCP_AUTOSIZE_A_RULE_SKIP_PEERS,		/* struct tcp_autosize_prefix[] */
	TCP_AUTOSIZE_A_RULE_TEMPORARY,		/* flag; requests only, not for the fleet */
	TCP_AUTOSIZE_A_RULE_LOOPBACK,		/* flag: cut standing backlogs on loopback */

	__TCP_AUTOSIZE_A_RULE_MAX,
	TCP_AUTOSIZE_A_RULE_MAX = __TCP_AUTOSIZE_A_RULE_MAX - 1
};

/*
 * One direction of a rule. The sums take in the rules below it. All but CHARGED are
 * refreshed periodically.
 */
enum tcp_autosize_pool_attr {
	TCP_AUTOSIZE_A_POOL_UNSPEC,
	TCP_AUTOSIZE_A_POOL_PAD,
	TCP_AUTOSIZE_A_POOL_BUDGET,	/* u64: in force, set or derived */
	TCP_AUTOSIZE_A_POOL_CHARGED,	/* u64: queued, granted or promised */
	TCP_AUTOSIZE_A_POOL_QUEUED,	/* u64: really in use */
	TCP_AUTOSIZE_A_POOL_WANTED,	/* u64: what the policies ask for */
	TCP_AUTOSIZE_A_POOL_SHARE,	/* u64: the most that one socket gets */
	TCP_AUTOSIZE_A_POOL_SOCKETS,	/* u32: managed or observed */
	TCP_AUTOSIZE_A_POOL_LIMITED,	/* u32: of those, held back by a budget */
	TCP_AUTOSIZE_A_POOL_PROMISED,	/* u64: charged, but not queued */
	TCP_AUTOSIZE_A_POOL_LIMITED_BY,	/* u64: the rule, this one or one above, whose
					 * budget sets SHARE; 0 for the host's
					 */
	TCP_AUTOSIZE_A_POOL_CAPPED,	/* u32: busy sockets that want more than max_buf, or
					 * than their own memory cgroup has room for
					 */
	TCP_AUTOSIZE_A_POOL_STALLED,	/* u32: sockets with SOCK_STALLED; in the send pool */

	__TCP_AUTOSIZE_A_POOL_MAX,
	TCP_AUTOSIZE_A_POOL_MAX = __TCP_AUTOSIZE_A_POOL_MAX - 1
};

enum tcp_autosize_sock_attr {
	TCP_AUTOSIZE_A_SOCK_UNSPEC,
	TCP_AUTOSIZE_A_SOCK_PAD,
	TCP_AUTOSIZE_A_SOCK_CGROUP_ID,		/* u64: where it was created */

	/* From the kernel only: */
	TCP_AUTOSIZE_A_SOCK_RULE_ID,		/* u64: its rule's cgroup; 0 for the
						 * host's; absent under no rule
						 */
	TCP_AUTOSIZE_A_SOCK_INODE,		/* u64: 0 if orphaned or not accepted */
	TCP_AUTOSIZE_A_SOCK_NETNS,		/* u32: the namespace's inode number */
	TCP_AUTOSIZE_A_SOCK_STATE,		/* u8: TCP_ESTABLISHED and so on */
	TCP_AUTOSIZE_A_SOCK_LOCAL_ADDR,		/* 4 bytes for IPv4, 16 for IPv6 */
	TCP_AUTOSIZE_A_SOCK_REMOTE_ADDR,	/* the same */
	TCP_AUTOSIZE_A_SOCK_LOCAL_PORT,		/* u16, host order */
	TCP_AUTOSIZE_A_SOCK_REMOTE_PORT,	/* u16, host order */
	TCP_AUTOSIZE_A_SOCK_CWND,		/* u64: payload bytes */
	TCP_AUTOSIZE_A_SOCK_OBSERVED,		/* flag: decisions are not applied */
	TCP_AUTOSIZE_A_SOCK_SEND,		/* nest of BUF attributes */
	TCP_AUTOSIZE_A_SOCK_RECV,		/* nest of BUF attributes */

	TCP_AUTOSIZE_A_SOCK_WHOLE_HOST,		/* flag; requests only */

	/* From the kernel only: */
	TCP_AUTOSIZE_A_SOCK_STALLED,		/* flag: see CMD_SOCK_STALLED */
	TCP_AUTOSIZE_A_SOCK_KERNEL_WSCALE,	/* u8: the receive window scale that the
						 * kernel's settings give; only if the
						 * connection has a larger one
						 */
	TCP_AUTOSIZE_A_SOCK_LOT,		/* u8 */
	TCP_AUTOSIZE_A_SOCK_GROUP,		/* u8 enum; only if its nearest rule has a
						 * control group, and could size it
						 */
	TCP_AUTOSIZE_A_SOCK_SAMPLED_BY,		/* u64: that rule; 0 for the host's */
	TCP_AUTOSIZE_A_SOCK_SENDING_US,		/* u64: time with unacknowledged data */
	TCP_AUTOSIZE_A_SOCK_SEGMENTS,		/* u32: sent with data; wraps */
	TCP_AUTOSIZE_A_SOCK_RETRANSMISSIONS,	/* u32: wraps */
	TCP_AUTOSIZE_A_SOCK_WAITS_AT,		/* u32: while the writer waits for room, the
						 * payload that it has written; wraps
						 */
	TCP_AUTOSIZE_A_SOCK_ACTION,		/* u8 enum */
	TCP_AUTOSIZE_A_SOCK_ENDING,		/* u8 enum */

	__TCP_AUTOSIZE_A_SOCK_MAX,
	TCP_AUTOSIZE_A_SOCK_MAX = __TCP_AUTOSIZE_A_SOCK_MAX - 1
};

/* One direction of a connection. */
enum tcp_autosize_buf_attr {
	TCP_AUTOSIZE_A_BUF_UNSPEC,
	TCP_AUTOSIZE_A_BUF_PAD,
	TCP_AUTOSIZE_A_BUF_REASON,	/* u32 enum */
	TCP_AUTOSIZE_A_BUF_SIZE,	/* u32: the buffer now */
	TCP_AUTOSIZE_A_BUF_QUEUED,	/* u32 */
	TCP_AUTOSIZE_A_BUF_WINDOW,	/* u32: payload; the peer's window for
					 * sending, ours for receiving
					 */
	TCP_AUTOSIZE_A_BUF_WSCALE,	/* u8: the scale of that window */
	TCP_AUTOSIZE_A_BUF_RTT_US,	/* u32: 0 if unknown */
	TCP_AUTOSIZE_A_BUF_BYTES,	/* u64: payload acknowledged or received */
	TCP_AUTOSIZE_A_BUF_APP_SIZE,	/* u32: if the application set one */

	/* Only while managed or observed: */
	TCP_AUTOSIZE_A_BUF_POLICY,	/* string; "auto-raise" for a socket of the kernel's,
					 * and "auto-cut" on loopback
					 */
	TCP_AUTOSIZE_A_BUF_WANTED,	/* u32: by the policy */
	TCP_AUTOSIZE_A_BUF_GRANTED,	/* u32: after ceilings and budgets */
	TCP_AUTOSIZE_A_BUF_LIMITED_BY,	/* u64: with REASON_BUDGET, the rule whose budget
					 * that is; 0 for the host's
					 */
	TCP_AUTOSIZE_A_BUF_KERNEL_SIZE,	/* u32: in an action, what the kernel gave it */

	__TCP_AUTOSIZE_A_BUF_MAX,
	TCP_AUTOSIZE_A_BUF_MAX = __TCP_AUTOSIZE_A_BUF_MAX - 1
};

enum tcp_autosize_counter_attr {
	TCP_AUTOSIZE_A_COUNTER_UNSPEC,
	TCP_AUTOSIZE_A_COUNTER_PAD,
	TCP_AUTOSIZE_A_COUNTER_NAME,	/* string of a-z and _ */
	TCP_AUTOSIZE_A_COUNTER_HELP,	/* string: one sentence */
	TCP_AUTOSIZE_A_COUNTER_VALUE,	/* u64 */

	__TCP_AUTOSIZE_A_COUNTER_MAX,
	TCP_AUTOSIZE_A_COUNTER_MAX = __TCP_AUTOSIZE_A_COUNTER_MAX - 1
};

enum tcp_autosize_policy_attr {
	TCP_AUTOSIZE_A_POLICY_UNSPEC,
	TCP_AUTOSIZE_A_POLICY_NAME,	/* string */
	TCP_AUTOSIZE_A_POLICY_SEND,	/* flag: it can size send buffers */
	TCP_AUTOSIZE_A_POLICY_RECV,	/* flag: it can size receive buffers */
	TCP_AUTOSIZE_A_POLICY_BPF,	/* flag: it was loaded, not built in */

	__TCP_AUTOSIZE_A_POLICY_MAX,
	TCP_AUTOSIZE_A_POLICY_MAX = __TCP_AUTOSIZE_A_POLICY_MAX - 1
};

#endif /* _UAPI_TCP_AUTOSIZE_H */
