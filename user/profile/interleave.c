// SPDX-License-Identifier: GPL-2.0
/*
 * Merges the chunks of a round. There is a step for each reference of the longest, and a shorter
 * chunk gives a reference whenever it has fallen behind its share of the steps.
 */
#include "sim/util/grow.h"
#include "interleave.h"

#define REFS_PER_BATCH 1024

void interleave__fini(struct interleave *interleave)
{
	free(interleave->refs);
}

int interleave__flush(struct interleave *interleave)
{
	struct chunk *end = interleave->chunks + interleave->chunk_cnt;
	struct sample_ref refs[REFS_PER_BATCH];
	uint32_t tids[REFS_PER_BATCH];
	size_t step_cnt = 0, cnt = 0;
	int err = 0;

	for (const struct chunk *chunk = interleave->chunks; chunk < end; chunk++)
		step_cnt = chunk->cnt > step_cnt ? chunk->cnt : step_cnt;
	for (size_t step = 1; !err && step <= step_cnt; step++) {
		for (struct chunk *chunk = interleave->chunks; chunk < end; chunk++) {
			if (chunk->given_cnt * step_cnt >= step * chunk->cnt)
				continue;
			refs[cnt] = interleave->refs[chunk->start + chunk->given_cnt++];
			tids[cnt++] = chunk->tid;
		}
		if (cnt + MAX_CPUS > REFS_PER_BATCH || step == step_cnt) {
			err = interleave->on_refs(interleave->ctx, refs, tids, cnt);
			cnt = 0;
		}
	}
	interleave->chunk_cnt = interleave->ref_cnt = 0;
	return err;
}

int interleave__add(struct interleave *interleave, const struct sample_header *header,
		    const struct sample_ref *refs)
{
	bool ends_round = interleave->chunk_cnt == MAX_CPUS;
	size_t cnt = header->ref_cnt;
	int err;

	for (size_t i = 0; cnt && i < interleave->chunk_cnt; i++)
		ends_round |= interleave->chunks[i].tid == header->tid;
	err = ends_round ? interleave__flush(interleave) : 0;
	if (err)
		return err;
	if (GROW(interleave->refs, interleave->ref_room, interleave->ref_cnt + cnt))
		return -ENOMEM;
	if (cnt) {
		memcpy(&interleave->refs[interleave->ref_cnt], refs, cnt * sizeof(*refs));
		interleave->chunks[interleave->chunk_cnt++] =
			(struct chunk){ header->tid, interleave->ref_cnt, cnt, 0 };
		interleave->ref_cnt += cnt;
		interleave->longest_chunk =
			cnt > interleave->longest_chunk ? cnt : interleave->longest_chunk;
	}
	return header->end == SAMPLE_CONTINUES ? 0 : interleave__flush(interleave);
}
