/* SPDX-License-Identifier: GPL-2.0 */
/* The policies that can be chosen, by name or by socket option. */
#ifndef TAS_REGISTRY_H
#define TAS_REGISTRY_H

#include "core/settings.h"

extern const struct tcp_autosize_ops tas_policy_auto;
extern const struct tcp_autosize_ops tas_policy_psc;
extern const struct tcp_autosize_ops tas_policy_los;
/* Has no callback, and is valid for both directions. */
extern const struct tcp_autosize_ops tas_policy_off;
/* No rule can name these two. They stand in for its policy; see policy/one_way.c. */
extern const struct tcp_autosize_ops tas_policy_raise;
extern const struct tcp_autosize_ops tas_policy_cut;

/* Such a buffer keeps the kernel's room whatever the budgets, which count only a loan. */
static inline bool tas_policy_is_one_way(const struct tcp_autosize_ops *policy)
{
	return policy == &tas_policy_raise || policy == &tas_policy_cut;
}

int tas_registry_add(const struct tcp_autosize_ops *policy);
void tas_registry_remove(const struct tcp_autosize_ops *policy);
const struct tcp_autosize_ops *tas_registry_next(unsigned long *index);
const struct tcp_autosize_ops *tas_registry_find(const char *name, int dir);
const struct tcp_autosize_ops *tas_registry_from_choice(int choice, int dir);
int tas_registry_to_choice(const struct tcp_autosize_ops *policy);
bool tas_policy_serves(const struct tcp_autosize_ops *policy, int dir);
bool tas_policy_is_builtin(const struct tcp_autosize_ops *policy);

#endif /* TAS_REGISTRY_H */
