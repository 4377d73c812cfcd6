/* SPDX-License-Identifier: GPL-2.0 */
/* The fast path of stream.c in AVX2, for four references at a time. */
#ifndef SIM_STREAM_VECTOR_H
#define SIM_STREAM_VECTOR_H

#include "engine.h"

/*
 * Adds to @batch and @counts the reads, writes and fetches of less than a line that @refs begins
 * with, and merges each line that follows itself. Returns how many it took, which can be up to
 * three too few. The batch must have room for all @cnt.
 */
size_t batch__add_with_avx2(struct batch *batch, struct ref_counts *counts, unsigned int line_shift,
			    const struct ref *refs, size_t cnt);

#endif
