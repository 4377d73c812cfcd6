// SPDX-License-Identifier: GPL-2.0
#include "sim/util/grow.h"
#include "sim/engines/levels.h"
#include "repair_stacks.h"

/* By a number of a level's largest caches: what holds for just those, and so is owed to each. */
struct mending {
	uint64_t hits[ACCESS_CLASS_CNT];
	uint64_t may_hit;
	int64_t dirtied;
	uint64_t resident;
	uint64_t dirty;
};

struct seam_level {
	const struct shape *shapes;
	unsigned int cache_cnt;
	struct repair_stacks stacks;
	struct mending *mendings;
};

struct repair {
	struct miss_counts *counts;
	struct audit *audits;
	uint64_t first_cnt; /* each of which was taken to dirty its line */
	size_t level_cnt; /* 0 for an engine that cannot be cut */
	struct seam_level levels[MAX_LEVELS];
	uint16_t *inherited;
	size_t inherited_room;
};

static int seam_init(struct engine *eng)
{
	struct repair *seam = eng->state = calloc(1, sizeof(*seam));

	if (!seam)
		return -ENOMEM;
	seam->counts = calloc(eng->shape_cnt, sizeof(*seam->counts));
	seam->audits = calloc(eng->shape_cnt, sizeof(*seam->audits));
	for (size_t first = 0, end; engine_ops__can_cut(eng->real_ops) && first < eng->shape_cnt;
	     first = end) {
		struct seam_level *level = &seam->levels[seam->level_cnt++];

		end = level_end(eng, first);
		level->shapes = &eng->shapes[first];
		level->cache_cnt = end - first;
		level->mendings = calloc(level->cache_cnt + 1, sizeof(*level->mendings));
		if (!level->mendings || repair_stacks__init(&level->stacks, level->shapes->sets,
							    eng->shapes[end - 1].ways))
			return -ENOMEM;
	}
	return seam->counts && seam->audits ? 0 : -ENOMEM;
}

static void seam_fini(struct engine *eng)
{
	struct repair *seam = eng->state;

	if (!seam)
		return;
	for (size_t i = 0; i < seam->level_cnt; i++) {
		repair_stacks__fini(&seam->levels[i].stacks);
		free(seam->levels[i].mendings);
	}
	free(seam->counts);
	free(seam->audits);
	free(seam->inherited);
	free(seam);
}

int repair__add_totals(struct engine *eng, struct parcel *parcel)
{
	const struct miss_counts *counts = parcel__view(parcel, eng->shape_cnt * sizeof(*counts));
	const struct audit *audits = parcel__view(parcel, eng->shape_cnt * sizeof(*audits));
	struct repair *seam = eng->state;

	if (!counts || !audits)
		return -EINVAL;
	for (size_t i = 0; i < eng->shape_cnt; i++) {
		struct audit sum = audits[i];

		for (int kind = 0; kind < ACCESS_CLASS_CNT; kind++)
			sum.misses[kind] += seam->audits[i].misses[kind];
		sum.dirtied += seam->audits[i].dirtied;
		seam->audits[i] = sum;
		seam->counts[i].misses += counts[i].misses;
	}
	return 0;
}

static unsigned int holders_at(const struct seam_level *level, uint64_t depth)
{
	return shapes__holders(level->shapes, level->cache_cnt, depth);
}

static unsigned int least(unsigned int a, unsigned int b)
{
	return a < b ? a : b;
}

/*
 * The piece counted a first as a miss that dirtied its line, and the line's first write as dirtying
 * wherever that dirt was gone. Really, it dirties unless older dirt is left as well.
 */
static unsigned int mend_first(struct seam_level *level, const struct first *first,
			       const struct finding *finding, unsigned int dirt_left)
{
	unsigned int holders = holders_at(level, finding->depth),
		     inherited = least(holders, finding->dirt);

	level->mendings[holders].hits[first->access_class]++;
	level->mendings[holders_at(level, finding->least_depth)].may_hit++;
	if (first->is_written) {
		level->mendings[dirt_left].dirtied++;
		level->mendings[least(dirt_left, inherited)].dirtied--;
	}
	return inherited;
}

