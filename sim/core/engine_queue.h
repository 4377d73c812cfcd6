/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Runs the engines of one line size side by side, on a thread pool. Engines share nothing but their
 * input, so each sees the very batches that it would on one thread, and gives the same counts.
 */
#ifndef SIM_ENGINE_QUEUE_H
#define SIM_ENGINE_QUEUE_H

#include "engine.h"
#include "sim/util/thread_pool.h"

struct engine_queue;

/* @copies_bytes says that the batches' `bytes` matter. Returns 0 or -ENOMEM. */
int engine_queue__new(struct thread_pool *pool, struct engine *engines, size_t engine_cnt,
		      bool copies_bytes, struct engine_queue **out);
/* Drops what is still queued. It accepts NULL, and must come before the engines' fini(). */
void engine_queue__free(struct engine_queue *queue);

/*
 * Has engine @index take @batch, now or later. @is_same says that the last call had the same batch,
 * for an earlier engine, and that all engines between the two have no `ops`. Returns 0, or the
 * error of any engine.
 */
int engine_queue__feed(struct engine_queue *queue, size_t index, const struct batch *batch,
		       bool is_same);

/*
 * Waits until the engines have taken all batches. The caller may then use them itself, until the
 * next feed. Returns 0, or the error of any engine. It accepts NULL.
 */
int engine_queue__drain(struct engine_queue *queue);

#endif
