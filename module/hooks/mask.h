/* SPDX-License-Identifier: GPL-2.0 */
/* The kernel's socket options that must not show the module's work. */
#ifndef TAS_MASK_H
#define TAS_MASK_H

#include <linux/sockptr.h>
#include <net/sock.h>

bool tas_mask_wants_get(const struct sock *sk, int level, int optname);
bool tas_mask_wants_set(const struct sock *sk, int level, int optname);
int tas_mask_get(struct sock *sk, int level, int optname, sockptr_t optval, sockptr_t optlen);
int tas_mask_set(struct sock *sk, int level, int optname, sockptr_t optval, unsigned int optlen);

#endif /* TAS_MASK_H */
