/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A memory reference: the record that the simulators take. A line is an aligned block of
 * 2^line_shift bytes, and its number is its address divided by that. @line_shift must be below 64.
 */
#ifndef SIM_REF_H
#define SIM_REF_H

#include <stdbool.h>
#include <stdint.h>

enum ref_kind {
	REF_READ,
	REF_WRITE,
	REF_FETCH, /* of an instruction */
	REF_WRITE_THROUGH, /* a write that goes to memory at once, and does not dirty its line */
	/*
	 * Maintenance operations, which the names here call "orders". They count as no reference,
	 * and apply to the lines that they cover; or with a size of 0, to every line.
	 */
	REF_COPY_BACK, /* writes a dirty line back, and keeps it */
	REF_INVALIDATE, /* drops a line without writing it back */
};

#define REF_FIRST_ORDER REF_COPY_BACK

#define REF_MAX_THREAD ((1 << 24) - 1)

struct ref {
	uint64_t addr;
	uint32_t size; /* in bytes; for a reference, 0 counts as 1 */
	uint32_t kind : 8; /* enum ref_kind */
	uint32_t thread : 24; /* or CPU; only a multiprocessor uses it */
};

static inline bool ref__is_order(const struct ref *ref)
{
	return ref->kind >= REF_FIRST_ORDER;
}

static inline bool ref__is_write(const struct ref *ref)
{
	return ref->kind == REF_WRITE || ref->kind == REF_WRITE_THROUGH;
}

/* Returns how many lines it touches. A reference counts once for each of them. */
static inline uint64_t ref__line_cnt(const struct ref *ref, unsigned int line_shift)
{
	uint64_t offset = ref->addr & ((1ULL << line_shift) - 1);

	return ((offset + ref->size - (ref->size > 0)) >> line_shift) + 1;
}

/* Returns the number of its line @index, from 0. Lines wrap at the end of the address space. */
static inline uint64_t ref__line(const struct ref *ref, unsigned int line_shift, uint64_t index)
{
	return (ref->addr + (index << line_shift)) >> line_shift;
}

/* How many references of each kind there were, counted once for each line that they touch. */
struct ref_counts {
	uint64_t of_kind[REF_FIRST_ORDER];
	uint64_t write_through_bytes; /* the total size of those of REF_WRITE_THROUGH */
};

#endif
