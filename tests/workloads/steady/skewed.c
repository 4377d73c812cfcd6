// SPDX-License-Identifier: GPL-2.0
/*
 * Reads at random from a hot table of 96 KiB, and now and then from a cold one of 32 MiB. In a
 * cache of 256 KiB, nearly all cold reads miss and nearly all hot ones hit. So the argument, which
 * is the number of cold reads in 10,000, sets the miss ratio at that size.
 *
 *	skewed COLD_READS
 */
#include <stdio.h>
#include <stdlib.h>

#include "tests/support/seeded.h"

#define HOT_WORDS ((96 << 10) / sizeof(uint64_t))
#define COLD_WORDS ((32 << 20) / sizeof(uint64_t))

static volatile uint64_t hot[HOT_WORDS], cold[COLD_WORDS];

int main(int argc, char **argv)
{
	uint64_t cold_reads = argc == 2 ? strtoul(argv[1], NULL, 10) : 0;

	if (!cold_reads) {
		fputs("usage: skewed COLD_READS\n", stderr);
		return 2;
	}
	for (size_t i = 0; i < COLD_WORDS; i++)
		cold[i] = hot[i % HOT_WORDS] = i;
	for (uint64_t state = 1;;) {
		if (random_below(&state, 10000) < cold_reads)
			(void)cold[random_below(&state, COLD_WORDS)];
		else
			(void)hot[random_below(&state, HOT_WORDS)];
	}
}
