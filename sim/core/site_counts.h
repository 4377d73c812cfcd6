/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Charges each reference, and its hit or miss in one cache, to a site. A site is a small number by
 * which the caller knows a function, a source line, a mapping or a thread.
 *
 * Each site also gets a miss ratio curve: its own misses in fully associative LRU caches that all
 * sites share.
 */
#ifndef SIM_SITE_COUNTS_H
#define SIM_SITE_COUNTS_H

#include "misscurve/coherence/protocol.h"
#include "misscurve/study.h"
#include "site_pattern.h"

/* The curve's caches hold this many lines, twice as many, four times as many, and so on. */
#define SITE_MIN_LINES 64ULL
#define SITE_CURVE_CNT 15

/* What has been charged to one site. Each reference counts by its weight. */
struct site_sums {
	double refs;
	struct miss_counts counts;
	struct spread low_spread; /* as in a tally, against the references of all sites */
	struct spread high_spread;
	double curve[SITE_CURVE_CNT]; /* misses in each of the curve's caches */
	double sure_curve[SITE_CURVE_CNT]; /* the known ones, which depend on no earlier sample */
	struct site_pattern pattern; /* empty under a protocol */
};

struct thread_pool;

struct site_counts_opts {
	struct cache cache;
	enum ref_choice refs;
	/*
	 * The input is an exact log: it has no gaps, and each feed has the instructions of one
	 * thread's references, of up to 64 bytes. Most caches then allow a much faster way.
	 */
	bool is_exact_log;
	uint64_t warmup; /* references that only fill the caches */
	/* With a protocol, each thread has its own coherent copy of the cache, and no curve. */
	enum protocol protocol;
	uint64_t seed; /* this and the next are as in struct simulator_opts */
	double epsilon;
	unsigned int core_cnt; /* with `sharers`, as in hierarchy.h, if the cache is private */
	unsigned int sharers;
	struct thread_pool *pool; /* for an exact log; may be NULL */
};

struct site_counts;

/* Returns 0, -EINVAL for an impossible cache, or -ENOMEM. */
int site_counts__new(const struct site_counts_opts *opts, struct site_counts **out);
void site_counts__free(struct site_counts *sc);

/*
 * Charges @refs[i] to @sites[i]. @ips is NULL, or has their instructions. Returns 0; -ENOTSUP for a
 * maintenance operation; -EINVAL for an exact log without @ips; -ERANGE for a 65th thread under a
 * protocol; or -ENOMEM.
 */
int site_counts__feed(struct site_counts *sc, const struct ref *refs, const uint32_t *sites,
		      const uint64_t *ips, size_t cnt);
/* Under a protocol, a later thread may take the CPU of this one. */
void site_counts__end_thread(struct site_counts *sc, uint32_t thread);
/* References are missing here, and a new sample begins with a weight of 1. */
void site_counts__gap(struct site_counts *sc);
/* How long the probe waited for memory in this sample, for each line: chained, and in all. */
void site_counts__set_waits(struct site_counts *sc, double chained_ns, double all_ns);
/* Sets the weight of the references up to the next gap. With 0, they only warm the caches. */
void site_counts__set_weight(struct site_counts *sc, double weight);

/* Finishes what has been fed, as all that follows needs. Returns 0 or -ENOMEM. */
int site_counts__settle(struct site_counts *sc);
/*
 * The faster way finds the exact misses of all sites together in some caches: its own, and fully
 * associative LRU ones in four steps to each doubling. Those need not be simulated again. The first
 * of these two may be called at any time; the tally has no traffic counts.
 */
bool site_counts__knows(const struct site_counts *sc, const struct cache *cache);
struct tally site_counts__tally(const struct site_counts *sc, const struct cache *cache);
/* Returns one more than the highest site so far. Any lower site may be asked for its sums. */
size_t site_counts__site_cnt(const struct site_counts *sc);
struct site_sums site_counts__sums(const struct site_counts *sc, uint32_t site);

/* Adds @other if @sign is 1, and subtracts it if @sign is -1. */
void site_sums__add(struct site_sums *sums, const struct site_sums *other, double sign);

#endif
