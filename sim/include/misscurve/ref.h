/* SPDX-License-Identifier: GPL-2.0 */
/* A memory reference, as every source hands it to the simulator. */
#ifndef SIM_REF_H
#define SIM_REF_H

#include <stdbool.h>
#include <stdint.h>

enum ref_kind {
	REF_READ,
	REF_WRITE,
	REF_FETCH,
	REF_WRITE_THROUGH, /* goes to memory at once, and leaves its line as clean as it was */
	/* Orders, which count as no reference. With size 0, they are for every line. */
	REF_COPY_BACK,
	REF_INVALIDATE, /* drops a line without writing it back */
};

#define REF_FIRST_ORDER REF_COPY_BACK

#define REF_MAX_THREAD ((1 << 24) - 1)

struct ref {
	uint64_t addr;
	uint32_t size; /* in bytes; for a reference, 0 counts as 1 */
	uint32_t kind : 8; /* enum ref_kind */
	uint32_t thread : 24; /* or CPU; 0 where the source does not tell */
};

static inline bool ref__is_order(const struct ref *ref)
{
	return ref->kind >= REF_FIRST_ORDER;
}

static inline bool ref__is_write(const struct ref *ref)
{
	return ref->kind == REF_WRITE || ref->kind == REF_WRITE_THROUGH;
}

static inline uint64_t ref__line_cnt(const struct ref *ref, unsigned int line_shift)
{
	uint64_t offset = ref->addr & ((1ULL << line_shift) - 1);

	return ((offset + ref->size - (ref->size > 0)) >> line_shift) + 1;
}

/* The lines that it touches, in order. They wrap at the end of the address space. */
static inline uint64_t ref__line(const struct ref *ref, unsigned int line_shift, uint64_t index)
{
	return (ref->addr + (index << line_shift)) >> line_shift;
}

/* How many references of each kind there were, counted once for each line that they touch. */
struct ref_counts {
	uint64_t of_kind[REF_FIRST_ORDER];
	uint64_t write_through_bytes;
};

#endif
