// SPDX-License-Identifier: GPL-2.0
/*
 * Hooks are attached by name, and take their arguments by position, so no compiler sees a
 * mismatch. The types that they count on are therefore checked here.
 */
#include <trace/events/sock.h>
#include <trace/events/tcp.h>

#include "core/compat.h"
#include "hooks/site.h"

const char *const tas_site_names[TAS_SITES] = {
	[TAS_SITE_STATE] = "inet_sock_set_state",
	[TAS_SITE_DESTROY] = "tcp_destroy_sock",
	[TAS_SITE_TCP_GET] = "tcp_getsockopt",
	[TAS_SITE_TCP_SET] = "tcp_setsockopt",
	[TAS_SITE_SOCK_GET] = "sk_getsockopt",
	[TAS_SITE_SOCK_SET] = "sk_setsockopt",
	[TAS_SITE_CONNECT] = "tcp_clear_retrans",
	[TAS_SITE_REQUEST] = "tcp_try_fastopen",
	[TAS_SITE_CHILD] = "__inet_inherit_port",
	[TAS_SITE_SENDMSG] = "tcp_sendmsg_locked",
	[TAS_SITE_SENDPAGES] = TAS_SENDPAGES_SYMBOL,
	[TAS_SITE_OTHER_SEGMENT] = "tcp_rcv_state_process",
	[TAS_SITE_SEGMENT] = "tcp_probe",
	[TAS_SITE_READ] = "tcp_rcv_space_adjust",
	[TAS_SITE_TRAMPOLINE] = TAS_TRAMPOLINE_SYMBOL,
};

#define EXPECT(name, condition) static_assert(condition, "the type of " #name " has changed")
#define FUNCTION(name, type) EXPECT(name, __same_type(name, type))
#define TRACEPOINT_TAKES(name, ...) __same_type(__traceiter_##name, int (void *, __VA_ARGS__))
#define TRACEPOINT(name, ...) EXPECT(name, TRACEPOINT_TAKES(name, __VA_ARGS__))

TRACEPOINT(inet_sock_set_state, const struct sock *, int, int);
TRACEPOINT(tcp_destroy_sock, struct sock *);
TRACEPOINT(tcp_rcv_space_adjust, struct sock *);
TRACEPOINT(tcp_probe, struct sock *, TAS_PROBE_CONST struct sk_buff *);

FUNCTION(tcp_getsockopt, int (struct sock *, int, int, char __user *, int __user *));
FUNCTION(tcp_setsockopt, int (struct sock *, int, int, sockptr_t, unsigned int));
FUNCTION(sk_getsockopt, int (struct sock *, int, int, sockptr_t, sockptr_t));
FUNCTION(sk_setsockopt, int (struct sock *, int, int, sockptr_t, unsigned int));

FUNCTION(tcp_clear_retrans, void (struct tcp_sock *));
FUNCTION(tcp_try_fastopen, struct sock *(struct sock *, struct sk_buff *, struct request_sock *,
					 struct tcp_fastopen_cookie *, const struct dst_entry *));
FUNCTION(__inet_inherit_port, int (const struct sock *, struct sock *));

FUNCTION(tcp_sendmsg_locked, int (struct sock *, struct msghdr *, size_t));
#ifdef TAS_HAVE_SENDPAGES
FUNCTION(do_tcp_sendpages, ssize_t (struct sock *, struct page *, int, size_t, int));
#endif
FUNCTION(tcp_rcv_established, void (struct sock *, struct sk_buff *));
/* What it returns differs between kernels, and is not used. */
FUNCTION(tcp_rcv_state_process,
	 typeof(tcp_rcv_state_process(NULL, NULL)) (struct sock *, struct sk_buff *));

#ifdef TAS_MARKS_TRAMPOLINES
/* The function is static, and is called through a pointer of this type. */
FUNCTION(ftrace_ops_func_t, int (*)(struct ftrace_ops *, enum ftrace_ops_cmd));
#endif
