// SPDX-License-Identifier: GPL-2.0
/*
 * Searches and moves the lines of a ring. One that is not yet full has its lines from the head to
 * the end of the array, and so is searched no further than it is filled.
 */
#include "stack_ring.h"

struct ring {
	uint64_t *tags;
	uint8_t *dirty_levels;
	uint32_t size;
	uint32_t head;
};

static struct ring ring_of(const struct place *place, uint32_t ways)
{
	return (struct ring){ &place->tags[DEEP], &place->state->dirty_levels[DEEP], ways - DEEP,
			      place->state->head };
}

/* Returns how far from the head the tag is, looking from @skipped on; or the ring's size. */
static uint32_t search(struct ring ring, uint64_t tag, uint32_t skipped, uint64_t *tag_checks)
{
	const uint32_t before_wrap = ring.size - ring.head;
	uint32_t at = skipped;
	bool is_found = false;

	if (at < before_wrap) {
		at += find_word(&ring.tags[ring.head + at], before_wrap - at, tag);
		is_found = at < before_wrap;
	}
	if (!is_found && ring.tags[0] != TAG_HOLE) {
		at += find_word(&ring.tags[at - before_wrap], ring.size - at, tag);
		is_found = at < ring.size;
	}
	*tag_checks += at - skipped + is_found;
	return is_found ? at : ring.size;
}

static void move(struct ring ring, uint32_t to, uint32_t from, size_t cnt)
{
	memmove(&ring.tags[to], &ring.tags[from], cnt * sizeof(*ring.tags));
	memmove(&ring.dirty_levels[to], &ring.dirty_levels[from], cnt);
}

/* Moves the lines above the one at @index down by one, over it. */
static void close_up(struct ring ring, uint32_t index)
{
	if (index < ring.head) {
		move(ring, 1, 0, index);
		index = ring.size - 1;
		move(ring, 0, index, 1);
	}
	move(ring, ring.head + 1, ring.head, index - ring.head);
}

uint32_t stack_ring__take(const struct place *place, uint32_t ways, uint32_t least_depth,
			  unsigned int *dirty_level, uint64_t *tag_checks)
{
	const struct ring ring = ring_of(place, ways);
	uint32_t skipped = least_depth > DEEP ? least_depth - DEEP : 0;
	uint32_t depth = DEEP + search(ring, place->tag, skipped, tag_checks), index;

	if (depth == ways)
		return ways;
	index = set_state__index(place->state, ways, depth) - DEEP;
	*dirty_level = ring.dirty_levels[index];
	close_up(ring, index);
	return depth;
}

static void reverse(struct ring ring, uint32_t first, uint32_t end)
{
	for (; first + 1 < end; first++, end--) {
		const struct sinking kept = { ring.tags[first], ring.dirty_levels[first] };

		move(ring, first, end - 1, 1);
		ring.tags[end - 1] = kept.tag;
		ring.dirty_levels[end - 1] = kept.dirty_level;
	}
}

/* Three reversals swap the two parts of an array. */
void stack_ring__straighten(const struct place *place, uint32_t ways)
{
	const struct ring ring = ring_of(place, ways);

	reverse(ring, 0, ring.head);
	reverse(ring, ring.head, ring.size);
	reverse(ring, 0, ring.size);
	place->state->head = 0;
}
