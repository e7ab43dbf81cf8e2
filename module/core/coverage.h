/* SPDX-License-Identifier: GPL-2.0 */
/* Whether a buffer is the module's to size, by which policy, and up to what. */
#ifndef TAS_COVERAGE_H
#define TAS_COVERAGE_H

#include "core/conn.h"
#include "core/rule.h"

struct tas_coverage {
	const struct tcp_autosize_ops *policy;	/* NULL if it is left alone */
	u32 ceiling;
	u8 reason;				/* why it is left alone */
	u8 max_scale;				/* to which a handshake may be raised */
	bool observe;
	bool by_congestion;			/* only the congestion hook sizes it */
};

static inline bool tas_state_is_connected(int state)
{
	return (1 << state) & (TCPF_ESTABLISHED | TCPF_FIN_WAIT1 | TCPF_FIN_WAIT2 |
			       TCPF_CLOSE_WAIT | TCPF_CLOSING | TCPF_LAST_ACK);
}

bool tas_addr_is_loopback(const struct sock_common *skc, int family);
bool tas_sock_keeps_namespace(const struct sock *sk);
bool tas_sock_is_exempt(const struct sock *sk);
u32 tas_sock_app_size(const struct sock *sk, const struct tas_conn *conn, int dir);
struct tas_coverage tas_coverage_under(const struct tas_rule *rule, const struct sock *sk,
				       const struct tas_conn *conn, int dir);
struct tas_coverage tas_coverage_of_request(const struct sock *listener,
					    const struct request_sock *req,
					    const struct tas_conn *conn);
struct tas_coverage tas_coverage_by_rule(const struct sock *sk, const struct tas_conn *conn,
					 int dir);
struct tas_coverage tas_coverage(const struct sock *sk, const struct tas_conn *conn, int dir);
const struct tas_rule *tas_coverage_sampler(const struct sock *sk);

#endif /* TAS_COVERAGE_H */
