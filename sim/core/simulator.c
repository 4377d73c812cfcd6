// SPDX-License-Identifier: GPL-2.0
/*
 * The simulator: it starts the engines that the plan has chosen, feeds them, and turns their
 * running totals into a tally for each cache.
 *
 * Engines know nothing of weights or warm-ups. They only count, and this file takes differences: a
 * mark holds the totals at the start of the present sample, and a warm-up is a tally to subtract. A
 * cache under set or spatial sampling is simulated as several shapes, one for each part of its
 * sample, whose tallies are averaged. Under time partitioning, a worker stands in front of each
 * engine, or the repair takes its place.
 */
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "private.h"
#include "sim/partition/envelope.h"
#include "sim/partition/worker.h"
#include "stream.h"
#include "traffic.h"

#define DEFAULT_MEMORY (1ULL << 30)
#define MAX_LINE_SIZES 31

/* What the parts of a cache's sample add up to. */
struct sum_of_parts {
	unsigned int cnt;
	double squares;
};

/* The totals of one shape when the counted part of the present sample began. */
struct mark {
	uint64_t refs;
	struct miss_counts counts;
};

/* What the repair has been given so far. */
struct joined {
	bool has_partition;
	bool has_rest;
	uint64_t partition_fed_cnt;
	uint64_t rest_fed_cnt;
};

struct simulator {
	int err; /* the first; it voids all results */
	enum duty duty;
	bool counts_only_misses;
	uint64_t fed_cnt;
	struct joined joined;
	struct plan plan;
	struct engine *engines; /* one for each group */
	size_t engine_cnt;
	struct stream *streams[MAX_LINE_SIZES];
	size_t stream_cnt;
	bool has_gaps;
	double sample_weight;
	size_t cache_cnt;
	const struct group **group_of_cache;
	struct sum_of_parts *sums;
	/* One for each shape. */
	struct tally *ended_samples;
	struct mark *marks;
	struct tally *warmup; /* NULL if there was none */
	struct miss_counts *counts;
};

static int start_stream(struct simulator *sim, const struct group *group, bool no_write_allocate)
{
	struct stream *stream = calloc(1, sizeof(*stream));

	if (!stream)
		return -ENOMEM;
	stream->line_shift = __builtin_ctz(group->line);
	stream->no_write_allocate = no_write_allocate;
	stream->groups = group;
	stream->engines = &sim->engines[sim->engine_cnt];
	sim->streams[sim->stream_cnt++] = stream;
	return 0;
}

/* Returns what runs in place of the engine @real under @duty, or NULL if nothing does. */
static const struct engine_ops *ops_for(const struct engine_ops *real, enum duty duty)
{
	switch (duty) {
	case DUTY_WHOLE:
		return real;
	case DUTY_SEAM:
		return &repair_engine_ops;
	case DUTY_REST:
		return engine_ops__can_partition(real) ? NULL : real;
	default:
		return engine_ops__can_partition(real) ? &worker_engine_ops : NULL;
	}
}

