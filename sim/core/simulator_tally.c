// SPDX-License-Identifier: GPL-2.0
/*
 * Turns the running totals of a simulator's engines into a tally for each cache.
 *
 * Engines know nothing of weights or warm-ups. They only count, and this file takes differences: a
 * mark holds the totals at the start of the present sample, and a warm-up is a tally to subtract. A
 * cache under set or spatial sampling is simulated as several shapes, one for each part of its
 * sample, whose tallies are averaged.
 */
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "simulator_state.h"
#include "traffic.h"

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
	for (size_t i = 0; i < sim->engine_cnt; i++) {
		if (!sim->engines[i].real_ops->gap)
			return false;
	}
	return sim->duty == DUTY_WHOLE && sim->plan.shape_cnt == sim->cache_cnt;
}

void simulator__gap(struct simulator *sim)
{
	if (drain_engines(sim) || note_error(sim, can_have_gaps(sim) ? 0 : -ENOTSUP))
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

	if (drain_engines(sim) || note_error(sim, is_valid ? 0 : -EINVAL))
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
		tally->requested_bytes = all_stats[i].objects.requested;
		tally->missed_bytes = all_stats[i].objects.missed;
		tally->dirty_bytes = all_stats[i].objects.dirty;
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
	if (drain_engines(sim) || note_error(sim, sim->duty == DUTY_WHOLE ? 0 : -ENOTSUP))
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
	tally->requested_bytes -= warmup->requested_bytes;
	tally->missed_bytes -= warmup->missed_bytes;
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
	tally->ledger[LEDGER_BYTES_TO_MEMORY] +=
		tally->dirty_bytes ? tally->dirty_bytes : tally->ledger[LEDGER_DIRTY_AT_END] * line;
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

	if (drain_engines(sim))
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
