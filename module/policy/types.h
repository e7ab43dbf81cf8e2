/* SPDX-License-Identifier: GPL-2.0 */
/* All that the pure code takes from its host, be that the kernel or a test. */
#ifndef TAS_POLICY_TYPES_H
#define TAS_POLICY_TYPES_H

#ifdef __KERNEL__
#include <linux/build_bug.h>
#include <linux/types.h>
#else
#include <stdbool.h>
#ifndef __bpf__		/* which has no C library */
#include <assert.h>
#endif

typedef unsigned char u8;
typedef unsigned short u16;
typedef unsigned int u32;
typedef unsigned long long u64;
typedef int s32;
#endif

#define TAS_KIB		1024U
#define TAS_MSEC	1000U	/* in microseconds, the unit of every time */
#define TAS_U32_MAX	0xffffffffU

static inline u64 tas_min(u64 a, u64 b)
{
	return a < b ? a : b;
}

static inline u64 tas_max(u64 a, u64 b)
{
	return a > b ? a : b;
}

/* @high wins if the bounds cross. */
static inline u64 tas_clamp(u64 value, u64 low, u64 high)
{
	return tas_min(tas_max(value, low), high);
}

static inline u32 tas_saturate(u64 value)
{
	return (u32)tas_min(value, TAS_U32_MAX);
}

/* @a - @b, or 0. */
static inline u64 tas_excess(u64 a, u64 b)
{
	return a > b ? a - b : 0;
}

/* How far @to lies ahead of @from in sequence space; 0 if it does not. */
static inline u32 tas_seq_ahead(u32 to, u32 from)
{
	return (s32)(to - from) > 0 ? to - from : 0;
}

/* Rates are in bytes a millisecond, so 32 bits reach 34 Tbit/s. */
static inline u32 tas_rate(u32 bytes, u32 time_us)
{
	return tas_saturate((u64)bytes * TAS_MSEC / tas_max(time_us, 1));
}

/* Below 2^54, which leaves a caller room for small factors. */
static inline u64 tas_bytes_in(u32 rate, u32 time_us)
{
	return (u64)rate * time_us / TAS_MSEC;
}

#endif /* TAS_POLICY_TYPES_H */
