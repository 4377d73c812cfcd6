/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The alternative pieces of code that can simulate a cache.
 *
 * They are meant to give the same counts, so counts cannot show which of them ran. Each sets its
 * bit in `code_paths` of its engine when it takes a batch, and the tests require the bits that they
 * expect.
 */
#ifndef SIM_CODE_PATH_H
#define SIM_CODE_PATH_H

enum code_path {
	PATH_LRU = 1 << 0,
	PATH_CRCB_SCALAR = 1 << 1,
	PATH_CRCB_ONE_WAY = 1 << 2,
	PATH_CRCB_AVX2 = 1 << 3,
	PATH_CRCB_AVX512 = 1 << 4,
	PATH_CRCB_RANKS = 1 << 5,
	PATH_CRCB_RANKS_MISSES_ONLY = 1 << 6,
	PATH_SUSESIM = 1 << 7,
	PATH_ALL_ASSOC = 1 << 8,
	PATH_SINGLE_CACHE = 1 << 9,
	PATH_RANDOM_PORTABLE = 1 << 10,
	PATH_RANDOM_AVX2 = 1 << 11,
	PATH_CRCB_TWO_WAYS = 1 << 12,
	PATH_CRCB_FOUR_WAYS = 1 << 13,
	PATH_SUSESIM_RING = 1 << 14,
	PATH_SUSESIM_AVX2 = 1 << 15,
	PATH_CRCB_LATEST_LINES = 1 << 16,
	PATH_LRU_AVX2 = 1 << 17,
};

#endif
