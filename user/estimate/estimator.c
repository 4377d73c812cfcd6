// SPDX-License-Identifier: GPL-2.0
/* Hands each sample to the parts of the estimator, and gathers what they have found. */
#include <errno.h>
#include <stdlib.h>

#include "cold_start.h"
#include "estimator.h"

struct estimator {
	struct weigher weigher;
	struct cold_start cold_start;
};

int estimator__new(struct estimator **out)
{
	*out = calloc(1, sizeof(**out));
	return *out ? 0 : -ENOMEM;
}

void estimator__free(struct estimator *estimator)
{
	if (estimator)
		cold_start__fini(&estimator->cold_start);
	free(estimator);
}

int estimator__add_sample(struct estimator *estimator, const struct sample_header *header,
			  const struct sample_ref *refs, struct sample_weight *weight)
{
	*weight = weigher__weigh(&estimator->weigher, header);
	if (!header->ref_cnt)
		return 0;
	return cold_start__add_sample(&estimator->cold_start, refs, header->ref_cnt,
				      weight->refs_per_ns * weight->trust);
}

void estimator__begin_burst(struct estimator *estimator)
{
	working_set__begin_sample(&estimator->cold_start.working_set);
}

int estimator__add_chunk(struct estimator *estimator, const struct sample_ref *refs, size_t cnt)
{
	return cold_start__add_chunk(&estimator->cold_start, refs, cnt);
}

void estimator__forget(struct estimator *estimator)
{
	cold_start__fini(&estimator->cold_start);
	estimator->cold_start = (struct cold_start){ 0 };
}

void estimator__read(struct estimator *estimator, enum span span, struct snapshot *snapshot)
{
	struct sample_evidence *evidence = &snapshot->evidence;

	evidence->lines = cold_start__forgive(&estimator->cold_start, snapshot->list,
					      span == SPAN_INTERVAL, snapshot->tallies);
	evidence->outlasts_samples =
		cold_start__outlasts_samples(&estimator->cold_start, evidence->lines);
}

double estimator__memory(const struct estimator *estimator, double line_cnt)
{
	return cold_start__memory(&estimator->cold_start, line_cnt);
}
