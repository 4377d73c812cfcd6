/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A study is a simulator with the rules of `misscurve sim` in front of it: which references count,
 * split caches, write-through ranges, a warm-up and periodic write-backs.
 *
 * Make one with study__new(), call study__feed() as often as needed, and read the results with
 * study__tally() at any time. A call that changes the study and fails leaves its counts void, and
 * every later call that returns int fails too. This is also how a function that returns nothing
 * reports a misuse. A study is for one thread at a time, and starts none.
 */
#ifndef SIM_STUDY_H
#define SIM_STUDY_H

#include "simulator.h"

#define MAX_WRITE_THROUGH_RANGES 64

enum ref_choice {
	REFS_ALL,
	REFS_DATA, /* reads and writes */
	REFS_INSTR, /* instruction fetches */
};

struct address_range {
	uint64_t first;
	uint64_t last; /* inclusive, and at least `first` */
};

/*
 * Zero selects the default. A maintenance operation passes every rule, and reaches both of a split
 * pair. `warmup` and `flush_every` count the records that `refs` chooses, however many lines they
 * touch, and are refused with time partitioning.
 */
struct study_opts {
	struct simulator_opts simulator;
	enum ref_choice refs;
	bool is_split; /* each cache twice, for instructions and for data; the tallies are summed */
	/* A write that starts in one of these becomes a REF_WRITE_THROUGH. */
	struct address_range write_through[MAX_WRITE_THROUGH_RANGES];
	size_t write_through_cnt; /* up to MAX_WRITE_THROUGH_RANGES */
	uint64_t warmup; /* references that fill the caches, and are not counted */
	uint64_t flush_every; /* all dirty lines are copied back after each so many references */
	/*
	 * Allows filtered simulation, which is several times as fast on a long input, and gives no
	 * traffic counts. Caches whose set count is a multiple of 64 stay exact. The others become
	 * estimates with bounds after about four million references, or at once if there are gaps.
	 *
	 * It is used only if all lines are of 64 bytes; every other cache of 256 KiB or more is
	 * fully associative, and LRU or random; and there is no rule, choice of references,
	 * sampling or time partitioning. Otherwise the study simulates in full. While it is in use,
	 * some calls below are restricted.
	 */
	bool takes_shortcut;
	bool has_gaps; /* study__gap() will be called; only filtered simulation needs to know */
};

struct study;

/* Returns a static string that says why @opts is invalid, or NULL. It does not check memory. */
const char *study__flaw(const struct study_opts *opts);

/*
 * Returns 0; -E2BIG if the caches are too many or do not fit, as for simulator__new(); -EINVAL for
 * any other flaw in @opts; or -ENOMEM. Each of a split pair may take `memory_bytes`.
 */
int study__new(const struct study_opts *opts, struct study **out);
void study__free(struct study *study);

/*
 * Applies the rules to @cnt references, and simulates them. Returns 0; -EINVAL for an unknown kind,
 * or under DUTY_SEAM; -ENOTSUP for a maintenance operation in a partition; or -ENOMEM. Filtered
 * simulation returns -ENOTSUP for any record but a reference of up to 64 bytes.
 */
int study__feed(struct study *study, const struct ref *refs, size_t cnt);

/*
 * Says that references are missing here, and begins a sample with a weight of 1. The error is
 * -ENOTSUP with time partitioning, or with a sampling that suits any cache; and -EINVAL in filtered
 * simulation without `has_gaps`.
 */
void study__gap(struct study *study);

/*
 * Says that the present sample has so far only warmed the caches, and that each reference in the
 * rest of it counts @weight times. The error is -EINVAL before the first gap, or if @weight is
 * negative or not finite; and -ENOTSUP in filtered simulation.
 */
void study__weigh_rest(struct study *study, double weight);

/*
 * Writes a tally for each cache to @out, in the order of `caches`; with @with_ledgers, with the
 * traffic counts of LRU and FIFO caches. During the warm-up, the tallies have no references.
 * Feeding can go on afterwards. Returns 0 or -ENOMEM; or -EINVAL for a worker, for DUTY_REST, and
 * for a repair that lacks the rest or some of the partitions that the rest covers.
 */
int study__tally(struct study *study, bool with_ledgers, struct tally *out);

/*
 * Counts references that a filter or a sampling has removed from the input, for the caches with
 * lines of @line bytes, if there are any. Only the kinds that `refs` chooses count. The error is
 * -ENOTSUP with `warmup` or `flush_every`, and in filtered simulation with gaps.
 */
void study__add_dropped(struct study *study, uint32_t line, const struct ref_counts *dropped);

/* Returns the most bytes that the engines use for @line_cnt different lines; 0 if it filters. */
double study__memory(const struct study *study, double line_cnt);
/* Returns the name of a cache's engine, a static string; or NULL if there is no such cache. */
const char *study__engine(const struct study *study, size_t cache_index);

/* Can this cache be partitioned in time? duty.h has the steps, for which these three stand in. */
bool study__can_cut(const struct study *study, size_t cache_index);
/* Appends its results, and returns, as simulator__pack() does. */
int study__pack(struct study *study, struct parcel *parcel);
/*
 * Takes what one study__pack() wrote. Returns 0 or -ENOMEM; or -EINVAL unless `duty` is DUTY_SEAM,
 * or if the parcel is damaged, out of turn, or from a study with other options or rules.
 */
int study__join(struct study *study, struct parcel *parcel);

/* Has it been fed fewer than `warmup` references? */
bool study__is_warming_up(const struct study *study);

/* Does any rule apply, other than the choice of references? No-write-allocate counts as one. */
static inline bool study_opts__has_rules(const struct study_opts *opts)
{
	return opts->is_split || opts->write_through_cnt || opts->warmup || opts->flush_every ||
	       opts->simulator.no_write_allocate;
}

/* Is @ref a write that these rules send to memory at once? */
static inline bool study_opts__writes_through(const struct study_opts *opts, const struct ref *ref)
{
	for (size_t i = 0; ref->kind == REF_WRITE && i < opts->write_through_cnt; i++) {
		if (ref->addr >= opts->write_through[i].first &&
		    ref->addr <= opts->write_through[i].last)
			return true;
	}
	return false;
}

/* Does @choice let @ref through? It lets every maintenance operation through. */
static inline bool ref_choice__takes(enum ref_choice choice, const struct ref *ref)
{
	return choice == REFS_ALL || ref__is_order(ref) ||
	       (choice == REFS_INSTR) == (ref->kind == REF_FETCH);
}

#endif
