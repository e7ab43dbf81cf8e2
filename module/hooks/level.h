/* SPDX-License-Identifier: GPL-2.0 */
/* How many of the hooks are armed, and how many the rules need. */
#ifndef TAS_LEVEL_H
#define TAS_LEVEL_H

#include "core/settings.h"

/* Each level includes those before it. */
enum tas_hooks {
	TAS_HOOKS_NONE,
	TAS_HOOKS_MASKS,	/* the options that must not show our sizes, and the tick */
	TAS_HOOKS_CONNECTIONS,	/* handshakes */
	TAS_HOOKS_PACKETS,	/* segments, writes and reads */
};

/* Only hooks.c writes it, under tas_mutex or while unloading. */
extern enum tas_hooks tas_hooks_level;

static inline bool tas_hooks_armed(enum tas_hooks level)
{
	return READ_ONCE(tas_hooks_level) >= level;
}

enum tas_hooks tas_hooks_for(const struct tas_settings *settings);
enum tas_hooks tas_hooks_needed(void);

#endif /* TAS_LEVEL_H */
