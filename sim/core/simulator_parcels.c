// SPDX-License-Identifier: GPL-2.0
/*
 * A simulator's part in time partitioning: a worker packs its engines' results into a parcel, and
 * the repair checks each parcel and joins it to those before. It can pack the outcome in turn.
 */
#include <errno.h>

#include "sim/partition/envelope.h"
#include "simulator_state.h"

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
			eng->weighs_objects,
			eng->seed,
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

/* A repair passes for the worker of one long partition. Returns false if there is nothing to pack.
 */
static bool describe(const struct simulator *sim, struct envelope *out)
{
	const struct joined *joined = &sim->joined;

	*out = (struct envelope){ .fingerprint = fingerprint_of(sim),
				  .duty = sim->duty,
				  .fed_cnt = sim->fed_cnt };
	if (sim->duty != DUTY_SEAM)
		return sim->duty != DUTY_WHOLE;
	out->duty = joined->has_first ? DUTY_FIRST_PIECE : DUTY_LATER_PIECE;
	out->fed_cnt = joined->partition_fed_cnt;
	return joined->has_partition && !joined->has_rest;
}

int simulator__pack(struct simulator *sim, struct parcel *parcel)
{
	size_t start = parcel->len;
	struct envelope envelope;

	if (drain_engines(sim))
		return sim->err;
	if (!describe(sim, &envelope))
		return -EINVAL;

	parcel__put(parcel, &envelope, sizeof(envelope));
	/* The partitions count the references, so the rest must not count them again. */
	for (size_t i = 0; sim->duty != DUTY_REST && i < sim->stream_cnt; i++)
		parcel__put(parcel, &sim->streams[i]->counts, sizeof(struct ref_counts));
	for (struct engine *eng = sim->engines; eng < sim->engines + sim->engine_cnt; eng++) {
		if (!ops_for(eng->real_ops, (enum duty)envelope.duty))
			continue;
		if (sim->duty == DUTY_SEAM)
			repair__pack(eng, parcel);
		else if (engine__pack(eng, parcel))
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
	joined->has_first |= envelope->duty == DUTY_FIRST_PIECE;
	joined->partition_fed_cnt += envelope->fed_cnt;
	return true;
}

static int join_engine(void *ctx, size_t index)
{
	struct simulator *sim = ctx;

	return repair__join(&sim->engines[index], sim->pool);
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
			sim->err = repair__receive(eng, parcel);
	}
	if (!sim->err && !is_rest)
		sim->err = thread_pool__for_each(sim->pool, sim->engine_cnt, join_engine, sim);
	return sim->err;
}
