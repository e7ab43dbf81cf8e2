/* SPDX-License-Identifier: GPL-2.0 */
/*
 * All that a sizing policy in BPF must include. It needs only libbpf's headers:
 *
 *	clang -O2 -g -target bpf -c mine.bpf.c -o mine.bpf.o
 *
 * Fields are only ever appended to struct tas_view and struct tas_plan, so a compiled
 * policy goes on working with later modules. The build makes one file of this one
 * and those that it includes by quotes.
 */
#ifndef TCP_AUTOSIZE_POLICY_H
#define TCP_AUTOSIZE_POLICY_H

#include "../../module/policy/policy.h"

/* For libbpf's headers. <linux/types.h> has the same, but needs a path for each machine. */
typedef unsigned char __u8;
typedef unsigned short __u16, __be16;
typedef unsigned int __u32, __be32, __wsum;
typedef unsigned long long __u64;
typedef int __s32;
typedef long long __s64;

#include <bpf/bpf_helpers.h>
#include <bpf/bpf_tracing.h>

/* Opens the definition of a callback, whose body sees 'view' and 'plan'. */
#define TAS_CALLBACK(function)		\
	SEC("struct_ops/" #function)	\
	u64 BPF_PROG(function, const struct tas_view *view, struct tas_plan *plan)

/* Opens the definition of the file's one policy. bpftool lists it as @variable. */
#define TAS_POLICY(variable) SEC(".struct_ops") struct tcp_autosize_ops variable

#endif /* TCP_AUTOSIZE_POLICY_H */
