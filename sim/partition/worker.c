// SPDX-License-Identifier: GPL-2.0
#include "sim/util/grow.h"
#include "sim/engines/levels.h"
#include "sim/util/line_map.h"
#include "worker.h"

#define FILTER_LINES 2048

struct piece_level {
	uint64_t sets;
	uint64_t ways;
	uint16_t cache_cnt;
	uint32_t *fresh; /* for each set, its lines so far, up to the ways */
};

struct piece {
	struct engine inner;
	size_t level_cnt;
	struct piece_level levels[MAX_LEVELS];

	struct line_map places; /* of the firsts, plus 1 */
	struct first *firsts;
	size_t first_cnt;
	size_t first_room;
	uint16_t *dirt_left; /* for each first that is written, and each level */
	size_t dirt_room;
	/* Lines whose next read, or whose next write, needs no note. */
	uint64_t filters[2][FILTER_LINES];
	struct batch pending;

	struct leftover *leftovers;
	size_t leftover_cnt;
	size_t leftover_room;
	const struct piece_level *listed;
	int err;
};

static int piece_init(struct engine *eng)
{
	struct piece *piece = eng->state = calloc(1, sizeof(*piece));

	if (!piece)
		return -ENOMEM;
	piece->inner = *eng;
	piece->inner.state = NULL;
	piece->inner.ops = eng->real_ops;
	for (size_t first = 0, end; first < eng->shape_cnt; first = end) {
		struct piece_level *level = &piece->levels[piece->level_cnt++];

		end = level_end(eng, first);
		*level = (struct piece_level){
			eng->shapes[first].sets, eng->shapes[end - 1].ways, end - first,
			calloc(eng->shapes[first].sets, sizeof(*level->fresh))
		};
		if (!level->fresh)
			return -ENOMEM;
	}
	/* No line would be found in those places. */
	for (uint64_t i = 0; i < FILTER_LINES; i++)
		piece->filters[0][i] = piece->filters[1][i] = i + 1;
	return line_map__reserve(&piece->places, 0) ? -ENOMEM
						    : piece->inner.ops->init(&piece->inner);
}

/* Counts a new line. Returns false if all its sets were full, so that it is sure to miss. */
static bool is_in_doubt(struct piece *piece, uint64_t line)
{
	bool has_room = false;

	for (struct piece_level *level = piece->levels; level < piece->levels + piece->level_cnt;
	     level++) {
		uint32_t *fresh = &level->fresh[set_of(line, level->sets)];

		has_room |= *fresh < level->ways;
		*fresh += *fresh < level->ways;
	}
	return has_room;
}

static int add_first(struct piece *piece, struct line_slot *slot, uint64_t line,
		     unsigned int access)
{
	size_t index = piece->first_cnt;

	if (index == UINT32_MAX - 1 || GROW(piece->firsts, piece->first_room, index + 1) ||
	    GROW(piece->dirt_left, piece->dirt_room, (index + 1) * piece->level_cnt))
		return -ENOMEM;
	piece->firsts[index] =
		(struct first){ line, access__class(access), access__dirties(access) };
	for (size_t i = 0; i < piece->level_cnt; i++)
		piece->dirt_left[index * piece->level_cnt + i] = piece->levels[i].cache_cnt;
	line_map__set(&piece->places, slot, line, ++piece->first_cnt);
	return 0;
}

/* Brings the pending accesses up to @end in the batch. */
static void catch_up(struct piece *piece, const struct batch *batch, size_t *copied_cnt, size_t end)
{
	struct batch *pending = &piece->pending;
	size_t cnt = end - *copied_cnt;

	memcpy(&pending->lines[pending->cnt], &batch->lines[*copied_cnt],
	       cnt * sizeof(*batch->lines));
	memcpy(&pending->accesses[pending->cnt], &batch->accesses[*copied_cnt], cnt);
	pending->cnt += cnt;
	*copied_cnt = end;
}

static int send_pending(struct piece *piece)
{
	int err = piece->inner.ops->feed(&piece->inner, &piece->pending);

	piece->pending.cnt = 0;
	return err;
}

static int note(struct piece *piece, const struct batch *batch, size_t *copied_cnt, size_t at)
{
	uint64_t line = batch->lines[at];
	struct line_slot *slot = line_map__find(&piece->places, line);
	bool dirties = access__dirties(batch->accesses[at]);
	int err = 0;

	if (!slot->value && is_in_doubt(piece, line)) {
		catch_up(piece, batch, copied_cnt, at + 1);
		piece->pending.accesses[piece->pending.cnt - 1] |= ACCESS_DIRTIES;
		return add_first(piece, slot, line, batch->accesses[at]);
	}
	if (slot->value && dirties && !piece->firsts[slot->value - 1].is_written) {
		catch_up(piece, batch, copied_cnt, at);
		err = send_pending(piece);
		piece->firsts[slot->value - 1].is_written = true;
		piece->inner.ops->inspect(&piece->inner, line,
					  &piece->dirt_left[(slot->value - 1) * piece->level_cnt]);
	}
	return err;
}

