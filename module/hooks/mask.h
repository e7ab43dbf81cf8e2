/* SPDX-License-Identifier: GPL-2.0 */
/* The kernel's socket options that must not show the module's work. */
#ifndef TAS_MASK_H
#define TAS_MASK_H

#include "hooks/redirect.h"

extern struct tas_redirects tas_masks;

#endif /* TAS_MASK_H */
