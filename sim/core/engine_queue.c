// SPDX-License-Identifier: GPL-2.0
/*
 * A ring of bundles of batches, with one writer, and a stage of the pool for each engine that reads
 * it. A bundle is one step, and is long enough to be worth a lock and a wake-up. When the ring is
 * full, the writer runs engines itself, which balances the threads.
 *
 * After each drain, batches bypass the ring and are not copied: for a while in any case, and then
 * until a thread is free. An input that is short, or drains often, thus never wakes a thread or
 * touches the ring's memory. Nor does a worker of time partitioning, until another has finished.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "engine_queue.h"

#define RING_BUNDLES 16
#define BUNDLE_BATCHES 16
#define BYPASSED_AFTER_DRAIN 32

struct bundle {
	size_t cnt;
	/* The engines that take each batch. They differ only under sampling. */
	struct {
		size_t first;
		size_t last;
	} takers[BUNDLE_BATCHES];
	struct batch batches[BUNDLE_BATCHES];
};

struct engine_queue {
	struct thread_pool *pool;
	struct engine *engines;
	size_t engine_cnt;
	bool copies_bytes;
	struct bundle *ring; /* NULL until it is first needed */

	uint64_t sent_cnt; /* bundles; the next one is being filled */
	size_t filled_cnt; /* batches in that */
	bool is_in_use; /* since the last drain */
	unsigned int bypassed_cnt; /* batches since then, up to BYPASSED_AFTER_DRAIN */
	struct stage stages[];
};

static int take_bundle(struct stage *stage, uint64_t step)
{
	const struct engine_queue *queue = stage->ctx;
	const struct bundle *bundle = &queue->ring[step % RING_BUNDLES];
	size_t index = stage - queue->stages;
	struct engine *eng = &queue->engines[index];
	int err = 0;

	for (size_t i = 0; eng->ops && !err && i < bundle->cnt; i++) {
		if (index >= bundle->takers[i].first && index <= bundle->takers[i].last)
			err = eng->ops->feed(eng, &bundle->batches[i]);
	}
	return err;
}

int engine_queue__new(struct thread_pool *pool, struct engine *engines, size_t engine_cnt,
		      bool copies_bytes, struct engine_queue **out)
{
	struct engine_queue *queue = calloc(1, sizeof(*queue) + engine_cnt * sizeof(struct stage));

	if (!queue)
		return -ENOMEM;
	queue->pool = pool;
	queue->engines = engines;
	queue->engine_cnt = engine_cnt;
	queue->copies_bytes = copies_bytes;
	for (size_t i = 0; i < engine_cnt; i++)
		queue->stages[i] =
			(struct stage){ .pool = pool, .step = take_bundle, .ctx = queue };
	*out = queue;
	return 0;
}

void engine_queue__free(struct engine_queue *queue)
{
	if (!queue)
		return;
	for (size_t i = 0; i < queue->engine_cnt; i++)
		stage__cancel(&queue->stages[i]);
	free(queue->ring);
	free(queue);
}

static struct bundle *filling(const struct engine_queue *queue)
{
	return &queue->ring[queue->sent_cnt % RING_BUNDLES];
}

static void send_bundle(struct engine_queue *queue)
{
	filling(queue)->cnt = queue->filled_cnt;
	queue->filled_cnt = 0;
	queue->sent_cnt++;
	for (size_t i = 0; i < queue->engine_cnt; i++)
		stage__allow(&queue->stages[i], queue->sent_cnt);
}

/* Waits until every engine has taken @cnt bundles, even if one has failed. */
static int await_all(struct engine_queue *queue, uint64_t cnt)
{
	int err = 0;

	for (size_t i = 0; i < queue->engine_cnt; i++) {
		int its_err = stage__await(&queue->stages[i], cnt);

		err = err ? err : its_err;
	}
	return err;
}

static void batch__copy(struct batch *to, const struct batch *from, bool with_bytes)
{
	to->cnt = from->cnt;
	memcpy(to->lines, from->lines, from->cnt * sizeof(*from->lines));
	memcpy(to->accesses, from->accesses, from->cnt * sizeof(*from->accesses));
	if (with_bytes)
		memcpy(to->bytes, from->bytes, from->cnt * sizeof(*from->bytes));
}

static int add_batch(struct engine_queue *queue, size_t index, const struct batch *batch)
{
	struct bundle *bundle;

	if (queue->filled_cnt == BUNDLE_BATCHES) {
		int err = 0;

		send_bundle(queue);
		if (queue->sent_cnt >= RING_BUNDLES)
			err = await_all(queue, queue->sent_cnt - RING_BUNDLES + 1);
		if (err)
			return err;
	}
	bundle = filling(queue);
	bundle->takers[queue->filled_cnt].first = bundle->takers[queue->filled_cnt].last = index;
	batch__copy(&bundle->batches[queue->filled_cnt++], batch, queue->copies_bytes);
	return 0;
}

/* Decides, for a new batch, whether to use the ring from now on. Without memory, it does not. */
static bool should_use_ring(struct engine_queue *queue)
{
	if (queue->bypassed_cnt < BYPASSED_AFTER_DRAIN) {
		queue->bypassed_cnt++;
		return false;
	}
	if (!thread_pool__has_idle(queue->pool))
		return false;
	if (!queue->ring)
		queue->ring = malloc(RING_BUNDLES * sizeof(*queue->ring));
	return queue->ring;
}

int engine_queue__feed(struct engine_queue *queue, size_t index, const struct batch *batch,
		       bool is_same)
{
	struct engine *eng = &queue->engines[index];

	if (!queue->is_in_use && !is_same)
		queue->is_in_use = should_use_ring(queue);
	if (!queue->is_in_use)
		return eng->ops->feed(eng, batch);
	if (!is_same)
		return add_batch(queue, index, batch);
	filling(queue)->takers[queue->filled_cnt - 1].last = index;
	return 0;
}

int engine_queue__drain(struct engine_queue *queue)
{
	if (!queue)
		return 0;
	queue->bypassed_cnt = 0;
	if (!queue->is_in_use)
		return 0;
	queue->is_in_use = false;
	if (queue->filled_cnt)
		send_bundle(queue);
	return await_all(queue, queue->sent_cnt);
}
