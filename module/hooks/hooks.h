/* SPDX-License-Identifier: GPL-2.0 */
/* Where the kernel calls the module. */
#ifndef TAS_HOOKS_H
#define TAS_HOOKS_H

#include "hooks/level.h"
#include "hooks/redirect.h"

int tas_hooks_raise(enum tas_hooks level);
bool tas_hooks_lower(enum tas_hooks level);
int tas_hooks_init(struct tas_redirects *options);
int tas_hooks_offer_options(void);
void tas_hooks_exit(void);

#endif /* TAS_HOOKS_H */
