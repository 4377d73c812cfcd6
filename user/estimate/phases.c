// SPDX-License-Identifier: GPL-2.0
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "phases.h"

/* Code that is large enough to collide here shares instructions anyway. */
#define SITE_BITS 13

static bool is_same_image(const struct sample_header *a, const struct sample_header *b)
{
	return a->target_id == b->target_id && a->exec_cnt == b->exec_cnt;
}

/* Each run points to an earlier one of its phase, and the first to itself. */
static size_t first_of(const uint8_t *earlier, size_t run)
{
	while (earlier[run] != run)
		run = earlier[run];
	return run;
}

static void join(uint8_t *earlier, size_t a, size_t b)
{
	a = first_of(earlier, a);
	b = first_of(earlier, b);
	earlier[a > b ? a : b] = a < b ? a : b;
}

/* Takes the runs of one image, from its first. */
static void find_phases(const struct phases *phases, size_t first, uint8_t *earlier)
{
	uint8_t last_runs[1 << SITE_BITS] = { 0 }; /* plus 1 */

	for (size_t run = first; run < phases->run_cnt; run++) {
		if (!is_same_image(&phases->headers[first], &phases->headers[run]))
			continue;
		earlier[run] = run;
		for (size_t i = 0; i < phases->headers[run].ref_cnt; i++) {
			uint8_t *last =
				&last_runs[phases->starts[run][i].site * 0x9e3779b97f4a7c15ULL >>
					   (64 - SITE_BITS)];

			if (*last && *last != run + 1)
				join(earlier, *last - 1, run);
			*last = run + 1;
		}
	}
}

int phases__flush(struct phases *phases)
{
	uint8_t earlier[PHASES_MAX_SAMPLES];
	size_t cnt = phases->run_cnt;
	int err = 0;

	memset(earlier, UINT8_MAX, sizeof(earlier));
	for (size_t run = 0; run < cnt; run++) {
		if (earlier[run] == UINT8_MAX)
			find_phases(phases, run, earlier);
	}
	for (size_t first = 0; first < cnt; first++) {
		for (size_t run = first; !err && earlier[first] == first && run < cnt; run++) {
			if (first_of(earlier, run) == first)
				err = phases->on_sample(phases->ctx, &phases->headers[run],
							phases->starts[run]);
		}
	}
	phases->run_cnt = phases->ref_cnt = 0;
	return err;
}

int phases__add(struct phases *phases, const struct sample_header *header,
		const struct sample_ref *refs)
{
	bool is_full = phases->run_cnt == PHASES_MAX_SAMPLES ||
		       phases->ref_cnt + header->ref_cnt > PHASES_MAX_REFS;
	int err = is_full ? phases__flush(phases) : 0;

	phases->headers[phases->run_cnt] = *header;
	phases->starts[phases->run_cnt++] =
		memcpy(&phases->refs[phases->ref_cnt], refs, header->ref_cnt * sizeof(*refs));
	phases->ref_cnt += header->ref_cnt;
	return err;
}
