/* SPDX-License-Identifier: GPL-2.0 */
/* The hooks on writes and segments as kprobes, for the parameter hooks=kprobe. */
#ifndef TAS_KPROBE_H
#define TAS_KPROBE_H

#include <linux/kprobes.h>

bool tas_kprobes_chosen(void);
int tas_kprobes_arm(kprobe_pre_handler_t handler);
void tas_kprobes_disarm(void);
int tas_kprobe_site(const struct kprobe *probe);

#endif /* TAS_KPROBE_H */
