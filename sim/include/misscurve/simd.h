/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The widest vector instructions that the engines may use. This is a limit: on a CPU that lacks
 * them, the engines use the widest that it has. The counts are the same with any.
 */
#ifndef SIM_SIMD_H
#define SIM_SIMD_H

enum simd {
	SIMD_BEST, /* no limit */
	SIMD_NONE,
	SIMD_AVX2,
	SIMD_AVX512,
	SIMD_CNT,
};

/* These attributes are for the library's own code. */
#define ALWAYS_INLINE static inline __attribute__((always_inline))

#ifdef __x86_64__
#define TARGET_AVX2 __attribute__((target("avx2,bmi,bmi2")))
#define TARGET_AVX512 __attribute__((target("avx512f,avx512bw,avx512vl,avx512dq,bmi,bmi2")))
#endif

/* Returns the widest set that this CPU has. Off x86-64, that is SIMD_NONE. */
static inline enum simd simd__best(void)
{
#ifdef __x86_64__
	if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("bmi") ||
	    !__builtin_cpu_supports("bmi2"))
		return SIMD_NONE;
	if (!__builtin_cpu_supports("avx512bw") || !__builtin_cpu_supports("avx512vl") ||
	    !__builtin_cpu_supports("avx512dq"))
		return SIMD_AVX2;
	return SIMD_AVX512;
#else
	return SIMD_NONE;
#endif
}

#endif