static int start_engine(struct simulator *sim, const struct group *group,
			const struct simulator_opts *opts)
{
	struct engine *eng = &sim->engines[sim->engine_cnt];

	if ((!sim->engine_cnt || group[-1].line != group->line) &&
	    start_stream(sim, group, opts->no_write_allocate))
		return -ENOMEM;
	sim->streams[sim->stream_cnt - 1]->engine_cnt++;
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

/* Keeps the first error, and returns it. */
static int note_error(struct simulator *sim, int err)
{
	if (!sim->err)
		sim->err = err;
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
	if (sim->duty == DUTY_SEAM || sim->stream_cnt > 1 ||
	    all_bits > UINT64_MAX >> sim->streams[0]->line_shift)
		return note_error(sim, -EINVAL);
	return simulator__feed_own_lines(sim, lines, cnt);
}

static struct stream *stream_for(const struct simulator *sim, uint32_t line)
{
	for (size_t i = 0; i < sim->stream_cnt; i++) {
		if (sim->streams[i]->groups->line == line)
			return sim->streams[i];
	}
	return NULL;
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

bool simulator__can_cut(const struct simulator *sim, size_t cache_index)
{
	return cache_index < sim->cache_cnt &&
	       engine_ops__can_partition(sim->group_of_cache[cache_index]->ops);
}

/* A hash of all that decides the layout and the meaning of what is packed. */
static uint64_t fingerprint_of(const struct simulator *sim)
{
	uint64_t hash = hash_in(sim->plan.group_cnt, sim->counts_only_misses);

	for (size_t i = 0; i < sim->engine_cnt; i++) {
		const struct group *group = &sim->plan.groups[i];
		const struct engine *eng = &sim->engines[i];
		const uint64_t values[] = {
			group->line,
			group->policy,
			group->cnt,
			group->sampler.shift,
			group->sampler.sets,
			group->sampler.part,
			eng->no_write_allocate,
			eng->skips_repair,
			engine_ops__can_partition(group->ops),
		};

		for (size_t at = 0; at < sizeof(values) / sizeof(values[0]); at++)
			hash = hash_in(hash, values[at]);
		for (size_t at = 0; at < group->cnt; at++)
			hash = hash_in(hash_in(hash, eng->shapes[at].sets), eng->shapes[at].ways);
	}
	return hash;
}

int simulator__pack(struct simulator *sim, struct parcel *parcel)
{
	const struct envelope envelope = { .fingerprint = fingerprint_of(sim),
					   .duty = sim->duty,
					   .fed_cnt = sim->fed_cnt };
	bool is_rest = sim->duty == DUTY_REST;
	size_t start = parcel->len;

	if (sim->err)
		return sim->err;
	if (sim->duty == DUTY_WHOLE || sim->duty == DUTY_SEAM)
		return -EINVAL;

	parcel__put(parcel, &envelope, sizeof(envelope));
	/* The partitions count the references, so the rest must not count them again. */
	for (size_t i = 0; !is_rest && i < sim->stream_cnt; i++)
		parcel__put(parcel, &sim->streams[i]->counts, sizeof(struct ref_counts));
	for (struct engine *eng = sim->engines; eng < sim->engines + sim->engine_cnt; eng++) {
		if (eng->ops &&
		    (is_rest ? engine__pack_totals(eng, parcel) : worker__pack(eng, parcel)))
			parcel->has_failed = true;
	}
	if (parcel->has_failed)
		return -ENOMEM;
	envelope__seal(parcel, start);
	return 0;
}

/* Notes that the contents of @envelope are being joined. Returns false if they are out of turn. */
static bool admit(struct joined *joined, const struct envelope *envelope)
{
	if (envelope->duty == DUTY_REST) {
		if (joined->has_rest)
			return false;
		joined->has_rest = true;
		joined->rest_fed_cnt = envelope->fed_cnt;
		return true;
	}
	if (envelope->duty == DUTY_FIRST_PIECE && joined->has_partition)
		return false;
	joined->has_partition = true;
	joined->partition_fed_cnt += envelope->fed_cnt;
	return true;
}

int simulator__join(struct simulator *sim, struct parcel *parcel)
{
	struct envelope envelope;
	bool is_rest;

	if (sim->err)
		return sim->err;
	if (sim->duty != DUTY_SEAM || !envelope__open(parcel, &envelope) ||
	    envelope.fingerprint != fingerprint_of(sim) || !admit(&sim->joined, &envelope))
		return note_error(sim, -EINVAL);

	is_rest = envelope.duty == DUTY_REST;
	for (size_t i = 0; !is_rest && i < sim->stream_cnt; i++) {
		struct ref_counts counts;

		parcel__take(parcel, &counts, sizeof(counts));
		simulator__add_dropped(sim, sim->streams[i]->groups->line, &counts);
	}
	for (struct engine *eng = sim->engines; !sim->err && eng < sim->engines + sim->engine_cnt;
	     eng++) {
		if (ops_for(eng->real_ops, (enum duty)envelope.duty))
			sim->err = is_rest ? repair__add_totals(eng, parcel)
					   : repair__add_partition(eng, parcel);
	}
	return sim->err;
}

/* Leaves the totals of one engine's shapes in sim->counts, and returns the references so far. */
static uint64_t read_totals(struct simulator *sim, size_t index)
{
	const struct group *group = &sim->plan.groups[index];
	const struct stream *stream = stream_for(sim, group->line);
	double weight = (double)(1ULL << group->sampler.shift);
	uint64_t refs = 0;

	for (int kind = 0; kind < REF_FIRST_ORDER; kind++)
		refs += stream->counts.of_kind[kind];
	sim->engines[index].ops->count(&sim->engines[index], sim->counts);
	for (struct miss_counts *counts = sim->counts; counts < sim->counts + group->cnt; counts++)
		*counts = (struct miss_counts){ counts->misses * weight, counts->low * weight,
						counts->high * weight };
	return refs;
}

/* Brings the tallies of one engine's shapes up to now, as if the sample ended here. */
static uint64_t end_sample(struct simulator *sim, size_t index, struct tally *tallies)
{
	const struct group *group = &sim->plan.groups[index];
	uint64_t refs = read_totals(sim, index);

	for (size_t i = 0; i < group->cnt; i++) {
		const struct mark *mark = &sim->marks[group->first + i];
		const struct miss_counts *counts = &sim->counts[i];
		struct miss_counts own = { counts->misses - mark->counts.misses,
					   counts->low - mark->counts.low,
					   counts->high - mark->counts.high };
		struct tally *tally = &tallies[group->first + i];

		tally->refs = refs;
		if (sim->engines[index].skips_repair)
			tally->undecided = counts->misses - counts->low;
		/* Before the first gap nothing is unknown, and not every engine keeps bounds. */
		else if (!sim->has_gaps)
			own.low = own.high = own.misses;
		tally__add_run(tally, refs - mark->refs, &own, sim->sample_weight);
	}
	return refs;
}

static void set_marks(struct simulator *sim, size_t index, uint64_t refs)
{
	const struct group *group = &sim->plan.groups[index];

	for (size_t i = 0; i < group->cnt; i++)
		sim->marks[group->first + i] = (struct mark){ refs, sim->counts[i] };
}

/* The error across the parts of a sampling cannot be combined with that across samples. */
static bool can_have_gaps(const struct simulator *sim)
{
	return sim->duty == DUTY_WHOLE && sim->plan.shape_cnt == sim->cache_cnt;
}

void simulator__gap(struct simulator *sim)
{
	if (note_error(sim, can_have_gaps(sim) ? 0 : -ENOTSUP))
		return;
	for (size_t i = 0; i < sim->engine_cnt; i++) {
		set_marks(sim, i, end_sample(sim, i, sim->ended_samples));
		sim->engines[i].ops->gap(&sim->engines[i]);
	}
	sim->has_gaps = true;
	sim->sample_weight = 1;
}

void simulator__weigh_rest(struct simulator *sim, double weight)
{
	bool is_valid = sim->has_gaps && isfinite(weight) && weight >= 0;

	if (note_error(sim, is_valid ? 0 : -EINVAL))
		return;
	for (size_t i = 0; i < sim->engine_cnt; i++)
		set_marks(sim, i, read_totals(sim, i));
	sim->sample_weight = weight;
}

static int fill_traffic(struct simulator *sim, size_t index, struct tally *tallies)
{
	const struct group *group = &sim->plan.groups[index];
	const struct stream *stream = stream_for(sim, group->line);
	struct cache_stats *all_stats = calloc(group->cnt, sizeof(*all_stats));
	int err = all_stats ? sim->engines[index].ops->stats(&sim->engines[index], all_stats)
			    : -ENOMEM;

	for (size_t i = 0; !err && i < group->cnt; i++) {
		struct tally *tally = &tallies[group->first + i];

		traffic__fill(tally->ledger, &(struct traffic_sources){
						     &stream->counts, &all_stats[i], tally->weight,
						     group->line, stream->no_write_allocate });
		tally->ledger_cnt = LEDGER_CNT;
	}
	free(all_stats);
	return err;
}

/* Returns a tally for each shape since the very start, to free(); NULL if memory is short. */
static struct tally *tally_shapes(struct simulator *sim, bool with_ledgers)
{
	struct tally *tallies = calloc(sim->plan.shape_cnt, sizeof(*tallies));

	if (!tallies)
		return NULL;
	memcpy(tallies, sim->ended_samples, sim->plan.shape_cnt * sizeof(*tallies));
	for (size_t i = 0; i < sim->engine_cnt; i++) {
		end_sample(sim, i, tallies);
		if (with_ledgers && !sim->counts_only_misses && sim->engines[i].real_ops->stats &&
		    !sim->engines[i].skips_repair && fill_traffic(sim, i, tallies)) {
			free(tallies);
			return NULL;
		}
	}
	return tallies;
}

int simulator__end_warmup(struct simulator *sim)
{
	if (note_error(sim, sim->duty == DUTY_WHOLE ? 0 : -ENOTSUP))
		return sim->err;
	/* Sums of squares over samples can be subtracted only between two samples. */
	if (sim->has_gaps) {
		double weight = sim->sample_weight;

		simulator__gap(sim);
		sim->sample_weight = weight;
	}
	free(sim->warmup);
	sim->warmup = tally_shapes(sim, true);
	return note_error(sim, sim->warmup ? 0 : -ENOMEM);
}

static void leave_out_warmup(struct tally *tally, const struct tally *warmup)
{
	tally__subtract(tally, warmup);
	for (int entry = 0; entry < LEDGER_DIRTY_AT_END; entry++)
		tally->ledger[entry] -= warmup->ledger[entry];
}

/* Each part estimates the whole, so the answer is their mean. */
static void average_parts(struct tally *tally, const struct sum_of_parts *sum, uint64_t line)
{
	tally->error_across_parts =
		error_across_parts(sum->cnt, tally->counts.misses, sum->squares);
	tally->refs /= sum->cnt;
	tally->counts.misses /= sum->cnt;
	tally->undecided /= sum->cnt;
	tally->weight /= sum->cnt;
	tally->kept_lines *= sum->cnt;
	for (int entry = 0; entry < LEDGER_CNT; entry++)
		tally->ledger[entry] =
			(int64_t)tally->ledger[entry] > 0 ? tally->ledger[entry] / sum->cnt : 0;
	tally->ledger[LEDGER_BYTES_TO_MEMORY] += tally->ledger[LEDGER_DIRTY_AT_END] * line;
}

/*
 * Does it know the counts of every cache? A worker never does, and the repair only when it has all.
 */
static bool has_all_counts(const struct simulator *sim)
{
	const struct joined *joined = &sim->joined;

	if (sim->duty != DUTY_SEAM)
		return sim->duty == DUTY_WHOLE;
	for (size_t i = 0; i < sim->engine_cnt; i++) {
		if (!engine_ops__can_partition(sim->engines[i].real_ops))
			return joined->rest_fed_cnt == joined->partition_fed_cnt;
	}
	return true;
}

/* Keeps the tally of an input with gaps from claiming more than is known. */
static void qualify(struct tally *tally, const struct stream *stream)
{
	/* With references but no sample that counts, it would pass for exact. */
	if (!tally->runs)
		tally->refs = 0;
	/* The engines' bounds take no account of deleted lines. */
	if (stream->has_deletions) {
		tally->counts.low = 0;
		tally->counts.high = tally->counted_refs;
	}
}

int simulator__tally(struct simulator *sim, bool with_ledgers, struct tally *out)
{
	struct tally *parts;

	if (sim->err)
		return sim->err;
	if (!has_all_counts(sim))
		return -EINVAL;
	parts = tally_shapes(sim, with_ledgers);
	if (!parts)
		return -ENOMEM;
	memset(sim->sums, 0, sim->cache_cnt * sizeof(*sim->sums));
	for (size_t i = 0; i < sim->plan.shape_cnt; i++) {
		size_t index = sim->plan.cache_index[i];

		if (sim->warmup)
			leave_out_warmup(&parts[i], &sim->warmup[i]);
		if (sim->has_gaps)
			qualify(&parts[i], sim->streams[0]);
		else
			parts[i].runs = 0;
		sim->sums[index].squares += parts[i].counts.misses * parts[i].counts.misses;
		if (sim->sums[index].cnt++)
			tally__add(&out[index], &parts[i]);
		else
			out[index] = parts[i];
	}
	for (size_t i = 0; i < sim->cache_cnt; i++)
		average_parts(&out[i], &sim->sums[i], sim->group_of_cache[i]->line);
	free(parts);
	return 0;
}

double simulator__memory(const struct simulator *sim, double line_cnt)
{
	const struct group *groups = sim->plan.groups;
	double bytes = 0;

	for (const struct group *group = groups; group < groups + sim->plan.group_cnt; group++)
		bytes += group->ops->memory(&sim->plan.shapes[group->first], group->cnt,
					    line_cnt / (double)(1ULL << group->sampler.shift));
	return bytes;
}

const char *simulator__engine(const struct simulator *sim, size_t cache_index)
{
	return cache_index < sim->cache_cnt ? sim->group_of_cache[cache_index]->ops->name : NULL;
}

struct engine *simulator__engine_of(struct simulator *sim, size_t cache_index)
{
	return &sim->engines[sim->group_of_cache[cache_index] - sim->plan.groups];
}

uint64_t simulator__tag_checks(const struct simulator *sim)
{
	uint64_t checks = 0;

	for (size_t i = 0; i < sim->engine_cnt; i++)
		checks += sim->engines[i].tag_checks;
	return checks;
}

unsigned int simulator__code_paths(const struct simulator *sim)
{
	unsigned int paths = 0;

	for (size_t i = 0; i < sim->engine_cnt; i++)
		paths |= sim->engines[i].code_paths;
	return paths;
}
