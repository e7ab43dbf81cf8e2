/* SPDX-License-Identifier: GPL-2.0 */
/* What the module offers to BPF programs. */
#ifndef TAS_BPF_H
#define TAS_BPF_H

/* Has no inverse: the kernel drops both with the module's BTF, and a user pins the module. */
void tas_bpf_init(void);

#endif /* TAS_BPF_H */
