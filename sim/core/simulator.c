// SPDX-License-Identifier: GPL-2.0
/*
 * The simulator: it starts the engines that the plan has chosen, and feeds them. Under time
 * partitioning, a worker stands in front of each engine, or the repair takes its place.
 */
#include <errno.h>
#include <stdlib.h>

#include "private.h"
#include "simulator_state.h"

#define DEFAULT_MEMORY (1ULL << 30)

static int start_stream(struct simulator *sim, const struct group *group,
			const struct simulator_opts *opts)
{
	struct stream *stream = calloc(1, sizeof(*stream));

	if (!stream)
		return -ENOMEM;
	stream->line_shift = __builtin_ctz(group->line);
	stream->no_write_allocate = opts->no_write_allocate;
	stream->weighs_objects = opts->weighs_objects;
	stream->groups = group;
	stream->engines = &sim->engines[sim->engine_cnt];
	sim->streams[sim->stream_cnt++] = stream;
	return 0;
}

static int start_engine(struct simulator *sim, const struct group *group,
			const struct simulator_opts *opts)
{
	struct engine *eng = &sim->engines[sim->engine_cnt];

	if ((!sim->engine_cnt || group[-1].line != group->line) && start_stream(sim, group, opts))
		return -ENOMEM;
	sim->streams[sim->stream_cnt - 1]->engine_cnt++;
	sim->streams[sim->stream_cnt - 1]->needs_repeats |=
		!cache__ignores_repeats(&(struct cache){ .policy = group->policy });
	sim->engine_cnt++;

	*eng = (struct engine){
		.ops = ops_for(group->ops, opts->duty),
		.real_ops = group->ops,
		.duty = opts->duty,
		.skips_repair =
			opts->duty && opts->skips_repair && engine_ops__can_partition(group->ops),
		.shapes = &sim->plan.shapes[group->first],
		.shape_cnt = group->cnt,
		.policy = group->policy,
		.no_write_allocate = opts->no_write_allocate,
		.counts_only_misses = opts->counts_only_misses,
		.weighs_objects = opts->weighs_objects,
		.seed = opts->seed,
		.epsilon = opts->epsilon,
		.simd = opts->simd && opts->simd < simd__best() ? opts->simd : simd__best(),
	};
	for (size_t i = 0; i < group->cnt; i++) {
		struct tally *tally = &sim->ended_samples[group->first + i];

		tally->weight = 1ULL << group->sampler.shift;
		tally->kept_lines = eng->shapes[i].sets * eng->shapes[i].ways;
		sim->group_of_cache[sim->plan.cache_index[group->first + i]] = group;
	}
	return eng->ops ? eng->ops->init(eng) : 0;
}

static int start(struct simulator *sim, struct simulator_opts opts)
{
	int err;

	opts.memory_bytes = opts.memory_bytes ? opts.memory_bytes : DEFAULT_MEMORY;
	err = plan__init(&sim->plan, &opts);
	if (err)
		return err;

	sim->duty = opts.duty;
	sim->counts_only_misses = opts.counts_only_misses;
	sim->cache_cnt = opts.cache_cnt;
	sim->group_of_cache = calloc(opts.cache_cnt, sizeof(const struct group *));
	sim->sums = calloc(opts.cache_cnt, sizeof(*sim->sums));
	sim->engines = calloc(sim->plan.group_cnt, sizeof(*sim->engines));
	sim->ended_samples = calloc(sim->plan.shape_cnt, sizeof(*sim->ended_samples));
	sim->sample_weight = 1;
	sim->marks = calloc(sim->plan.shape_cnt, sizeof(*sim->marks));
	sim->counts = calloc(sim->plan.shape_cnt, sizeof(*sim->counts));
	if (!sim->group_of_cache || !sim->sums || !sim->engines || !sim->ended_samples ||
	    !sim->marks || !sim->counts)
		return -ENOMEM;
	for (size_t i = 0; !err && i < sim->plan.group_cnt; i++)
		err = start_engine(sim, &sim->plan.groups[i], &opts);
	return err;
}

