/* SPDX-License-Identifier: GPL-2.0 */
/* Real programs to trace, and what cachegrind makes of them. They need scratch_dir(). */
#ifndef TESTS_PROGRAMS_H
#define TESTS_PROGRAMS_H

#include "shell.h"
#include "user/base/units.h"

#define REAL_PROGRAM_CNT 4
#define CACHEGRIND_CACHE "32K:8:64"
#define CACHEGRIND_LEVELS "--level 32K:8,split --level 256K:8"

#define CACHEGRIND \
	"valgrind -q --tool=cachegrind --cache-sim=yes --D1=32768,8,64 --I1=32768,8,64 --LL=262144,8,64"

/*
 * Makes a program do the same under both tools. Valgrind hides AVX-512, so glibc must not choose
 * those string routines natively either. Without a fixed seed, Python hashes differently each time.
 */
#define SAME_TERMS \
	"env PYTHONHASHSEED=0 GLIBC_TUNABLES=glibc.cpu.hwcaps=-AVX512VL,-AVX512F,-AVX512BW,-FSRM"

struct real_program {
	const char *name;
	char command[1024];
};

/* Its work grows with @scale; 1 is some 30 million references. Writes its input. */
struct real_program real_program(size_t index, int scale);

struct data_counts {
	double refs;
	double misses;
	double last_misses; /* of data and instructions, in the last of CACHEGRIND_LEVELS */
};

/* NaN if it fails. Its own output stays in $T/counts. */
struct data_counts count_with_cachegrind(const struct real_program *program);
/* The final result of `misscurve run`, or NULL. */
json_t *trace_exactly(const struct real_program *program, const char *options);

#endif
