/* SPDX-License-Identifier: GPL-2.0 */
/* Socket options: the module's own, and the kernel's that must not show its work. */
#ifndef TAS_SOCKOPT_H
#define TAS_SOCKOPT_H

int tas_sockopt_init(void);
void tas_sockopt_exit(void);

#endif /* TAS_SOCKOPT_H */