int simulator__new(const struct simulator_opts *opts, struct simulator **out)
{
	struct simulator *sim;
	int err;

	if (opts->cache_cnt > SIMULATOR_MAX_CACHES)
		return -E2BIG;
	if (simulator__flaw(opts))
		return -EINVAL;

	sim = calloc(1, sizeof(*sim));
	err = sim ? start(sim, *opts) : -ENOMEM;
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
	for (size_t i = 0; i < sim->stream_cnt; i++)
		engine_queue__free(sim->streams[i]->queue);
	for (struct engine *eng = sim->engines; eng && eng < sim->engines + sim->engine_cnt;
	     eng++) {
		if (eng->ops)
			eng->ops->fini(eng);
	}
	for (size_t i = 0; i < sim->stream_cnt; i++)
		free(sim->streams[i]);
	plan__fini(&sim->plan);
	free(sim->group_of_cache);
	free(sim->sums);
	free(sim->engines);
	free(sim->ended_samples);
	free(sim->warmup);
	free(sim->marks);
	free(sim->counts);
	free(sim);
}

int simulator__use_pool(struct simulator *sim, struct thread_pool *pool)
{
	sim->pool = pool;
	for (size_t i = 0; pool && !sim->err && i < sim->stream_cnt; i++) {
		struct stream *stream = sim->streams[i];

		sim->err = engine_queue__new(pool, stream->engines, stream->engine_cnt,
					     stream->no_write_allocate || stream->weighs_objects,
					     &stream->queue);
	}
	return sim->err;
}

int simulator__feed(struct simulator *sim, const struct ref *refs, size_t cnt)
{
	if (sim->duty == DUTY_SEAM)
		return note_error(sim, -EINVAL);
	sim->fed_cnt += cnt;
	for (size_t i = 0; !sim->err && i < sim->stream_cnt; i++)
		sim->err = stream__feed(sim->streams[i], refs, cnt);
	return sim->err;
}

int simulator__feed_own_lines(struct simulator *sim, const uint64_t *lines, size_t cnt)
{
	sim->fed_cnt += cnt;
	if (!sim->err)
		sim->err = stream__feed_lines(sim->streams[0], lines, cnt);
	return sim->err;
}

int simulator__feed_lines(struct simulator *sim, const uint64_t *lines, size_t cnt)
{
	uint64_t all_bits = 0;

	for (size_t i = 0; i < cnt; i++)
		all_bits |= lines[i];
	if (sim->duty == DUTY_SEAM || sim->stream_cnt > 1 || sim->streams[0]->weighs_objects ||
	    all_bits > UINT64_MAX >> sim->streams[0]->line_shift)
		return note_error(sim, -EINVAL);
	return simulator__feed_own_lines(sim, lines, cnt);
}

void simulator__add_dropped(struct simulator *sim, uint32_t line, const struct ref_counts *dropped)
{
	struct stream *stream = stream_for(sim, line);

	if (!stream)
		return;
	for (int kind = 0; kind < REF_FIRST_ORDER; kind++)
		stream->counts.of_kind[kind] += dropped->of_kind[kind];
	stream->counts.write_through_bytes += dropped->write_through_bytes;
}

double simulator__memory(const struct simulator *sim, double line_cnt)
{
	const struct group *groups = sim->plan.groups;
	double bytes = 0;

	for (const struct group *group = groups; group < groups + sim->plan.group_cnt; group++)
		bytes += group->memory_factor *
			 group->ops->memory(&sim->plan.shapes[group->first], group->cnt,
					    line_cnt / (double)(1ULL << group->sampler.shift));
	return bytes;
}

const char *simulator__engine(const struct simulator *sim, size_t cache_index)
{
	return cache_index < sim->cache_cnt ? sim->group_of_cache[cache_index]->ops->name : NULL;
}

struct engine *simulator__engine_of(struct simulator *sim, size_t cache_index)
{
	drain_engines(sim);
	return &sim->engines[sim->group_of_cache[cache_index] - sim->plan.groups];
}

uint64_t simulator__fetch_cnt(const struct simulator *sim)
{
	return sim->streams[0]->counts.of_kind[REF_FETCH] - sim->streams[0]->fetch_tails;
}

uint64_t simulator__tag_checks(const struct simulator *sim)
{
	uint64_t checks = 0;

	drain_engines((struct simulator *)sim);
	for (size_t i = 0; i < sim->engine_cnt; i++)
		checks += sim->engines[i].tag_checks;
	return checks;
}

unsigned int simulator__code_paths(const struct simulator *sim)
{
	unsigned int paths = 0;

	drain_engines((struct simulator *)sim);
	for (size_t i = 0; i < sim->engine_cnt; i++)
		paths |= sim->engines[i].code_paths;
	return paths;
}
