/* SPDX-License-Identifier: GPL-2.0 */
/* The periodic work, which runs while the hooks are armed. */
#ifndef TAS_TICK_H
#define TAS_TICK_H

#include <linux/workqueue.h>

void tas_tick_start(void);
void tas_tick_init(work_func_t upkeep);
void tas_tick_exit(void);

#endif /* TAS_TICK_H */
