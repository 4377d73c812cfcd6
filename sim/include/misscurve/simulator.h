/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A simulator takes any list of caches through one pass over a stream of references. It gives each
 * cache to the fastest engine that can simulate it, and lets caches share an engine where they can:
 * all LRU caches of one set count, for instance, follow from one stack distance.
 *
 * Make one with simulator__new(), call simulator__feed() as often as needed, and read the results
 * with simulator__tally() at any time. The caches start empty, write back, and by default allocate
 * on writes. The input is either whole, or a series of samples, each begun by simulator__gap().
 * tally.h explains the bounds that follow from gaps, and duty.h how to simulate one trace on many
 * CPUs.
 *
 * A call that changes the simulator and fails leaves its counts void. It keeps that first error,
 * and every later call that returns int returns it. This is also how a function that returns
 * nothing reports a misuse. A simulator is for one thread at a time, and starts none.
 */
#ifndef SIM_SIMULATOR_H
#define SIM_SIMULATOR_H

#include "duty.h"
#include "parcel.h"
#include "ref.h"
#include "sampling.h"
#include "simd.h"
#include "tally.h"

#define SIMULATOR_MAX_CACHES 8192
#define SIMULATOR_MIN_EPSILON 1e-9
#define SIMULATOR_MAX_EPSILON 0.5

struct simulator;

/* Zero selects the default. */
struct simulator_opts {
	const struct cache *caches; /* they are copied, and one may be there twice */
	size_t cache_cnt; /* from 1 to SIMULATOR_MAX_CACHES */
	/*
	 * NULL, or a name from simulator__engine_name(). That engine gets all the caches that it
	 * can simulate, and the others go to the fastest.
	 */
	const char *engine;

	/*
	 * Each cache is estimated by the first of these that suits it, and is exact if neither
	 * does. If any cache is estimated so, the input can have no gaps.
	 */
	struct sampling line_sampling;
	struct sampling set_sampling;

	/*
	 * The limit on the engines' memory, 1 GiB by default. With samples_to_fit, the largest
	 * caches are sampled until no input can take the engines past it, and gaps are allowed.
	 * Without, it limits only what they take at the start.
	 */
	size_t memory_bytes;
	bool samples_to_fit;

	bool no_write_allocate; /* a write that misses goes to memory, and loads no line */
	bool counts_only_misses; /* it is faster, and its tallies have no traffic counts */
	enum simd simd;

	enum duty duty;
	/*
	 * With time partitioning, leaves the counts of the partitions as they are. The caches that
	 * were partitioned then have bounds, and no traffic counts.
	 */
	bool skips_repair;

	/*
	 * Each reference asks for one object: its address is the object's name, and its size is
	 * what the object takes of the cache. An object keeps the size with which it came in, and
	 * one that is larger than the cache displaces nothing. The caches must be fully
	 * associative, with lines of 1, and not POLICY_RANDOM; and there can be no sampling.
	 */
	bool weighs_objects;
	uint64_t seed; /* for POLICY_RANDOM_FILL */
	/*
	 * Zhou's epsilon, for POLICY_RANDOM: a line is forgotten once its chance to be in the cache
	 * is below this. It is from SIMULATOR_MIN_EPSILON to SIMULATOR_MAX_EPSILON, 0.001 by
	 * default.
	 */
	double epsilon;
};

/* Returns a static string that says why @opts is invalid, or NULL. It does not check memory. */
const char *simulator__flaw(const struct simulator_opts *opts);

/*
 * Returns 0, -ENOMEM, or:
 *
 * - -E2BIG if there are too many caches, if over 254 set-associative LRU caches have the same set
 *   count and line size, or if the caches cannot fit into `memory_bytes`;
 * - -EINVAL for any other flaw in @opts, such as an unknown engine.
 */
int simulator__new(const struct simulator_opts *opts, struct simulator **out);
void simulator__free(struct simulator *sim);

