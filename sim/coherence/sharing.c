// SPDX-License-Identifier: GPL-2.0
/*
 * Tells true sharing from false. Most lines are only ever used by one CPU, and take just a slot in
 * the map; a line gets a record when a second CPU uses it. A sharing miss counts as false at first,
 * and becomes true once its CPU touches a sector that another has written.
 */
#include "sharing.h"
#include "sim/util/grow.h"

/* A smaller value in the map is one more than the line's only CPU. */
#define FIRST_SHARED (MAX_CPUS + 1)

void sharing__fini(struct sharing *sharing)
{
	for (size_t i = 0; i < sharing->line_cnt; i++)
		free(sharing->lines[i].users);
	free(sharing->lines);
	line_map__fini(&sharing->map);
}

static int rank_of(const struct shared_line *shared, unsigned int cpu)
{
	return __builtin_popcountll(shared->cpus & ((1ULL << cpu) - 1));
}

static int join(struct shared_line *shared, unsigned int cpu)
{
	int cnt = __builtin_popcountll(shared->cpus), rank = rank_of(shared, cpu);
	struct line_user *users = reallocarray(shared->users, cnt + 1, sizeof(*users));

	if (!users)
		return -ENOMEM;
	memmove(&users[rank + 1], &users[rank], (cnt - rank) * sizeof(*users));
	users[rank] = (struct line_user){ 0 };
	shared->users = users;
	shared->cpus |= 1ULL << cpu;
	shared->holders |= 1ULL << cpu;
	return 0;
}

static int share(struct sharing *sharing, struct line_slot *slot)
{
	unsigned int owner = slot->value - 1;

	if (GROW(sharing->lines, sharing->line_room, sharing->line_cnt + 1))
		return -ENOMEM;
	sharing->lines[sharing->line_cnt].line = slot->line;
	slot->value = FIRST_SHARED + sharing->line_cnt;
	return join(&sharing->lines[sharing->line_cnt++], owner);
}

static void use(struct shared_line *shared, const struct touch *touch)
{
	uint64_t sectors =
		(UINT64_MAX >> (63 - touch->last_sector)) & UINT64_MAX << touch->first_sector;
	struct line_user *user = &shared->users[rank_of(shared, touch->cpu)];
	uint64_t own = 1ULL << touch->cpu;

	if (!(shared->holders & own)) {
		shared->false_cnt++;
		user->misses++;
		user->may_be_true = true;
		user->tag = touch->tag;
	}
	if (user->may_be_true && user->stale & sectors) {
		shared->false_cnt--;
		shared->true_cnt++;
		user->may_be_true = false;
		user->stale = 0;
	}
	shared->holders |= own;
	if (!touch->is_write) {
		user->read |= sectors;
		return;
	}

	user->tag = shared->holders == own ? user->tag : touch->tag;
	user->written |= sectors;
	shared->holders = own;
	for (int rank = __builtin_popcountll(shared->cpus); rank--;)
		shared->users[rank].stale |= &shared->users[rank] == user ? 0 : sectors;
}

int sharing__run(struct sharing *sharing, enum protocol protocol, struct touch *touches, size_t cnt)
{
	int err = line_map__reserve(&sharing->map, cnt);

	for (struct touch *touch = touches; !err && touch < touches + cnt; touch++) {
		struct line_slot *slot = line_map__find(&sharing->map, touch->line);
		uint64_t own = 1ULL << touch->cpu;
		struct shared_line *shared;

		if (touches + cnt - touch > LINE_MAP_LOOKAHEAD)
			line_map__prefetch_line(&sharing->map, touch[LINE_MAP_LOOKAHEAD].line);
		sharing->touch_cnts[touch->cpu][touch->is_write]++;
		touch->others = 0;
		if (!slot->value)
			line_map__set(&sharing->map, slot, touch->line, touch->cpu + 1);
		if (slot->value == touch->cpu + 1U)
			continue;
		if (slot->value < FIRST_SHARED && share(sharing, slot))
			return -ENOMEM;
		shared = &sharing->lines[slot->value - FIRST_SHARED];
		if (!(shared->cpus & own) && join(shared, touch->cpu))
			return -ENOMEM;
		touch->is_shared = true;
		touch->others =
			(protocol__updates(protocol) ? shared->cpus : shared->holders) & ~own;
		use(shared, touch);
	}
	return err;
}