static uint64_t *filter_for(struct piece *piece, const struct batch *batch, size_t at)
{
	return &piece->filters[access__dirties(batch->accesses[at])]
			      [batch->lines[at] % FILTER_LINES];
}

/* A bit for each of up to 64 that pass. It neither branches nor stores, so it waits for nothing. */
static uint64_t sift(struct piece *piece, const struct batch *batch, size_t start)
{
	size_t at = start + 64 < batch->cnt ? start + 64 : batch->cnt;
	uint64_t passed = 0;

	while (at-- > start)
		passed = 2 * passed + (*filter_for(piece, batch, at) != batch->lines[at]);
	return passed;
}

static int piece_feed(struct engine *eng, const struct batch *batch)
{
	struct piece *piece = eng->state;
	size_t copied_cnt = 0;
	int err;

	if (eng->duty == DUTY_FIRST_PIECE)
		return piece->inner.ops->feed(&piece->inner, batch);

	err = line_map__reserve(&piece->places, batch->cnt);
	for (size_t start = 0; !err && start < batch->cnt; start += 64) {
		uint64_t passed = sift(piece, batch, start);

		for (uint64_t left = passed; left; left &= left - 1)
			line_map__prefetch_line(&piece->places,
						batch->lines[start + __builtin_ctzll(left)]);
		for (; !err && passed; passed &= passed - 1) {
			size_t at = start + __builtin_ctzll(passed);

			*filter_for(piece, batch, at) = batch->lines[at];
			err = note(piece, batch, &copied_cnt, at);
		}
	}
	if (err || !copied_cnt)
		return err ? err : piece->inner.ops->feed(&piece->inner, batch);
	catch_up(piece, batch, &copied_cnt, batch->cnt);
	return send_pending(piece);
}

static int piece_order(struct engine *eng __attribute__((unused)),
		       enum ref_kind kind __attribute__((unused)),
		       const uint64_t *line __attribute__((unused)))
{
	return -ENOTSUP;
}

static void piece_fini(struct engine *eng)
{
	struct piece *piece = eng->state;

	if (!piece)
		return;
	piece->inner.ops->fini(&piece->inner);
	for (size_t i = 0; i < piece->level_cnt; i++)
		free(piece->levels[i].fresh);
	line_map__fini(&piece->places);
	free(piece->firsts);
	free(piece->dirt_left);
	free(piece->leftovers);
	free(piece);
}

const struct engine_ops worker_engine_ops = {
	.init = piece_init,
	.feed = piece_feed,
	.order = piece_order,
	.fini = piece_fini,
};

int engine__pack_totals(struct engine *eng, struct parcel *parcel)
{
	struct miss_counts *counts = calloc(eng->shape_cnt, sizeof(*counts));
	struct audit *audits = calloc(eng->shape_cnt, sizeof(*audits));
	int err = counts && audits ? 0 : -ENOMEM;

	if (!err && eng->ops->audit)
		err = eng->ops->audit(eng, audits);
	if (!err) {
		eng->ops->count(eng, counts);
		parcel__put(parcel, counts, eng->shape_cnt * sizeof(*counts));
		parcel__put(parcel, audits, eng->shape_cnt * sizeof(*audits));
	}
	free(counts);
	free(audits);
	return err;
}

/* The lines of a single set are listed in no order, and have to be put into theirs. */
static void add_leftover(void *ctx, uint64_t line, uint64_t depth, unsigned int dirty)
{
	struct piece *piece = ctx;
	size_t at = piece->listed->sets == 1 ? depth : piece->leftover_cnt;
	uint64_t first = dirty ? line_map__find(&piece->places, line)->value : 0;

	if (depth >= piece->listed->ways)
		return;
	if (depth >= UINT32_MAX || GROW(piece->leftovers, piece->leftover_room, at + 1)) {
		piece->err = -ENOMEM;
		return;
	}
	piece->leftovers[at] = (struct leftover){
		line, depth, first && !piece->firsts[first - 1].is_written ? first : 0, dirty
	};
	piece->leftover_cnt++;
}

int piece__pack(struct engine *eng, struct parcel *parcel)
{
	struct piece *piece = eng->state;

	piece->err = engine__pack_totals(&piece->inner, parcel);
	parcel__put(parcel, &piece->first_cnt, sizeof(piece->first_cnt));
	parcel__put(parcel, piece->firsts, piece->first_cnt * sizeof(*piece->firsts));
	parcel__put(parcel, piece->dirt_left,
		    piece->first_cnt * piece->level_cnt * sizeof(*piece->dirt_left));
	for (size_t level = 0; !piece->err && level < piece->level_cnt; level++) {
		piece->listed = &piece->levels[level];
		piece->leftover_cnt = 0;
		if (!eng->skips_repair)
			piece->inner.ops->list(&piece->inner, level, add_leftover, piece);
		parcel__put(parcel, &piece->leftover_cnt, sizeof(piece->leftover_cnt));
		if (!piece->err)
			parcel__put(parcel, piece->leftovers,
				    piece->leftover_cnt * sizeof(*piece->leftovers));
	}
	return piece->err;
}
