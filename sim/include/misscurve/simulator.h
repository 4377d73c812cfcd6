/* SPDX-License-Identifier: GPL-2.0 */
/* Any list of caches, simulated in one pass over batches of references. */
#ifndef SIM_SIMULATOR_H
#define SIM_SIMULATOR_H

#include "duty.h"
#include "parcel.h"
#include "ref.h"
#include "sampling.h"
#include "simd.h"
#include "tally.h"

#define SIMULATOR_MAX_CACHES 8192

struct simulator;

/* Zero selects the default. */
struct simulator_opts {
	const struct cache *caches;
	size_t cache_cnt;
	const char *engine; /* takes the caches that it can; the others go to the fastest */

	/* Each applies to the caches that it suits. Not for an input with gaps. */
	struct sampling line_sampling;
	struct sampling set_sampling;

	/*
	 * With samples_to_fit, the largest caches are sampled until no input can take the engines
	 * past this. Without, it limits only what they take at the start. The default is 1 GiB.
	 */
	size_t memory_bytes;
	bool samples_to_fit;

	bool no_write_allocate;
	bool counts_only_misses; /* faster, but there may be no gap, order or ledger */
	enum simd simd;

	/* With a duty, there may be no gap and no warm-up. */
	enum duty duty;
	bool skips_repair; /* the seam gives bounds, and no ledger, for the caches that were cut */
};

/* Returns 0, -EINVAL for a flawed cache, -E2BIG if they are too many or cannot fit, or -ENOMEM. */
int simulator__new(const struct simulator_opts *opts, struct simulator **out);
void simulator__free(struct simulator *sim);

/* How the input is cut into batches makes no difference. After -ENOMEM, the tallies are void. */
int simulator__feed(struct simulator *sim, const struct ref *refs, size_t cnt);

/* Reads of lines by their numbers, where all caches have one line size and writes allocate. */
int simulator__feed_lines(struct simulator *sim, const uint64_t *lines, size_t cnt);

/* Counts references that a reduction has left out, for the caches of one line size. */
void simulator__add_dropped(struct simulator *sim, uint32_t line, const struct ref_counts *dropped);

/*
 * References are missing here. With no gap at all, the input is whole and the caches start empty.
 * The bounds that follow from gaps take no account of deletions.
 */
void simulator__gap(struct simulator *sim);

/* After a gap: the run so far has only warmed the caches, and its rest counts @weight times. */
void simulator__weigh_rest(struct simulator *sim, double weight);

/* Forgets the counts so far, and keeps what the caches hold. Returns 0 or -ENOMEM. */
int simulator__end_warmup(struct simulator *sim);

/*
 * Writes a tally for each cache, in the order of the request. Feeding can go on afterwards. The
 * ledgers take a look at every line held, and can fail with -ENOMEM.
 */
int simulator__tally(struct simulator *sim, bool with_ledgers, struct tally *out);

/* Is it one of the caches that pieces simulate, and not one of the rest? */
bool simulator__can_cut(const struct simulator *sim, size_t cache_index);
/* Ends a piece, or the rest. Returns 0 or -ENOMEM. */
int simulator__pack(struct simulator *sim, struct parcel *parcel);
/* For a seam with the same options: the pieces in their order. Returns 0, -EINVAL or -ENOMEM. */
int simulator__join(struct simulator *sim, struct parcel *parcel);

/* The most bytes that the engines use for an input of so many different lines. */
double simulator__memory(const struct simulator *sim, double line_cnt);

/* The name of the engine that simulates a cache. */
const char *simulator__engine(const struct simulator *sim, size_t cache_index);
/* Lists all engines; NULL after the last. */
const char *simulator__engine_name(size_t index);

/* Tags that the set-associative engines have compared; vector code does not count its own. */
uint64_t simulator__tag_checks(const struct simulator *sim);

#endif
