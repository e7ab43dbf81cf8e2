// SPDX-License-Identifier: GPL-2.0
#include "core/algorithm.h"

bool tas_algorithm_is(const struct sock *sk, const char *name)
{
	bool match;

	/* A BPF algorithm is freed a grace period after its last user lets go. */
	rcu_read_lock();
	match = !strcmp(READ_ONCE(inet_csk(sk)->icsk_ca_ops)->name, name);
	rcu_read_unlock();
	return match;
}
