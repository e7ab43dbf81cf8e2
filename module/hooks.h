/* SPDX-License-Identifier: GPL-2.0 */
/* Where the kernel calls the module. */
#ifndef TAS_HOOKS_H
#define TAS_HOOKS_H

#include <linux/types.h>

/* Each level includes those before it. */
enum tas_hooks {
	TAS_HOOKS_NONE,
	TAS_HOOKS_CONNECTIONS,	/* handshakes, and the tick */
	TAS_HOOKS_PACKETS,	/* segments, writes and reads */
};

int tas_hooks_raise(enum tas_hooks level);
void tas_hooks_trim(void);
bool tas_hooks_armed(enum tas_hooks level);
int tas_hooks_init(void);
void tas_hooks_exit(void);

/* In handshake.c; armed along with the others. */
int tas_handshake_arm(void);
void tas_handshake_disarm(void);

#endif /* TAS_HOOKS_H */
