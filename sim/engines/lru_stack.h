/* SPDX-License-Identifier: GPL-2.0 */
/*
 * An LRU stack that finds a line's stack distance, its depth, in logarithmic time. It also keeps a
 * 16-bit mark for each line, which is the caller's and starts at 0.
 */
#ifndef SIM_LRU_STACK_H
#define SIM_LRU_STACK_H

#include "sim/core/engine.h"
#include "sim/util/line_map.h"

#define DEPTH_ABSENT UINT64_MAX
#define MARK_SHIFT 48

struct lru_stack;

/* Where a line was found. The slot is valid until the stack is next changed. */
struct lru_find {
	uint64_t depth; /* the lines and holes above it, or DEPTH_ABSENT */
	struct line_slot *slot;
};

static inline unsigned int lru_find__mark(const struct lru_find *find)
{
	return find->slot->value >> MARK_SHIFT;
}

static inline void lru_find__set_mark(const struct lru_find *find, uint64_t mark)
{
	find->slot->value = find->slot->value % (1ULL << MARK_SHIFT) | mark << MARK_SHIFT;
}

/* Returns the most bytes that a stack takes for @line_cnt different lines. */
double lru_stack__memory(uint64_t capacity, double line_cnt);

/* Lines that sink to the depth @capacity may be forgotten. What can fail returns 0 or -ENOMEM. */
int lru_stack__new(uint64_t capacity, struct lru_stack **out);
void lru_stack__free(struct lru_stack *stack);
/* A new stack uses AVX2 if the CPU has it. */
void lru_stack__limit_simd(struct lru_stack *stack, enum simd simd);
bool lru_stack__uses_avx2(const struct lru_stack *stack);

/* Moves each line to the top, and says where it was. */
int lru_stack__touch(struct lru_stack *stack, const struct batch *batch, struct lru_find *finds);

/* Says where a line is, and moves nothing. */
struct lru_find lru_stack__find(struct lru_stack *stack, uint64_t line);

/* Deletes a line that was found. It leaves a hole, which the next line from below it fills. */
int lru_stack__delete(struct lru_stack *stack, const struct lru_find *find);

void lru_stack__clear_marks(struct lru_stack *stack);
/* Visits every line in no particular order, with its mark as the dirty level. */
void lru_stack__list(struct lru_stack *stack, line_visitor *visit, void *ctx);

#endif
