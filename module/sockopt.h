/* SPDX-License-Identifier: GPL-2.0 */
/* Socket options: the module's own, and the kernel's that must not show its work. */
#ifndef TAS_SOCKOPT_H
#define TAS_SOCKOPT_H

#include <linux/sockptr.h>
#include <net/sock.h>

int tas_sockopt_init(void);
void tas_sockopt_exit(void);

int tas_sockopt_read_int(sockptr_t optval, unsigned int optlen, int *value);
int tas_sockopt_write_int(sockptr_t optval, sockptr_t optlen, int value);

/* In sockopt_mask.c. */
bool tas_mask_wants_get(const struct sock *sk, int level, int optname);
bool tas_mask_wants_set(const struct sock *sk, int level, int optname);
int tas_mask_get(struct sock *sk, int level, int optname, sockptr_t optval, sockptr_t optlen);
int tas_mask_set(struct sock *sk, int level, int optname, sockptr_t optval, unsigned int optlen);

#endif /* TAS_SOCKOPT_H */
