// SPDX-License-Identifier: GPL-2.0
#include "sim/util/grow.h"
#include "interleave.h"

#define REFS_PER_BATCH 1024

void interleave__fini(struct interleave *turns)
{
	free(turns->refs);
}

int interleave__flush(struct interleave *turns)
{
	struct turn_log *end = turns->logs + turns->log_cnt;
	struct sample_ref refs[REFS_PER_BATCH];
	uint32_t tids[REFS_PER_BATCH];
	size_t step_cnt = 0, cnt = 0;
	int err = 0;

	for (const struct turn_log *log = turns->logs; log < end; log++)
		step_cnt = log->cnt > step_cnt ? log->cnt : step_cnt;
	for (size_t step = 1; !err && step <= step_cnt; step++) {
		for (struct turn_log *log = turns->logs; log < end; log++) {
			if (log->given_cnt * step_cnt >= step * log->cnt)
				continue;
			refs[cnt] = turns->refs[log->start + log->given_cnt++];
			tids[cnt++] = log->tid;
		}
		if (cnt + MAX_CPUS > REFS_PER_BATCH || step == step_cnt) {
			err = turns->on_refs(turns->ctx, refs, tids, cnt);
			cnt = 0;
		}
	}
	turns->log_cnt = turns->ref_cnt = 0;
	return err;
}

int interleave__add(struct interleave *turns, const struct sample_header *header,
		    const struct sample_ref *refs)
{
	bool ends_round = turns->log_cnt == MAX_CPUS;
	size_t cnt = header->ref_cnt;
	int err;

	for (size_t i = 0; cnt && i < turns->log_cnt; i++)
		ends_round |= turns->logs[i].tid == header->tid;
	err = ends_round ? interleave__flush(turns) : 0;
	if (err || GROW(turns->refs, turns->ref_room, turns->ref_cnt + cnt))
		return err ? err : -ENOMEM;
	if (cnt) {
		memcpy(&turns->refs[turns->ref_cnt], refs, cnt * sizeof(*refs));
		turns->logs[turns->log_cnt++] =
			(struct turn_log){ header->tid, turns->ref_cnt, cnt, 0 };
		turns->ref_cnt += cnt;
		turns->longest_log = cnt > turns->longest_log ? cnt : turns->longest_log;
	}
	return header->end == SAMPLE_CONTINUES ? 0 : interleave__flush(turns);
}
