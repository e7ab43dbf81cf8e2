/* SPDX-License-Identifier: GPL-2.0 */
/* How large a budget is, where the administrator has named none. */
#ifndef TAS_DERIVE_H
#define TAS_DERIVE_H

#include "core/rule.h"

u64 tas_rule_budget(const struct tas_rule *rule, int dir);
u64 tas_memcg_budget(struct cgroup_subsys_state *css);

#endif /* TAS_DERIVE_H */
