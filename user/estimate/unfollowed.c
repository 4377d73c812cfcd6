// SPDX-License-Identifier: GPL-2.0
/*
 * Ticks fall evenly in time, so a share of the samples is a share of the time. A sample counts as
 * unfollowed if the probe had to stop, at an instruction that it lacks or a value that it cannot
 * know, before the sample was long enough to trust.
 */
#include <math.h>

#include "unfollowed.h"

/* Only the totals of stopped and of short samples are kept, so the smaller one has to serve. */
double snapshot__unfollowed(const struct snapshot *snapshot)
{
	const struct collection *collection = &snapshot->collection;
	uint64_t stopped = collection->sample_ends[SAMPLE_END_BRANCH] +
			   collection->sample_ends[SAMPLE_END_ADDRESS] +
			   collection->sample_ends[SAMPLE_END_UNSUPPORTED];
	double samples = (double)collection->samples;

	if (snapshot->mode != MODE_SAMPLED || !collection->samples)
		return 0;
	return fmax(fmin((double)stopped, samples - collection->trusted_samples), 0) / samples;
}
