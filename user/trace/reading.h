/* SPDX-License-Identifier: GPL-2.0 */
/* How the user wants a file to be read, and how it was read. */
#ifndef USER_TRACE_READING_H
#define USER_TRACE_READING_H

#include "columns/layout.h"
#include "input.h"

struct line_map;

struct read_opts {
	const char *format; /* NULL: any */
	const char *columns; /* the user's --columns, or NULL */
	bool wants_threads; /* otherwise every reference gets thread 0 */
	struct partition_choice partition; /* the part of the file to read */
	uint64_t block; /* requests are cut into blocks of this size, each an object; or 0 */
	bool wants_sizes; /* of objects; otherwise each has a size of 1 */
	bool wants_lines; /* the caches have lines of several bytes, so objects are of no use */
	bool wants_short_refs; /* of up to MAX_REF_SIZE bytes, as traces are written */
	bool is_repeated; /* an earlier reader has warned of all that shows at the file's start */
	struct line_map *devices; /* numbers the disks of all the files; NULL: each file's apart */
	uint64_t *omitted; /* if set, gets the counts by enum omission, in place of a warning */
	struct thread_pool *pool; /* NULL, or for unpacking and parsing ahead */
};

struct trace_reading {
	const char *format; /* its name */
	bool names_objects; /* the addresses are keys of objects, such as disk blocks */
	bool has_sizes; /* of objects, whether or not they are wanted */
	bool weighs_objects; /* it has those, and they are wanted */
	bool names_threads; /* whether or not they are wanted */
	uint64_t block; /* into which its requests are cut; or 0 */
	bool has_layout;
	struct table_layout layout;
};

/*
 * Returns a phrase such as "din: addresses; op in column 1, hex address in 2", to free(); or NULL
 * if memory is short.
 */
char *trace_reading__description(const struct trace_reading *reading);

#endif
