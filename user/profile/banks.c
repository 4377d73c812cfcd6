// SPDX-License-Identifier: GPL-2.0
/* Sorts a list's caches into banks by line size, and takes each reference to its banks. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "banks.h"
#include "sim/coherence/shared_pool.h"
#include "user/base/base.h"

#define REFS_PER_BATCH 1024
#define MAX_LINE_SIZES 31

enum side {
	SIDE_DATA, /* and the fetches, unless the caches are split */
	SIDE_INSTR,
	SIDE_CNT,
};

struct banks {
	const struct profile_opts *opts;
	size_t cnt;
	struct bank {
		uint32_t line;
		struct multiprocessor *sides[SIDE_CNT];
	} of[MAX_LINE_SIZES];
	/* For each cache of the list: */
	struct place_in_bank {
		const struct bank *bank;
		size_t index;
	} places[];
};

enum coherence_engine coherence_engine__named(const char *name)
{
	enum coherence_engine engine = COHERENCE_ENGINE_CNT - 1;

	while (engine && (!name || strcmp(name, coherence_engine__name(engine)) != 0))
		engine--;
	return engine;
}

/* The options for the caches with that @line, which it copies to @room. */
static struct multiprocessor_opts opts_for(const struct profile_opts *opts, uint32_t line,
					   struct cache *room)
{
	struct multiprocessor_opts bank = {
		.caches = room,
		.protocol = opts->protocol,
		.engine = coherence_engine__named(opts->study.simulator.engine),
		.jobs = opts->jobs,
		.memory_bytes = opts->study.simulator.memory_bytes,
	};

	for (size_t i = 0; i < opts->list->cnt; i++) {
		if (opts->list->caches[i].line == line)
			room[bank.cache_cnt++] = opts->list->caches[i];
	}
	return bank;
}

const char *banks__flaw(const struct profile_opts *opts)
{
	struct cache room[MAX_CACHES];

	for (unsigned int shift = 0; shift < MAX_LINE_SIZES; shift++) {
		const struct multiprocessor_opts bank = opts_for(opts, 1U << shift, room);

		if (bank.cache_cnt && multiprocessor__flaw(&bank))
			return multiprocessor__flaw(&bank);
	}
	return NULL;
}

static size_t side_cnt(const struct banks *banks)
{
	return banks->opts->study.is_split ? SIDE_CNT : 1;
}

static int add_bank(struct banks *banks, uint32_t line)
{
	const struct cache_list *list = banks->opts->list;
	struct bank *bank = &banks->of[banks->cnt++];
	struct cache room[MAX_CACHES];
	const struct multiprocessor_opts opts = opts_for(banks->opts, line, room);
	int err = 0;

	bank->line = line;
	for (size_t i = 0, index = 0; i < list->cnt; i++) {
		if (list->caches[i].line == line)
			banks->places[i] = (struct place_in_bank){ bank, index++ };
	}
	for (size_t side = 0; !err && side < side_cnt(banks); side++) {
		err = multiprocessor__new(&opts, &bank->sides[side]);
		if (!err && banks->opts->pool)
			multiprocessor__use_pool(bank->sides[side], banks->opts->pool);
	}
	return err;
}

int banks__new(const struct profile_opts *opts, struct banks **out)
{
	struct banks *banks = calloc(1, sizeof(*banks) + opts->list->cnt * sizeof(*banks->places));
	int err = 0;

	if (!banks)
		return -ENOMEM;
	banks->opts = opts;
	for (size_t i = 0; !err && i < opts->list->cnt; i++)
		err = banks->places[i].bank ? 0 : add_bank(banks, opts->list->caches[i].line);
	if (err)
		banks__free(banks);
	else
		*out = banks;
	return err;
}

/* Counts through every multiprocessor. Returns NULL after the last. */
static struct multiprocessor *machine_at(const struct banks *banks, size_t index)
{
	size_t bank = index / side_cnt(banks);

	return bank < banks->cnt ? banks->of[bank].sides[index % side_cnt(banks)] : NULL;
}

void banks__free(struct banks *banks)
{
	for (size_t i = 0; banks && i < banks->cnt * side_cnt(banks); i++)
		multiprocessor__free(machine_at(banks, i));
	free(banks);
}

