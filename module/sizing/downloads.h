/* SPDX-License-Identifier: GPL-2.0 */
/* The host's bulk receivers, whose queue in the path policy/queue.c keeps short. */
#ifndef TAS_DOWNLOADS_H
#define TAS_DOWNLOADS_H

#include <linux/percpu.h>

#include "core/conn.h"

DECLARE_PER_CPU(u64, tas_downloaded);

/* These two need the socket lock. */
static inline void tas_downloads_add(const struct tas_conn *conn, u32 bytes)
{
	if (conn->download)
		this_cpu_add(tas_downloaded, bytes);
}

u64 tas_downloads_window(struct tas_conn *conn, const struct tas_view *view);

/* These two are the tick's. */
void tas_downloads_count(const struct tas_conn *conn);
bool tas_downloads_review(void);

#endif /* TAS_DOWNLOADS_H */
