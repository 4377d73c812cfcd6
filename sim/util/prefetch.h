/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How the engines prefetch their large tables: a fixed distance ahead, and spread through a loop's
 * other work. The CPU drops some of the prefetches that come in a burst.
 */
#ifndef SIM_PREFETCH_H
#define SIM_PREFETCH_H

#include <stddef.h>

#include "misscurve/simd.h"

#define CPU_LINE 64
#define LOOKAHEAD 16
/* A smaller table stays in the CPU's own caches. */
#define MIN_PREFETCHED_BYTES (64UL * 1024)

/* For data that will not be needed again soon, and should not push page tables out of the caches.
 */
ALWAYS_INLINE void prefetch_for_once(const void *data)
{
	__builtin_prefetch(data, 0, 0);
}

/* @start must be aligned to 8 bytes. */
ALWAYS_INLINE void prefetch_bytes(const void *start, size_t size)
{
#pragma GCC unroll 4
	for (size_t at = 0; at + sizeof(long) < size; at += CPU_LINE)
		__builtin_prefetch((const char *)start + at);
	__builtin_prefetch((const char *)start + size - 1);
}

#endif
