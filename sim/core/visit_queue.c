// SPDX-License-Identifier: GPL-2.0
/* Fills a ring of bundles with visits. The stage that empties it first finds their distances. */
#include "visit_queue.h"
#include "sim/util/grow.h"
#include "sim/util/thread_pool.h"

#define RING_BUNDLES 16

struct visit_queue {
	uint64_t *ref_cnts; /* for each site */
	size_t ref_cnt_room;
	struct step_table steps;
	struct visit_bundle *ring[RING_BUNDLES]; /* without a pool, only the first is used */
	uint64_t sent_cnt;

	struct stage stage; /* what follows is its own */
	bundle_taker *take;
	struct visit_stack stack;
	void *ctx;
};

static struct visit_bundle **bundle_at(struct visit_queue *queue, uint64_t index)
{
	return &queue->ring[queue->stage.pool ? index % RING_BUNDLES : 0];
}

static int take_bundle(struct stage *stage, uint64_t index)
{
	struct visit_queue *queue = stage->ctx;
	struct visit_bundle *bundle = *bundle_at(queue, index);

	if (visit_stack__touch(&queue->stack, bundle->visits, bundle->cnt, bundle->missed_cnts))
		return -ENOMEM;
	return queue->take(queue->ctx, bundle);
}

int visit_queue__new(struct thread_pool *pool, bundle_taker *take, void *ctx,
		     struct visit_queue **out)
{
	struct visit_queue *queue = calloc(1, sizeof(*queue));

	if (!queue)
		return -ENOMEM;
	queue->stage = (struct stage){ .pool = pool, .step = take_bundle, .ctx = queue };
	queue->take = take;
	queue->ctx = ctx;
	*out = queue;
	return 0;
}

void visit_queue__free(struct visit_queue *queue)
{
	if (!queue)
		return;
	stage__cancel(&queue->stage);
	for (size_t i = 0; i < RING_BUNDLES; i++)
		free(queue->ring[i]);
	visit_stack__fini(&queue->stack);
	free(queue->ref_cnts);
	free(queue);
}

/* Hands the bundle that has been filled to the stage, and empties the next. */
static int send_bundle(struct visit_queue *queue)
{
	struct visit_bundle *next;
	int err = 0;

	queue->sent_cnt++;
	if (queue->stage.pool) {
		stage__allow(&queue->stage, queue->sent_cnt);
		if (queue->sent_cnt >= RING_BUNDLES)
			err = stage__await(&queue->stage, queue->sent_cnt - RING_BUNDLES + 1);
	} else {
		err = take_bundle(&queue->stage, 0);
	}
	next = *bundle_at(queue, queue->sent_cnt);
	if (next)
		next->cnt = 0;
	return err;
}

/* Returns a number that is at least the highest site, and below twice that. */
static uint32_t site_bound(const struct sited_refs *in)
{
	uint64_t all_bits = 0, pair;

	for (size_t i = 0; i + 1 < in->cnt; i += 2) {
		memcpy(&pair, &in->sites[i], sizeof(pair));
		all_bits |= pair;
	}
	return (uint32_t)(all_bits | all_bits >> 32) | in->sites[in->cnt - 1];
}

static int feed_batch(struct visit_queue *queue, const struct sited_refs *in, uint8_t copy)
{
	struct visit_bundle **place = bundle_at(queue, queue->sent_cnt), *bundle;
	size_t room = site_bound(in) + 1UL, cnt;

	if (!*place)
		*place = calloc(1, sizeof(**place));
	bundle = *place;
	if (!bundle || GROW(queue->ref_cnts, queue->ref_cnt_room, room))
		return -ENOMEM;
	cnt = find_visits(in, &queue->steps, queue->ref_cnts, bundle->cnt,
			  &bundle->visits[bundle->cnt]);
	for (size_t i = 0; copy && i < cnt; i++)
		bundle->visits[bundle->cnt + i].copy = copy;
	bundle->cnt += cnt;
	return bundle->cnt + VISITS_MAX_CNT > BUNDLE_VISITS ? send_bundle(queue) : 0;
}

int visit_queue__feed(struct visit_queue *queue, const struct sited_refs *in, uint8_t copy)
{
	int err = 0;

	for (size_t at = 0; !err && at < in->cnt; at += VISITS_MAX_REFS) {
		const struct sited_refs batch = { &in->refs[at], &in->sites[at], &in->ips[at],
						  in->cnt - at < VISITS_MAX_REFS
							  ? in->cnt - at
							  : VISITS_MAX_REFS };

		err = feed_batch(queue, &batch, copy);
	}
	return err;
}

int visit_queue__drain(struct visit_queue *queue)
{
	const struct visit_bundle *last = *bundle_at(queue, queue->sent_cnt);
	int err = last && last->cnt ? send_bundle(queue) : 0;

	return err || !queue->stage.pool ? err : stage__await(&queue->stage, queue->sent_cnt);
}

uint64_t visit_queue__ref_cnt(const struct visit_queue *queue, uint32_t site)
{
	return site < queue->ref_cnt_room ? queue->ref_cnts[site] : 0;
}

size_t visit_queue__site_cnt(const struct visit_queue *queue)
{
	size_t cnt = queue->ref_cnt_room;

	while (cnt && !queue->ref_cnts[cnt - 1])
		cnt--;
	return cnt;
}
