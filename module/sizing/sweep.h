/* SPDX-License-Identifier: GPL-2.0 */
/* Brings the connections that exist in line with a change of the rules. */
#ifndef TAS_SWEEP_H
#define TAS_SWEEP_H

#include <linux/cgroup.h>

void tas_sweep(struct cgroup *subtree);
void tas_sweep_later(void);
bool tas_sweep_is_unfinished(void);
void tas_sweep_exit(void);

#endif /* TAS_SWEEP_H */
