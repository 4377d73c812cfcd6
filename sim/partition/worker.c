// SPDX-License-Identifier: GPL-2.0
/*
 * The worker of time partitioning, which worker.h explains. It wraps a real engine, and looks in
 * each batch for the first use and the first write of each line. Two direct-mapped filters, for
 * reads and for writes, keep all but a few accesses away from the hash table.
 */
#include "sim/util/grow.h"
#include "summary.h"
#include "worker_state.h"

#define MASK_BITS 64
/* With more notes, too many writes would pass the table of unwritten lines. */
#define FEW_NOTES (UNWRITTEN_SLOTS / 4)

static int worker_init(struct engine *eng)
{
	struct worker *worker = eng->state = calloc(1, sizeof(*worker));

	if (!worker)
		return -ENOMEM;
	worker->inner = *eng;
	worker->inner.state = NULL;
	worker->inner.ops = eng->real_ops;
	for (size_t first = 0, end; first < eng->shape_cnt; first = end) {
		struct worker_level *level = &worker->levels[worker->level_cnt++];

		end = level_end(eng, first);
		*level = (struct worker_level){
			eng->shapes[first].sets, eng->shapes[end - 1].ways, end - first,
			calloc(eng->shapes[first].sets, sizeof(*level->touched_cnt))
		};
		if (!level->touched_cnt)
			return -ENOMEM;
		worker->open_set_cnt += level->sets;
		if (worker->unchecked_cnt < level->sets * level->ways)
			worker->unchecked_cnt = level->sets * level->ways;
	}
	return line_map__reserve(&worker->indexes, 0) ? -ENOMEM
						      : worker->inner.ops->init(&worker->inner);
}

/* Counts a new line. Returns false if all its sets were full, so that it is sure to miss. */
static bool count_new_line(struct worker *worker, uint64_t line)
{
	bool has_room = false;

	for (struct worker_level *level = worker->levels;
	     level < worker->levels + worker->level_cnt; level++) {
		uint32_t *touched_cnt = &level->touched_cnt[set_of(line, level->sets)];

		has_room |= *touched_cnt < level->ways;
		worker->open_set_cnt -= *touched_cnt + 1 == level->ways;
		*touched_cnt += *touched_cnt < level->ways;
	}
	return has_room;
}

/*
 * It does no harm to note a line that is sure to miss, but for the memory. Counting takes a cache
 * miss in each large level, so it begins only when the notes are as many as a cache has lines.
 */
static bool needs_note(struct worker *worker, uint64_t line)
{
	if (worker->first_cnt < worker->unchecked_cnt)
		return true;
	for (size_t i = 0; i < worker->unchecked_cnt; i++)
		count_new_line(worker, worker->first_uses[i].line);
	worker->unchecked_cnt = 0;
	return count_new_line(worker, line);
}

static int add_first(struct worker *worker, struct line_slot *slot, uint64_t line,
		     unsigned int access)
{
	size_t index = worker->first_cnt;

	if (index == UINT32_MAX - 1 || GROW(worker->first_uses, worker->first_room, index + 1) ||
	    GROW(worker->assumed_dirty, worker->assumed_room, (index + 1) * worker->level_cnt))
		return -ENOMEM;
	worker->first_uses[index] =
		(struct noted_use){ line, access__class(access), access__dirties(access) };
	for (size_t i = 0; i < worker->level_cnt; i++)
		worker->assumed_dirty[index * worker->level_cnt + i] = worker->levels[i].cache_cnt;
	line_map__set(&worker->indexes, slot, line, ++worker->first_cnt);
	return 0;
}

/* Copies the accesses of @batch to the pending ones, up to @end. */
static void catch_up(struct worker *worker, const struct batch *batch, size_t *copied_cnt,
		     size_t end)
{
	struct batch *pending = &worker->pending;
	size_t cnt = end - *copied_cnt;

	memcpy(&pending->lines[pending->cnt], &batch->lines[*copied_cnt],
	       cnt * sizeof(*batch->lines));
	memcpy(&pending->accesses[pending->cnt], &batch->accesses[*copied_cnt], cnt);
	pending->cnt += cnt;
	*copied_cnt = end;
}

static int send_pending(struct worker *worker)
{
	int err = worker->inner.ops->feed(&worker->inner, &worker->pending);

	worker->pending.cnt = 0;
	return err;
}

/* Notes access @at if it is an unknown first use, or the first write after one. */
static int note(struct worker *worker, const struct batch *batch, size_t *copied_cnt, size_t at)
{
	uint64_t line = batch->lines[at];
	struct line_slot *slot = line_map__find(&worker->indexes, line);
	bool dirties = access__dirties(batch->accesses[at]);
	int err = 0;

	if (!slot->value && needs_note(worker, line)) {
		catch_up(worker, batch, copied_cnt, at + 1);
		worker->pending.accesses[worker->pending.cnt - 1] |= ACCESS_DIRTIES;
		return add_first(worker, slot, line, batch->accesses[at]);
	}
	if (slot->value && dirties && !worker->first_uses[slot->value - 1].is_written) {
		catch_up(worker, batch, copied_cnt, at);
		err = send_pending(worker);
		worker->first_uses[slot->value - 1].is_written = true;
		worker->inner.ops->inspect(
			&worker->inner, line,
			&worker->assumed_dirty[(slot->value - 1) * worker->level_cnt]);
	}
	return err;
}

