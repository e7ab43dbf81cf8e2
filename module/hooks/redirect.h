/* SPDX-License-Identifier: GPL-2.0 */
/* Sends chosen calls of a kernel function to one of ours, which may sleep. */
#ifndef TAS_REDIRECT_H
#define TAS_REDIRECT_H

#include <linux/kprobes.h>
#include <net/sock.h>

/*
 * For the getsockopt and setsockopt functions, which begin with the same three
 * arguments. @target has the signature of the probed function, runs in its place,
 * and must end with "return tas_redirect_done(result)".
 */
struct tas_redirect {
	const char *symbol;
	bool (*wants)(const struct sock *sk, int level, int optname);
	void *target;
	struct kprobe probe;
};

int tas_redirect_done(int result);
int tas_redirect_read_int(sockptr_t optval, unsigned int optlen, int *value);
int tas_redirect_write_int(sockptr_t optval, sockptr_t optlen, int value);
int tas_redirect_add(struct tas_redirect *redirects, int count);
void tas_redirect_remove(struct tas_redirect *redirects, int count);

#endif /* TAS_REDIRECT_H */
