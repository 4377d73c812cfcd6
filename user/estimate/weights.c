// SPDX-License-Identifier: GPL-2.0
#include <math.h>
#include <stdbool.h>

#include "constants.h"
#include "weights.h"

static double modelled_ns(const struct sample_header *run)
{
	const struct sample_timing *timing = &run->timing;
	double insn_cnt = fmax(run->insn_cnt, 1), line_cnt = timing->line_cnt;
	double in_flight = fmin(fmax(WINDOW_INSNS * line_cnt / insn_cnt, 1), MAX_LINES_IN_FLIGHT);
	double wait_ns = timing->chained_wait_ns +
			 (timing->other_wait_ns - PROBES_OWN_WAIT_NS * line_cnt) / in_flight;

	return insn_cnt * NS_PER_INSN + line_cnt * NS_PER_LINE / in_flight + fmax(wait_ns, 0);
}

/* Phases that outlast a few ticks go by the counter, and shorter ones by the model. */
static double calibration(struct weigher *weigher, const struct sample_header *run,
			  double insns_per_ns)
{
	if (run->timing.counted_rate) {
		weigher->counted +=
			SHARE_OF_LATEST * (run->timing.counted_rate / 1000.0 - weigher->counted);
		weigher->modelled += SHARE_OF_LATEST * (insns_per_ns - weigher->modelled);
	}
	return weigher->modelled > 0 ? weigher->counted / weigher->modelled : 1;
}

struct sample_weight weigher__weigh(struct weigher *weigher, const struct sample_header *run)
{
	bool is_whole = run->end == SAMPLE_END_PAUSE || run->end == SAMPLE_END_FULL;
	double ns = modelled_ns(run);

	return (struct sample_weight){
		.refs_per_ns = run->ref_cnt / ns * calibration(weigher, run, run->insn_cnt / ns),
		.trust = is_whole ? 1 : fmin((double)run->ref_cnt / TRUSTED_REFS, 1),
	};
}
