// SPDX-License-Identifier: GPL-2.0
/*
 * One FIFO cache. A line is resident until its set has taken in `ways` others, so a count for each
 * set and a stamp for each line stand in for the queues.
 *
 * FIFO has no stack property to bound it by. The high bound is a second cache that starts each run
 * empty, and the low bound spares that one the misses that fill it.
 */
#include <errno.h>
#include <stdbool.h>
#include <stdlib.h>

#include "engine.h"
#include "line_map.h"

/* Stamps wrap at 2^31, so the stale ones must go before they can look new again. */
#define STAMP_MASK 0x7fffffffU
#define MAX_LINES_BETWEEN_PURGES (1U << 29)
#define STAMPED (1ULL << 63)

struct queue {
	uint32_t taken_in;
	uint32_t used;
};

struct set {
	uint64_t run;
	struct queue carried;
	struct queue cold;
};

struct fifo {
	struct shape shape;
	struct line_map stamps; /* that of the carried cache, and above it that of the cold one */
	struct set *sets;
	uint64_t run;
	uint64_t since_purge;
	struct miss_counts counts;
};

static uint64_t fifo_family(const struct shape *shape)
{
	return shape->sets << 32 ^ shape->ways;
}

/* The two caches hold up to twice the lines, and a purge should find some to remove. */
static uint64_t most_stamps(const struct shape *shape)
{
	return 4 * shape->sets * shape->ways;
}

static double fifo_memory(const struct shape *shapes, size_t cnt __attribute__((unused)))
{
	return line_map__memory((double)most_stamps(shapes) + ENGINE_MAX_BATCH) +
	       (double)shapes->sets * sizeof(struct set);
}

static int fifo_init(struct engine *eng)
{
	struct fifo *fifo = calloc(1, sizeof(*fifo));

	eng->state = fifo;
	if (!fifo)
		return -ENOMEM;
	fifo->shape = eng->shapes[0];
	fifo->sets = calloc(fifo->shape.sets, sizeof(*fifo->sets));
	return fifo->sets ? 0 : -ENOMEM;
}

static bool holds(const struct queue *queue, uint32_t stamp)
{
	return ((queue->taken_in - stamp) & STAMP_MASK) < queue->used;
}

static uint32_t take_in(struct queue *queue, uint64_t ways)
{
	queue->used += queue->used < ways;
	return ++queue->taken_in & STAMP_MASK;
}

static uint64_t pack(uint32_t carried, uint32_t cold)
{
	return STAMPED | (uint64_t)(cold & STAMP_MASK) << 32 | (carried & STAMP_MASK);
}

static uint64_t keep_resident(const struct line_slot *slot, void *ctx)
{
	const struct fifo *fifo = ctx;
	const struct set *set = &fifo->sets[set_of(slot->line, fifo->shape.sets)];

	if (holds(&set->carried, slot->value) || holds(&set->cold, slot->value >> 32))
		return slot->value;
	return 0;
}

static void touch(struct fifo *fifo, uint64_t line)
{
	struct set *set = &fifo->sets[set_of(line, fifo->shape.sets)];
	struct line_slot *slot = line_map__find(&fifo->stamps, line);
	uint32_t carried = slot->value, cold = slot->value >> 32;

	if (set->run != fifo->run) {
		set->run = fifo->run;
		set->cold.used = 0;
	}
	if (!slot->value || !holds(&set->carried, carried)) {
		fifo->counts.misses++;
		carried = take_in(&set->carried, fifo->shape.ways);
	}
	if (!slot->value || !holds(&set->cold, cold)) {
		fifo->counts.high++;
		fifo->counts.low += set->cold.used == fifo->shape.ways;
		cold = take_in(&set->cold, fifo->shape.ways);
	}
	line_map__set(&fifo->stamps, slot, line, pack(carried, cold));
}

static int fifo_feed(struct engine *eng, const uint64_t *lines, size_t cnt)
{
	struct fifo *fifo = eng->state;
	int err;

	fifo->since_purge += cnt;
	if (fifo->stamps.cnt > most_stamps(&fifo->shape) ||
	    fifo->since_purge > MAX_LINES_BETWEEN_PURGES) {
		line_map__revise(&fifo->stamps, keep_resident, fifo);
		fifo->since_purge = 0;
	}
	err = line_map__reserve(&fifo->stamps, cnt);
	for (size_t i = 0; !err && i < cnt; i++)
		touch(fifo, lines[i]);
	return err;
}

static void fifo_gap(struct engine *eng)
{
	struct fifo *fifo = eng->state;

	fifo->run++;
}

static void fifo_count(const struct engine *eng, struct miss_counts *out)
{
	const struct fifo *fifo = eng->state;

	for (size_t i = 0; i < eng->shape_cnt; i++)
		out[i] = fifo->counts;
}

static void fifo_fini(struct engine *eng)
{
	struct fifo *fifo = eng->state;

	if (fifo) {
		line_map__fini(&fifo->stamps);
		free(fifo->sets);
	}
	free(fifo);
}

const struct engine_ops fifo_engine_ops = {
	.name = "fifo",
	.family = fifo_family,
	.memory = fifo_memory,
	.init = fifo_init,
	.feed = fifo_feed,
	.gap = fifo_gap,
	.count = fifo_count,
	.fini = fifo_fini,
};
