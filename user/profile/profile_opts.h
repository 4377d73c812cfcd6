/* SPDX-License-Identifier: GPL-2.0 */
/* What a profile is asked for, and whether that can be done. */
#ifndef USER_PROFILE_OPTS_H
#define USER_PROFILE_OPTS_H

#include "sim/reduce/reducer.h"
#include "snapshot.h"

struct profile_opts {
	const struct cache_list *list;
	struct study_opts study; /* without the caches, which profile_opts__study() adds */
	enum mode mode;
	bool is_from_file;
	struct reduction reduction; /* that the input has been through */
	enum breakdown by;
	enum protocol protocol;
	unsigned int jobs; /* 0: not given */
	struct thread_pool *pool; /* for the engines; may be NULL */
	bool merges; /* see profile_opts__merges() */
	bool has_no_engines; /* a merge has its samples, and it keeps only its status */
};

/* Do all processes go into one profile? Under a protocol they must, or none could share a line. */
static inline bool profile_opts__merges(const struct profile_opts *opts)
{
	return (opts->merges || opts->protocol) && opts->mode != MODE_TRACE;
}

/* Fails, with a message, if the engines could not do that, or would be wrong. */
int profile_opts__check(const struct profile_opts *opts);

/* Could its profiles do with chunks that the tracer has filtered, in place of the references? */
bool profile_opts__takes_pieces(const struct profile_opts *opts);

/* A bit for each kind of symbol that it needs. */
unsigned int profile_opts__symbol_kinds(const struct profile_opts *opts);

/* How many cores have one copy of the cache at @index; 0: all. And the cores that there are. */
unsigned int profile_opts__sharers(const struct profile_opts *opts, size_t index);
unsigned int profile_opts__core_cnt(const struct profile_opts *opts);

/* Do its caches take what leaves a hierarchy? With gaps, they stand in for that instead. */
static inline bool profile_opts__feeds_below(const struct profile_opts *opts)
{
	return opts->list->models.has_caches_below && !mode__has_gaps(opts->mode);
}

/* How many of its caches allow time partitioning. */
size_t profile_opts__partitioned_cnt(const struct profile_opts *opts);

/* The complete options for the library. */
struct study_opts profile_opts__study(const struct profile_opts *opts);

#endif
