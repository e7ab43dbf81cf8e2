/* SPDX-License-Identifier: GPL-2.0 */
/* Records what the module is doing to a connection. */
#ifndef TAS_HISTORY_H
#define TAS_HISTORY_H

#include "core/active.h"

void tas_history_note(struct tas_active *entry, struct tas_rule *rule);

#endif /* TAS_HISTORY_H */
