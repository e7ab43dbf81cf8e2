/* SPDX-License-Identifier: GPL-2.0 */
/* net.tcp_autosize: the host's rule. */
#ifndef TAS_SYSCTL_H
#define TAS_SYSCTL_H

int tas_sysctl_init(void);
void tas_sysctl_exit(void);

#endif /* TAS_SYSCTL_H */
