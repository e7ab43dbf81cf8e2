/* SPDX-License-Identifier: GPL-2.0 */
/* The hooks that run before a connection exists. */
#ifndef TAS_HANDSHAKE_H
#define TAS_HANDSHAKE_H

int tas_handshake_arm(void);
void tas_handshake_disarm(void);
void tas_handshake_exit(void);

#endif /* TAS_HANDSHAKE_H */
