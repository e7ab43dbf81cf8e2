/* SPDX-License-Identifier: GPL-2.0 */
/* The bulk receivers, whose queue in the path policy/queue.c keeps short. */
#ifndef TAS_DOWNLOADS_H
#define TAS_DOWNLOADS_H

#include "core/active.h"
#include "core/rule.h"

/* This needs the socket lock. */
u64 tas_downloads_window(struct tas_conn *conn, const struct tas_view *view);

/* These two are the tick's. */
void tas_downloads_count(struct tas_active *entry, struct tas_rule *rule);
bool tas_downloads_review(void);

#endif /* TAS_DOWNLOADS_H */
