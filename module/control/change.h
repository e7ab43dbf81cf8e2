/* SPDX-License-Identifier: GPL-2.0 */
/* Creating, changing and deleting rules, with all that follows for hooks and sockets. */
#ifndef TAS_CHANGE_H
#define TAS_CHANGE_H

#include "core/rule.h"

int tas_rule_set(struct cgroup *cgroup, const struct tas_settings *settings);
int tas_rule_set_patterns(struct cgroup *root, const struct tas_settings *settings,
			  struct tas_patterns *patterns);
int tas_rule_delete(struct tas_rule *rule);
void tas_rule_forget_policy(const struct tcp_autosize_ops *policy);
void tas_rule_withdraw_all(void);
void tas_change_init(void);

#endif /* TAS_CHANGE_H */
