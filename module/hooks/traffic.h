/* SPDX-License-Identifier: GPL-2.0 */
/* The hooks on a socket's life and on its data. */
#ifndef TAS_TRAFFIC_H
#define TAS_TRAFFIC_H

int tas_traffic_arm(void);
void tas_traffic_disarm(void);
int tas_traffic_init(void);
void tas_traffic_exit(void);

#endif /* TAS_TRAFFIC_H */
