/* SPDX-License-Identifier: GPL-2.0 */
/* Socket options: the module's own, and the kernel's that must not show its work. */
#ifndef TAS_SOCKOPT_H
#define TAS_SOCKOPT_H

#include "hooks/redirect.h"

extern struct tas_redirects tas_options;

#endif /* TAS_SOCKOPT_H */