/* A side may never hear of a thread, or hear late. So each is told of all, in their order. */
static int feed_side(struct multiprocessor *machine, enum side side, const struct ref *refs,
		     const uint32_t *tags, size_t cnt)
{
	uint32_t own_tags[REFS_PER_BATCH];
	struct ref own[REFS_PER_BATCH];
	size_t own_cnt = 0;

	for (size_t i = 0; i < cnt; i++) {
		if ((!i || refs[i].thread != refs[i - 1].thread) &&
		    multiprocessor__add_dropped(machine, refs[i].thread, 0, 0))
			return -ERANGE;
		own[own_cnt] = refs[i];
		own_tags[own_cnt] = tags ? tags[i] : 0;
		own_cnt += (refs[i].kind == REF_FETCH) == (side == SIDE_INSTR);
	}
	return multiprocessor__feed(machine, own, own_tags, own_cnt);
}

int banks__feed(struct banks *banks, const struct ref *refs, const uint32_t *tags, size_t cnt)
{
	struct multiprocessor *machine;
	int err = 0;

	for (size_t i = 0; !err && (machine = machine_at(banks, i)); i++) {
		if (side_cnt(banks) == 1)
			err = multiprocessor__feed(machine, refs, tags, cnt);
		for (size_t done = 0; !err && side_cnt(banks) > 1 && done < cnt;
		     done += REFS_PER_BATCH)
			err = feed_side(machine, i % SIDE_CNT, &refs[done],
					tags ? &tags[done] : NULL,
					lesser(cnt - done, REFS_PER_BATCH));
	}
	return err;
}

int banks__add_dropped(struct banks *banks, const struct dropped *dropped)
{
	int err = 0;

	for (const struct bank *bank = banks->of; !err && bank < banks->of + banks->cnt; bank++) {
		const uint64_t *cnts = dropped->by_line[__builtin_ctz(bank->line)].of_kind;

		err = multiprocessor__add_dropped(bank->sides[SIDE_DATA], dropped->thread,
						  cnts[REF_READ], cnts[REF_WRITE]);
	}
	return err;
}

void banks__end_thread(struct banks *banks, uint32_t thread)
{
	for (size_t i = 0; machine_at(banks, i); i++)
		multiprocessor__end_thread(machine_at(banks, i), thread);
}

int banks__settle(struct banks *banks)
{
	int err = 0;

	for (size_t i = 0; !err && machine_at(banks, i); i++)
		err = multiprocessor__settle(machine_at(banks, i));
	return err;
}

const struct multiprocessor *banks__first(const struct banks *banks)
{
	return banks->of->sides[SIDE_DATA];
}

/*
 * Writing through leaves the same lines in the same caches, but never a dirty one. Every write
 * takes the bus, and only a protocol that lets clean copies serve a miss still has transfers.
 */
static void write_through(struct cpu_counts *counts, enum protocol protocol)
{
	counts->of[CPU_UPGRADES] = counts->of[CPU_WRITES] - counts->of[CPU_WRITE_MISSES];
	counts->of[CPU_WRITEBACKS] = counts->of[CPU_WRITES_AVOIDED] = 0;
	if (protocol != PROTOCOL_MESI && protocol != PROTOCOL_FIREFLY)
		counts->of[CPU_TRANSFERS] = 0;
}

struct cpu_counts banks__counts(struct banks *banks, size_t cache_index, unsigned int cpu)
{
	const struct place_in_bank *place = &banks->places[cache_index];
	struct cpu_counts sum = { 0 };

	for (size_t side = 0; side < side_cnt(banks); side++) {
		const struct cpu_counts counts =
			multiprocessor__counts(place->bank->sides[side], place->index, cpu);

		cpu_counts__add(&sum, &counts, 1);
	}
	if (banks->opts->study.write_through_cnt)
		write_through(&sum, banks->opts->protocol);
	return sum;
}

enum coherence_engine banks__engine(const struct banks *banks, size_t cache_index)
{
	const struct place_in_bank *place = &banks->places[cache_index];

	return multiprocessor__engine(place->bank->sides[SIDE_DATA], place->index);
}

void banks__warp_stats(const struct banks *banks, uint64_t stats[WARP_STAT_CNT])
{
	memset(stats, 0, WARP_STAT_CNT * sizeof(*stats));
	for (size_t i = 0; machine_at(banks, i); i++) {
		uint64_t own[WARP_STAT_CNT];

		multiprocessor__warp_stats(machine_at(banks, i), own);
		for (int stat = 0; stat < WARP_STAT_CNT; stat++)
			stats[stat] += own[stat];
	}
}
