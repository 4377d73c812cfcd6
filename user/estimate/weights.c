// SPDX-License-Identifier: GPL-2.0
#include <math.h>
#include <stdbool.h>

#include "weights.h"

/* A server's core: about three instructions a cycle, while nothing misses. */
#define NS_PER_INSN 0.1
/* It looks so many instructions ahead, and can wait for so many lines at once. */
#define WINDOW_INSNS 200
#define MAX_LINES_IN_FLIGHT 8
#define NS_PER_LINE 2
/* The tick has pushed even the thread's hot lines out of the nearest cache and the TLB. */
#define PROBES_OWN_WAIT_NS 10

/* The counter's reading covers a whole period, so it is held against the last few runs. */
#define SHARE_OF_LATEST 0.25
/* In a shorter run, most references are the first to their line. */
#define TRUSTED_REFS 1000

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
