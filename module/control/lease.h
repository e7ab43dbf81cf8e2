/* SPDX-License-Identifier: GPL-2.0 */
/* Rules that last only while the netlink socket that set them is open. */
#ifndef TAS_LEASE_H
#define TAS_LEASE_H

#include <net/genetlink.h>

#include "core/rule.h"

/* The caller holds tas_mutex for the first three. */
bool tas_lease_is_anothers(u64 id, struct genl_info *info);
int tas_lease_set(struct cgroup *cgroup, const struct tas_settings *settings,
		  struct genl_info *info);
void tas_lease_cancel(u64 id);
int tas_lease_init(void);
void tas_lease_exit(void);

#endif /* TAS_LEASE_H */