/*
 * Simulates @cnt references. How the input is split between calls makes no difference. Returns 0;
 * -EINVAL for an unknown kind, or under DUTY_SEAM; -ENOTSUP for a maintenance operation in a
 * partition; or -ENOMEM.
 */
int simulator__feed(struct simulator *sim, const struct ref *refs, size_t cnt);

/*
 * Simulates reads of @cnt lines, given by their numbers. Returns 0; -EINVAL if the caches differ in
 * their line size, if a number lies beyond the address space, with `weighs_objects`, or under
 * DUTY_SEAM; or -ENOMEM.
 */
int simulator__feed_lines(struct simulator *sim, const uint64_t *lines, size_t cnt);

/*
 * Counts references that a filter or a sampling has removed from the input, for the caches with
 * lines of @line bytes, if there are any. They add to the references, and not to the misses.
 */
void simulator__add_dropped(struct simulator *sim, uint32_t line, const struct ref_counts *dropped);

/*
 * Says that references are missing here, and begins a sample with a weight of 1. The caches keep
 * their contents. References before the first gap form a sample in which nothing is unknown. If an
 * input has both gaps and REF_INVALIDATE, its bounds are 0 and 1.
 *
 * The error is -ENOTSUP unless `duty` is DUTY_WHOLE, or if `line_sampling` or `set_sampling` suits
 * any cache, or if one is POLICY_OPT.
 */
void simulator__gap(struct simulator *sim);

/*
 * Says that the present sample has so far only warmed the caches, and that each reference in the
 * rest of it counts @weight times. While no sample has counted, a tally has no references. The
 * error is -EINVAL before the first gap, or if @weight is negative or not finite.
 */
void simulator__weigh_rest(struct simulator *sim, double weight);

/*
 * Forgets the counts so far, and keeps what the caches hold. Returns 0; -ENOTSUP unless `duty` is
 * DUTY_WHOLE; or -ENOMEM.
 */
int simulator__end_warmup(struct simulator *sim);

/*
 * Writes `cache_cnt` tallies to @out, in the order of `caches`. Feeding can go on afterwards. With
 * @with_ledgers, LRU and FIFO caches also get their traffic counts, which takes a look at every
 * line that they hold.
 *
 * Returns 0 or -ENOMEM. It returns -EINVAL for a worker and for DUTY_REST; and for DUTY_SEAM if a
 * cache needs the rest, until the rest and the partitions that have been joined were fed equally
 * many references. Its own errors do not void the counts.
 */
int simulator__tally(struct simulator *sim, bool with_ledgers, struct tally *out);

/* Can this cache be partitioned in time? False if it needs DUTY_REST, or does not exist. */
bool simulator__can_cut(const struct simulator *sim, size_t cache_index);
/*
 * Appends the results of a worker, of the rest, or of a repair to @parcel. Returns 0; -EINVAL under
 * DUTY_WHOLE, and for a repair that has joined the rest or no partition; or -ENOMEM, after which
 * the parcel is void, but the counts are not.
 */
int simulator__pack(struct simulator *sim, struct parcel *parcel);
/*
 * Takes what one simulator__pack() wrote from @parcel, which the caller still owns. Returns 0 or
 * -ENOMEM. It returns -EINVAL unless `duty` is DUTY_SEAM; if the parcel is damaged, short, or from
 * a simulator with other options; for a first partition after any other; and for a second rest.
 */
int simulator__join(struct simulator *sim, struct parcel *parcel);

/* Returns the most bytes that the engines use for an input of @line_cnt different lines. */
double simulator__memory(const struct simulator *sim, double line_cnt);

/* Returns the name of a cache's engine, a static string; or NULL if there is no such cache. */
const char *simulator__engine(const struct simulator *sim, size_t cache_index);
/* Returns the name of engine number @index, from 0, as a static string; or NULL after the last. */
const char *simulator__engine_name(size_t index);

/* Returns how many tags the set-associative engines have compared, except in vector code. */
uint64_t simulator__tag_checks(const struct simulator *sim);

#endif
