/* SPDX-License-Identifier: GPL-2.0 */
/* An LRU stack that finds a line's depth in logarithmic time. */
#ifndef SIM_LRU_STACK_H
#define SIM_LRU_STACK_H

#include <stddef.h>
#include <stdint.h>

#define DEPTH_ABSENT UINT64_MAX

struct lru_stack;

double lru_stack__memory(uint64_t capacity);

/* Lines that sink to the depth @capacity may be forgotten. Returns 0 or -ENOMEM. */
int lru_stack__new(uint64_t capacity, struct lru_stack **out);
void lru_stack__free(struct lru_stack *stack);

/* Moves each line to the top, and gives the number that were above it. Returns 0 or -ENOMEM. */
int lru_stack__touch(struct lru_stack *stack, const uint64_t *lines, size_t cnt, uint64_t *depths);

#endif
