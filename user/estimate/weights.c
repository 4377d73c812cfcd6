// SPDX-License-Identifier: GPL-2.0
/*
 * Models how long the thread itself takes over a sample: a fixed time for each instruction, and the
 * waits for memory that the probe has timed. Waits overlap, unless an address came out of the line
 * before.
 */
#include <math.h>
#include <stdbool.h>

#include "constants.h"
#include "weights.h"

static double modelled_ns(const struct sample_header *sample)
{
	const struct sample_timing *timing = &sample->timing;
	double insn_cnt = fmax(sample->insn_cnt, 1), line_cnt = timing->line_cnt;
	double in_flight = fmin(fmax(WINDOW_INSNS * line_cnt / insn_cnt, 1), MAX_LINES_IN_FLIGHT);
	double wait_ns = timing->chained_wait_ns +
			 (timing->other_wait_ns - PROBES_OWN_WAIT_NS * line_cnt) / in_flight;
	double ns = insn_cnt * NS_PER_INSN + line_cnt * NS_PER_LINE / in_flight + fmax(wait_ns, 0);

	/*
	 * The probe is so slow that prefetchers hide a stream from it, but the thread has to wait.
	 */
	return fmax(ns, line_cnt * MIN_NS_PER_LINE);
}

void weigher__learn(struct weigher *weigher, const struct sample_header *sample)
{
	if (!sample->timing.counted_rate)
		return;
	weigher->counted +=
		SHARE_OF_LATEST * (sample->timing.counted_rate / 1000.0 - weigher->counted);
	weigher->modelled +=
		SHARE_OF_LATEST * (sample->insn_cnt / modelled_ns(sample) - weigher->modelled);
}

struct sample_weight weigher__weigh(const struct weigher *weigher,
				    const struct sample_header *sample)
{
	bool is_whole = sample->end == SAMPLE_END_PAUSE || sample->end == SAMPLE_END_FULL;
	/* Phases that outlast a few ticks go by the counter, and shorter ones by the model. */
	double calibration =
		weigher__has_counter(weigher) ? weigher->counted / weigher->modelled : 1;

	return (struct sample_weight){
		.refs_per_ns = sample->ref_cnt / modelled_ns(sample) * calibration,
		.trust = is_whole ? 1 : fmin((double)sample->ref_cnt / TRUSTED_REFS, 1),
	};
}