static int mend_level(struct repair *seam, size_t index, const struct first *firsts,
		      size_t first_cnt, const uint16_t *dirt_left)
{
	struct seam_level *level = &seam->levels[index];
	struct finding findings[BATCH_SIZE];

	for (size_t done = 0, cnt; done < first_cnt; done += cnt) {
		cnt = first_cnt - done < BATCH_SIZE ? first_cnt - done : BATCH_SIZE;
		if (repair_stacks__find(&level->stacks, &firsts[done], cnt, findings))
			return -ENOMEM;
		for (size_t at = done; at < done + cnt; at++)
			seam->inherited[at] = mend_first(level, &firsts[at], &findings[at - done],
							 dirt_left[at * seam->level_cnt + index]);
	}
	return 0;
}

int repair__mend(struct engine *eng, struct parcel *parcel)
{
	int err = repair__add_totals(eng, parcel);
	struct repair *seam = eng->state;
	const struct first *firsts;
	const uint16_t *dirt_left;
	size_t first_cnt, cnt;

	parcel__take(parcel, &first_cnt, sizeof(first_cnt));
	firsts = parcel__view(parcel, first_cnt * sizeof(*firsts));
	dirt_left = parcel__view(parcel, first_cnt * seam->level_cnt * sizeof(*dirt_left));
	if (!firsts || !dirt_left)
		return -EINVAL;
	if (GROW(seam->inherited, seam->inherited_room, first_cnt + 1))
		return -ENOMEM;
	seam->first_cnt += first_cnt;

	for (size_t i = 0; !err && i < seam->level_cnt; i++) {
		const struct leftover *leftovers;

		parcel__take(parcel, &cnt, sizeof(cnt));
		leftovers = parcel__view(parcel, cnt * sizeof(*leftovers));
		err = leftovers ? mend_level(seam, i, firsts, first_cnt, dirt_left) : -EINVAL;
		if (!err)
			err = repair_stacks__lay(&seam->levels[i].stacks, leftovers, cnt,
						 seam->inherited);
	}
	return err;
}

static void seam_count(const struct engine *eng, struct miss_counts *out)
{
	const struct repair *seam = eng->state;

	for (size_t i = 0; i < eng->shape_cnt; i++)
		out[i] = (struct miss_counts){ seam->counts[i].misses, seam->counts[i].misses,
					       seam->counts[i].misses };
	for (const struct seam_level *level = seam->levels; level < seam->levels + seam->level_cnt;
	     level++) {
		struct miss_counts *counts = &out[level->shapes - eng->shapes];
		uint64_t hits = 0, may_hit = 0;

		for (unsigned int holders = level->cache_cnt; holders; holders--, counts++) {
			for (int kind = 0; kind < ACCESS_CLASS_CNT; kind++)
				hits += level->mendings[holders].hits[kind];
			may_hit += level->mendings[holders].may_hit;
			counts->low -= (double)may_hit;
			counts->misses -= eng->skips_repair ? 0 : (double)hits;
		}
	}
}

static void note_held(void *ctx, uint64_t line __attribute__((unused)), uint64_t depth,
		      unsigned int dirt)
{
	struct seam_level *level = ctx;
	unsigned int holders = holders_at(level, depth);

	level->mendings[holders].resident++;
	level->mendings[least(holders, dirt)].dirty++;
}

static int seam_audit(struct engine *eng, struct audit *out)
{
	struct repair *seam = eng->state;

	memcpy(out, seam->audits, eng->shape_cnt * sizeof(*out));
	for (struct seam_level *level = seam->levels; level < seam->levels + seam->level_cnt;
	     level++) {
		struct audit *audit = &out[level->shapes - eng->shapes];
		struct mending sum = { .dirtied = -(int64_t)seam->first_cnt };

		repair_stacks__list(&level->stacks, note_held, level);
		for (unsigned int holders = level->cache_cnt; holders; holders--, audit++) {
			struct mending *mending = &level->mendings[holders];

			for (int kind = 0; kind < ACCESS_CLASS_CNT; kind++)
				audit->misses[kind] -= sum.hits[kind] += mending->hits[kind];
			audit->dirtied += sum.dirtied += mending->dirtied;
			audit->resident = sum.resident += mending->resident;
			audit->dirty = sum.dirty += mending->dirty;
			mending->resident = mending->dirty = 0;
		}
	}
	return 0;
}

const struct engine_ops repair_engine_ops = {
	.init = seam_init,
	.count = seam_count,
	.audit = seam_audit,
	.fini = seam_fini,
};
