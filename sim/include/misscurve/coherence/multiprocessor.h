/* SPDX-License-Identifier: GPL-2.0 */
/* A private cache of each shape for each of up to 64 threads or CPUs, kept coherent. */
#ifndef SIM_MULTIPROCESSOR_H
#define SIM_MULTIPROCESSOR_H

#include <stddef.h>

#include "../cache.h"
#include "../ref.h"
#include "protocol.h"
#include "warp_stats.h"

/* All give the same counts. */
enum coherence_engine {
	COHERENCE_FASTEST,
	COHERENCE_SEQUENTIAL,
	COHERENCE_ONE_PASS, /* for the caches that it can take */
	COHERENCE_OPTIMISTIC,
	COHERENCE_ENGINE_CNT,
};

/* Zero selects the default. */
struct multiprocessor_opts {
	const struct cache *caches; /* LRU or FIFO, with one line size */
	size_t cache_cnt;
	enum protocol protocol;
	enum coherence_engine engine;
	unsigned int jobs; /* but for the optimistic engine, they split the sets */
	size_t memory_bytes; /* for one CPU's caches, and again for the optimistic engine's logs */
};

/* A CPU's part in a contended line. The offsets are in bytes, from its first to its last. */
struct contender {
	unsigned int cpu;
	uint64_t misses;
	uint32_t tag;
	bool has_written;
	uint32_t first_byte;
	uint32_t last_byte;
};

/* The misses are those of sharing.h. */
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

struct contention {
	uint64_t true_cnt;
	uint64_t false_cnt;
	size_t line_cnt;
	struct contended_line lines[MAX_CONTENDED_LINES]; /* the most misses first */
};

struct multiprocessor;

/* Returns why it cannot be done, or NULL. */
const char *multiprocessor__flaw(const struct multiprocessor_opts *opts);

/* Returns 0 or a negative errno. It keeps the caches. */
int multiprocessor__new(const struct multiprocessor_opts *opts, struct multiprocessor **out);
void multiprocessor__free(struct multiprocessor *machine);

/*
 * Each thread gets the next CPU, and a fetch counts as a read. @tags, which may be NULL, come back
 * with the contended lines. Returns 0, -ERANGE for a 65th thread, -ENOTSUP for an order, or
 * -ENOMEM.
 */
int multiprocessor__feed(struct multiprocessor *machine, const struct ref *refs,
			 const uint32_t *tags, size_t cnt);
/* Counts references that a reduction has left out. Returns 0 or -ERANGE. */
int multiprocessor__add_dropped(struct multiprocessor *machine, uint32_t thread, uint64_t reads,
				uint64_t writes);

/* Finishes what it has been fed; the rest need that. Feeding can go on. Returns 0 or -ENOMEM. */
int multiprocessor__settle(struct multiprocessor *machine);

unsigned int multiprocessor__cpu_cnt(const struct multiprocessor *machine);
uint32_t multiprocessor__thread(const struct multiprocessor *machine, unsigned int cpu);
struct cpu_counts multiprocessor__counts(struct multiprocessor *machine, size_t cache_index,
					 unsigned int cpu);
void multiprocessor__contention(const struct multiprocessor *machine, struct contention *out);
enum coherence_engine multiprocessor__engine(const struct multiprocessor *machine,
					     size_t cache_index);
void multiprocessor__warp_stats(const struct multiprocessor *machine,
				uint64_t stats[WARP_STAT_CNT]);

const char *coherence_engine__name(enum coherence_engine engine);

#endif
