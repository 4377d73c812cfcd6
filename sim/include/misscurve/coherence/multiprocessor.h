/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A multiprocessor: for each cache that is asked for, a private copy on each of up to 64 CPUs, kept
 * coherent over a snooping bus. The caches write back, allocate on writes and start empty.
 *
 * Make one with multiprocessor__new(), feed it the references of all threads in one order, call
 * multiprocessor__settle(), and read the results. Feeding may then go on. Once feeding or settling
 * has failed, both keep returning that error, and all counts read as 0.
 *
 * One thread at a time may call it, even through a pointer to const. With several jobs, it runs
 * threads of its own until it is freed, and the caller's thread is one of the jobs.
 */
#ifndef SIM_MULTIPROCESSOR_H
#define SIM_MULTIPROCESSOR_H

#include <stddef.h>

#include "../cache.h"
#include "../ref.h"
#include "protocol.h"
#include "warp_stats.h"

/* All engines give the same counts. */
enum coherence_engine {
	COHERENCE_FASTEST, /* one-pass if it takes two caches or more, and else sequential */
	COHERENCE_SEQUENTIAL, /* each cache on its own */
	COHERENCE_ONE_PASS, /* MESI and LRU up to 64 ways; other caches are sequential */
	COHERENCE_OPTIMISTIC, /* Time Warp, with the CPUs spread over threads */
	COHERENCE_ENGINE_CNT,
};

#define MULTIPROCESSOR_MAX_JOBS 256

/* Zero selects the default. */
struct multiprocessor_opts {
	const struct cache *caches; /* LRU or FIFO, with one line size */
	size_t cache_cnt;
	enum protocol protocol; /* required */
	enum coherence_engine engine;
	/* threads, 1 by default; they share the sets, or if optimistic the CPUs */
	unsigned int jobs;
	/*
	 * the limit for one CPU's caches, and again for the optimistic engine's logs; 1 GiB by
	 * default
	 */
	size_t memory_bytes;
};

/*
 * One CPU's use of a contended line. The offsets span the bytes that it wrote since the line was
 * first shared, or if it wrote none, those that it read. In a line of more than 64 bytes, they are
 * rounded outwards to a 64th of it.
 */
struct contender {
	unsigned int cpu;
	uint64_t misses; /* its sharing misses */
	uint32_t tag; /* the caller's, of its last reference that missed or made another CPU miss */
	bool has_written;
	uint32_t first_byte;
	uint32_t last_byte;
};

/*
 * A line and its sharing misses. A sharing miss is a CPU's first use of a line that another has
 * written since its last use. It is true if the CPU goes on to use a byte that the others wrote,
 * and otherwise false. This is worked out for caches that never evict, so it is the same for every
 * cache and protocol.
 */
struct contended_line {
	uint64_t addr;
	uint64_t true_cnt;
	uint64_t false_cnt;
	unsigned int contender_cnt;
	struct contender contenders[MAX_CPUS];
};

#define MAX_CONTENDED_LINES 10
/* With fewer misses, a line is only part of the totals. */
#define MIN_CONTENDED_MISSES 10

/* The sharing misses of all lines, and the lines that have the most. */
struct contention {
	uint64_t true_cnt;
	uint64_t false_cnt;
	size_t line_cnt;
	struct contended_line lines[MAX_CONTENDED_LINES]; /* the most misses first */
};

struct multiprocessor;

/* Returns a static string that says why @opts would be refused, or NULL. */
const char *multiprocessor__flaw(const struct multiprocessor_opts *opts);

/* Returns 0; -EINVAL if @opts has a flaw; or -ENOMEM. */
int multiprocessor__new(const struct multiprocessor_opts *opts, struct multiprocessor **out);
void multiprocessor__free(struct multiprocessor *machine);

/*
 * Simulates @cnt references, perhaps after it has returned. Each new thread gets the next CPU, from
 * 0, and a fetch counts as a read. @tags is NULL, or has a number of the caller's for each
 * reference, which comes back in the contended lines.
 *
 * Returns 0; -ERANGE for a 65th thread; -ENOTSUP for any kind but REF_READ, REF_WRITE and
 * REF_FETCH; or -ENOMEM.
 */
int multiprocessor__feed(struct multiprocessor *machine, const struct ref *refs,
			 const uint32_t *tags, size_t cnt);
/*
 * Counts hits of @thread that a filter has removed from the trace. Returns 0; or -ERANGE, and
 * changes nothing, for a 65th thread or one above REF_MAX_THREAD.
 */
int multiprocessor__add_dropped(struct multiprocessor *machine, uint32_t thread, uint64_t reads,
				uint64_t writes);

/*
 * Says that @thread will make no more references. Once all CPUs are taken, a new thread gets the
 * CPU of one that has ended, with its caches and its counts, and is then no 65th thread.
 */
void multiprocessor__end_thread(struct multiprocessor *machine, uint32_t thread);

/*
 * Finishes all that has been fed. Returns 0, or the first error. The calls that give results do
 * this themselves where needed, but cannot report an error.
 */
int multiprocessor__settle(struct multiprocessor *machine);

/* Returns how many CPUs are in use, which is one for each thread so far. */
unsigned int multiprocessor__cpu_cnt(const struct multiprocessor *machine);
/* Returns the latest thread to have @cpu, or UINT32_MAX if none does. */
uint32_t multiprocessor__thread(const struct multiprocessor *machine, unsigned int cpu);
/* Returns the counts of @cpu's copy of a cache; or zeros if there is no such cache or CPU. */
struct cpu_counts multiprocessor__counts(struct multiprocessor *machine, size_t cache_index,
					 unsigned int cpu);
/* Fills @out. Lines with equal misses come in the order of their addresses. */
void multiprocessor__contention(const struct multiprocessor *machine, struct contention *out);
/* Returns the engine of a cache, or COHERENCE_ENGINE_CNT if there is no such cache. */
enum coherence_engine multiprocessor__engine(const struct multiprocessor *machine,
					     size_t cache_index);
/*
 * Fills @stats with the sums over all caches. They are 0 unless the engine is the optimistic one.
 */
void multiprocessor__warp_stats(const struct multiprocessor *machine,
				uint64_t stats[WARP_STAT_CNT]);

/* Returns a static string; or NULL for COHERENCE_FASTEST and for a value that is no engine. */
const char *coherence_engine__name(enum coherence_engine engine);

#endif