static struct line_group *group_for(struct worker *worker, const struct batch *batch, size_t at)
{
	return &worker->filters[access__dirties(batch->accesses[at])]
			       [batch->lines[at] / GROUP_LINES % FILTER_GROUPS];
}

static bool is_filtered(struct worker *worker, const struct batch *batch, size_t at)
{
	const struct line_group *group = group_for(worker, batch, at);
	uint64_t line = batch->lines[at];

	return (group->number == line / GROUP_LINES) & group->lines >> line % GROUP_LINES;
}

static void add_to_filter(struct worker *worker, const struct batch *batch, size_t at)
{
	struct line_group *group = group_for(worker, batch, at);
	uint64_t line = batch->lines[at];

	if (group->number != line / GROUP_LINES)
		*group = (struct line_group){ line / GROUP_LINES, 0 };
	group->lines |= 1ULL << line % GROUP_LINES;
}

/*
 * Returns a bit for each of the next MASK_BITS accesses that may need a note. It neither
 * branches nor stores, so its loads overlap.
 */
static uint64_t passing_filters(struct worker *worker, const struct batch *batch, size_t start)
{
	size_t at = start + MASK_BITS < batch->cnt ? start + MASK_BITS : batch->cnt;
	uint64_t passed = 0;

	if (worker->awaits_only_writes) {
#pragma GCC unroll 4
		while (at-- > start)
			passed = 2 * passed +
				 (worker->unwritten[batch->lines[at] % UNWRITTEN_SLOTS] &
				  batch->accesses[at]) /
					 ACCESS_DIRTIES;
		return passed;
	}
	while (at-- > start)
		passed = 2 * passed + !is_filtered(worker, batch, at);
	return passed;
}

/* Small caches soon fill. No first use is then left to note, but only first writes after one. */
static void await_only_writes(struct worker *worker)
{
	for (size_t i = 0; i < worker->first_cnt; i++) {
		if (!worker->first_uses[i].is_written)
			worker->unwritten[worker->first_uses[i].line % UNWRITTEN_SLOTS] =
				ACCESS_DIRTIES;
	}
	worker->awaits_only_writes = true;
}

/* Feeds the real engine, and notes the first uses and first writes on the way. */
static int feed_noting(struct worker *worker, const struct batch *batch)
{
	size_t copied_cnt = 0;
	int err = line_map__reserve(&worker->indexes, batch->cnt);

	if (err)
		return err;
	if (!worker->open_set_cnt && !worker->awaits_only_writes && worker->first_cnt <= FEW_NOTES)
		await_only_writes(worker);
	for (size_t start = 0; start < batch->cnt; start += MASK_BITS) {
		uint64_t passed = passing_filters(worker, batch, start);

		for (uint64_t left = passed; left; left &= left - 1)
			line_map__prefetch_line(&worker->indexes,
						batch->lines[start + __builtin_ctzll(left)]);
		for (; passed; passed &= passed - 1) {
			size_t at = start + __builtin_ctzll(passed);

			add_to_filter(worker, batch, at);
			err = note(worker, batch, &copied_cnt, at);
			if (err)
				return err;
		}
	}
	if (!copied_cnt)
		return worker->inner.ops->feed(&worker->inner, batch);
	catch_up(worker, batch, &copied_cnt, batch->cnt);
	return send_pending(worker);
}

static int worker_feed(struct engine *eng, const struct batch *batch)
{
	struct worker *worker = eng->state;
	int err;

	/* The first partition really starts from empty caches, so it has nothing to note. */
	if (eng->duty == DUTY_FIRST_PIECE)
		err = worker->inner.ops->feed(&worker->inner, batch);
	else
		err = feed_noting(worker, batch);
	eng->code_paths = worker->inner.code_paths;
	eng->tag_checks = worker->inner.tag_checks;
	return err;
}

static int worker_maintain(struct engine *eng __attribute__((unused)),
			   enum ref_kind kind __attribute__((unused)),
			   const uint64_t *line __attribute__((unused)))
{
	return -ENOTSUP;
}

static void worker_fini(struct engine *eng)
{
	struct worker *worker = eng->state;

	if (!worker)
		return;
	worker->inner.ops->fini(&worker->inner);
	for (size_t i = 0; i < worker->level_cnt; i++)
		free(worker->levels[i].touched_cnt);
	line_map__fini(&worker->indexes);
	free(worker->first_uses);
	free(worker->assumed_dirty);
	free(worker);
}

const struct engine_ops worker_engine_ops = {
	.init = worker_init,
	.feed = worker_feed,
	.maintain = worker_maintain,
	.fini = worker_fini,
};
