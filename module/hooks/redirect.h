/* SPDX-License-Identifier: GPL-2.0 */
/* Sends chosen calls of a kernel function to one of ours, which may sleep. */
#ifndef TAS_REDIRECT_H
#define TAS_REDIRECT_H

#include <net/sock.h>

#include "hooks/entry.h"

/*
 * For the getsockopt and setsockopt functions, which begin with the same three
 * arguments. @target has the signature of the hooked function, runs in its place,
 * must begin with tas_redirect_begin(), and must end with "return tas_redirect_done(result)".
 */
struct tas_redirect {
	bool (*wants)(const struct sock *sk, int level, int optname);
	void *target;
};

/* Two sites that follow each other. While they are armed, no live patch can have either. */
struct tas_redirects {
	struct tas_entries entries;
	struct tas_redirect get;
	struct tas_redirect set;
};

#define TAS_REDIRECT(function, wanted, replacement) {					\
	.wants = wanted,								\
	.target = (void *)(replacement) + BUILD_BUG_ON_ZERO(!__same_type(function, replacement)), \
}

#define TAS_REDIRECT_SITES(get_site, more_flags) {					\
	.ops = { .func = tas_redirect_enter, .flags = FTRACE_OPS_FL_IPMODIFY | (more_flags) }, \
	.first = get_site,								\
	.last = (get_site) + 1,								\
}

void tas_redirect_enter(unsigned long ip, unsigned long parent_ip, struct ftrace_ops *ops,
			struct ftrace_regs *regs);
void tas_redirect_begin(void);
int tas_redirect_done(int result);
int tas_redirect_read_int(sockptr_t optval, unsigned int optlen, int *value);
int tas_redirect_write_int(sockptr_t optval, sockptr_t optlen, int value);
void tas_redirect_close(void);

#endif /* TAS_REDIRECT_H */
