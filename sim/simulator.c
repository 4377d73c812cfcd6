// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdlib.h>

#include "plan.h"
#include "simulator.h"

#define DEFAULT_MEMORY (1ULL << 30)

/* The references as lines of one size, and the groups that take them. */
struct stream {
	unsigned int line_shift;
	size_t first_group;
	size_t end_group;
	uint64_t refs;
	uint64_t last_line;
	bool has_last_line;
};

struct simulator {
	struct plan plan;
	struct engine *engines; /* one for each group */
	size_t engine_cnt;
	struct stream streams[32];
	size_t stream_cnt;
	bool has_gaps;
	/* In the plan's order. */
	struct tally *ended_runs;
	struct miss_counts *counts;
};

static int start_engine(struct simulator *sim, const struct group *group)
{
	struct engine *eng = &sim->engines[sim->engine_cnt];

	if (!sim->engine_cnt || group[-1].line != group->line)
		sim->streams[sim->stream_cnt++] = (struct stream){
			.line_shift = __builtin_ctz(group->line),
			.first_group = sim->engine_cnt,
		};
	sim->streams[sim->stream_cnt - 1].end_group = ++sim->engine_cnt;

	eng->shapes = &sim->plan.shapes[group->first];
	eng->shape_cnt = group->cnt;
	for (size_t i = 0; i < group->cnt; i++) {
		struct tally *tally = &sim->ended_runs[group->first + i];

		tally->weight = 1ULL << group->sieve.shift;
		tally->kept_lines = eng->shapes[i].sets * eng->shapes[i].ways;
	}
	return group->ops->init(eng);
}

int simulator__new(const struct simulator_opts *opts, struct simulator **out)
{
	size_t cnt = opts->cache_cnt;
	struct simulator *sim;
	int err;

	if (!cnt || cnt > SIMULATOR_MAX_CACHES)
		return cnt ? -E2BIG : -EINVAL;
	for (size_t i = 0; i < cnt; i++) {
		if (cache__flaw(&opts->caches[i]))
			return -EINVAL;
	}

	sim = calloc(1, sizeof(*sim));
	if (!sim)
		return -ENOMEM;
	sim->engines = calloc(cnt, sizeof(*sim->engines));
	sim->ended_runs = calloc(cnt, sizeof(*sim->ended_runs));
	sim->counts = calloc(cnt, sizeof(*sim->counts));
	err = sim->engines && sim->ended_runs && sim->counts ? 0 : -ENOMEM;
	if (!err)
		err = plan__init(&sim->plan, opts->caches, cnt,
				 opts->memory_bytes ? opts->memory_bytes : DEFAULT_MEMORY);
	for (size_t i = 0; !err && i < sim->plan.group_cnt; i++)
		err = start_engine(sim, &sim->plan.groups[i]);
	if (err) {
		simulator__free(sim);
		return err;
	}
	*out = sim;
	return 0;
}

void simulator__free(struct simulator *sim)
{
	if (!sim)
		return;
	for (size_t i = 0; i < sim->engine_cnt; i++)
		sim->plan.groups[i].ops->fini(&sim->engines[i]);
	plan__fini(&sim->plan);
	free(sim->engines);
	free(sim->ended_runs);
	free(sim->counts);
	free(sim);
}

static int feed_engines(struct simulator *sim, const struct stream *stream, const uint64_t *lines,
			size_t cnt)
{
	uint64_t kept[ENGINE_MAX_BATCH];
	int err = 0;

	for (size_t i = stream->first_group; !err && cnt && i < stream->end_group; i++) {
		const struct group *group = &sim->plan.groups[i];

		if (group->sieve.shift)
			err = group->ops->feed(&sim->engines[i], kept,
					       sieve__sift(&group->sieve, lines, cnt, kept));
		else
			err = group->ops->feed(&sim->engines[i], lines, cnt);
	}
	return err;
}

/* A line that follows itself hits in every cache and changes none, so the engines never see it. */
static int feed_stream(struct simulator *sim, struct stream *stream, const struct ref *refs,
		       size_t cnt)
{
	uint64_t lines[ENGINE_MAX_BATCH], offset_mask = (1ULL << stream->line_shift) - 1;
	size_t line_cnt = 0;

	for (const struct ref *ref = refs; ref < refs + cnt; ref++) {
		uint64_t last_byte = (ref->addr & offset_mask) + (ref->size ? ref->size - 1 : 0);
		uint64_t span = (last_byte >> stream->line_shift) + 1;

		stream->refs += span;
		for (uint64_t i = 0; i < span; i++) {
			uint64_t line =
				(ref->addr + (i << stream->line_shift)) >> stream->line_shift;

			lines[line_cnt] = line;
			line_cnt += line != stream->last_line || !stream->has_last_line;
			stream->last_line = line;
			stream->has_last_line = true;
			if (line_cnt < ENGINE_MAX_BATCH)
				continue;
			if (feed_engines(sim, stream, lines, line_cnt))
				return -ENOMEM;
			line_cnt = 0;
		}
	}
	return feed_engines(sim, stream, lines, line_cnt);
}

int simulator__feed(struct simulator *sim, const struct ref *refs, size_t cnt)
{
	int err = 0;

	for (size_t i = 0; !err && i < sim->stream_cnt; i++)
		err = feed_stream(sim, &sim->streams[i], refs, cnt);
	return err;
}

/* Brings the tallies of a stream's caches up to now, in @out or, if that is NULL, in place. */
static void tally_stream(struct simulator *sim, const struct stream *stream, struct tally *out)
{
	for (size_t i = stream->first_group; i < stream->end_group; i++) {
		const struct group *group = &sim->plan.groups[i];

		group->ops->count(&sim->engines[i], &sim->counts[group->first]);
		for (size_t at = group->first; at < group->first + group->cnt; at++) {
			struct tally *tally = &sim->ended_runs[at];
			double weight = (double)tally->weight;
			struct miss_counts counts = { sim->counts[at].misses * weight,
						      sim->counts[at].low * weight,
						      sim->counts[at].high * weight };

			if (out) {
				out[sim->plan.cache_index[at]] = *tally;
				tally = &out[sim->plan.cache_index[at]];
			}
			tally__end_run(tally, stream->refs, &counts);
			if (out && !sim->has_gaps)
				tally->runs = 0;
		}
	}
}

void simulator__gap(struct simulator *sim)
{
	for (size_t i = 0; i < sim->stream_cnt; i++) {
		tally_stream(sim, &sim->streams[i], NULL);
		sim->streams[i].has_last_line = false;
	}
	for (size_t i = 0; i < sim->engine_cnt; i++)
		sim->plan.groups[i].ops->gap(&sim->engines[i]);
	sim->has_gaps = true;
}

void simulator__tally(struct simulator *sim, struct tally *out)
{
	for (size_t i = 0; i < sim->stream_cnt; i++)
		tally_stream(sim, &sim->streams[i], out);
}

const char *simulator__engine(const struct simulator *sim, size_t cache_index)
{
	for (size_t i = 0; i < sim->engine_cnt; i++) {
		const struct group *group = &sim->plan.groups[i];

		for (size_t at = group->first; at < group->first + group->cnt; at++) {
			if (sim->plan.cache_index[at] == cache_index)
				return group->ops->name;
		}
	}
	return NULL;
}
