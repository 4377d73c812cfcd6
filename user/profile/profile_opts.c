// SPDX-License-Identifier: GPL-2.0
/* Checks that the engines can answer a request, before any reference is collected or read. */
#include <errno.h>
#include <inttypes.h>
#include <string.h>

#include "coherent.h"
#include "machines.h"
#include "sim/core/private.h"
#include "sim/reduce/filtered_sim.h"
#include "user/base/base.h"
#include "user/base/message.h"

/* With the ring buffer and the program itself, one profile stays under 64 MiB. */
#define SAMPLED_MEMORY (45 * MIB)

_Static_assert(ARRAY_SIZE(((struct cache_list *)0)->caches) <= SIMULATOR_MAX_CACHES,
	       "a full list must fit");

/* A recording gets the memory that it had live, and so the very same results. */
struct study_opts profile_opts__study(const struct profile_opts *opts)
{
	struct study_opts study = opts->study;

	/* The rules apply to the first level, and the traffic counts tell write-backs from misses.
	 */
	if (profile_opts__feeds_below(opts)) {
		study = (struct study_opts){ .simulator = opts->study.simulator };
		study.simulator.no_write_allocate = false;
	}
	study.simulator.caches = opts->list->caches;
	study.simulator.cache_cnt = opts->list->total_cnt;
	study.has_gaps = study.simulator.samples_to_fit = mode__has_gaps(opts->mode);
	if (mode__has_gaps(opts->mode) && !study.simulator.memory_bytes)
		study.simulator.memory_bytes = SAMPLED_MEMORY;
	reduction__adapt(&opts->reduction, &study);
	return study;
}

unsigned int profile_opts__core_cnt(const struct profile_opts *opts)
{
	const struct models *models = &opts->list->models;

	return models->hides_caches ? models->of->core_cnt : models->core_cnt;
}

unsigned int profile_opts__sharers(const struct profile_opts *opts, size_t index)
{
	const struct cache_list *list = opts->list;
	const struct machine *machine = &list->machine;

	if (list->models.is_private)
		return 1;
	/* These two rules count the references of all threads at once. */
	if (opts->study.warmup || opts->study.flush_every || index >= list->cnt)
		return 0;
	if (list->models.hides_caches)
		return !index && list->models.of->level_cnt ? list->models.of->levels->sharers : 0;
	for (size_t i = 0; list->has_own_caches && opts->mode != MODE_TRACE && i < machine->cnt;
	     i++) {
		if (cache__equal(&machine->caches[i].cache, &list->caches[index]))
			return machine->caches[i].sharers;
	}
	return 0;
}

bool profile_opts__takes_pieces(const struct profile_opts *opts)
{
	const struct study_opts study = profile_opts__study(opts);
	const struct cache_list *list = opts->list;

	/* The windows are placed for a whole process, and would not do for one core's copy. */
	for (size_t i = 0; i < list->cnt; i++) {
		if (profile_opts__sharers(opts, i) && !filtered_sim__keeps_exact(&list->caches[i]))
			return false;
	}
	return opts->mode == MODE_EXACT && !opts->by && !profile_opts__merges(opts) &&
	       !models__are_given(&list->models) && study_opts__filters(&study);
}

static int check_reduction(const struct profile_opts *opts)
{
	const struct reduction *reduction = &opts->reduction;
	uint32_t lines = reduction->lines;

	for (size_t i = 0; i < opts->list->total_cnt; i++) {
		const struct cache *cache = &opts->list->caches[i];
		const char *objection =
			reduction__objection(reduction, &opts->study, opts->protocol, cache);

		if (objection)
			return fail(
				-EINVAL,
				"this recording was reduced for %" PRIu64
				" sets of %s%u-byte lines, and would be wrong for %s: %s; choose other caches, or use the whole trace",
				reduction->sets, lines & (lines - 1) ? "at least " : "",
				lines & -lines, cache_label(cache).text, objection);
	}
	return 0;
}

static int check_breakdown(const struct profile_opts *opts)
{
	if (opts->by && (opts->study.is_split || opts->study.simulator.no_write_allocate))
		return fail(
			-EINVAL,
			"--by follows one cache that allocates on writes; leave out --split and --no-write-allocate");
	if (opts->by == BY_STACK && opts->protocol)
		return fail(
			-EINVAL,
			"--by stack does not go with --protocol; use --by function or --by line");
	if (opts->by && opts->reduction.method)
		return fail(-EINVAL, "--by needs every reference; use the whole trace");
	if (opts->by && opts->by != BY_THREAD && opts->mode == MODE_TRACE)
		return fail(
			-EINVAL,
			"--by needs names, which only a live process has; record one with --record");
	return 0;
}

static int check_policies(const struct profile_opts *opts)
{
	for (size_t i = 0; i < opts->list->cnt; i++) {
		if (opts->list->caches[i].policy != POLICY_OPT)
			continue;
		if (!opts->is_from_file || mode__has_gaps(opts->mode))
			return fail(
				-EINVAL,
				"opt needs every reference, from a file; give sim a trace, or a recording made with --exact");
		if (opts->study.simulator.no_write_allocate)
			return fail(
				-EINVAL,
				"opt loads every line that misses; leave out --no-write-allocate");
	}
	return 0;
}

unsigned int profile_opts__symbol_kinds(const struct profile_opts *opts)
{
	return breakdown__symbol_kinds(opts->by) |
	       (opts->protocol ? 1U << SYMBOL_CODE | 1U << SYMBOL_DATA : 0);
}

static bool is_engine_used(const struct profile_opts *opts, const struct study *study)
{
	for (size_t i = 0; i < opts->list->cnt; i++) {
		if (strcmp(study__engine(study, i), opts->study.simulator.engine) == 0)
			return true;
	}
	return false;
}

/* The engines are built once and thrown away, which is the only sure way to know. */
static int check_engines(const struct profile_opts *opts)
{
	const struct study_opts study_opts = profile_opts__study(opts);
	const char *engine = study_opts.simulator.engine;
	struct study *study;
	int err = study__new(&study_opts, &study);

	if (err == -E2BIG)
		return fail(
			err,
			"these caches need more than %s of memory, or have over 254 numbers of ways; ask for fewer or smaller ones%s",
			size_label(study_opts.simulator.memory_bytes).text,
			opts->is_from_file ? ", or raise --memory" : "");
	if (err)
		return fail(err, "cannot set up the caches: %s", strerror(-err));
	if (engine && !is_engine_used(opts, study))
		err = fail(-EINVAL,
			   "the %s engine can take none of these caches; leave --engine out",
			   engine);
	study__free(study);
	return err;
}

int profile_opts__check(const struct profile_opts *opts)
{
	if (check_reduction(opts) || check_breakdown(opts) || check_policies(opts) ||
	    machines__check(opts) || coherent__check(opts))
		return -EINVAL;
	return opts->protocol ? 0 : check_engines(opts);
}

size_t profile_opts__partitioned_cnt(const struct profile_opts *opts)
{
	const struct study_opts study_opts = profile_opts__study(opts);
	struct study *study;
	size_t cnt = 0;

	if (study__new(&study_opts, &study))
		return 0;
	for (size_t i = 0; i < opts->list->total_cnt; i++)
		cnt += study__can_cut(study, i);
	study__free(study);
	return cnt;
}
