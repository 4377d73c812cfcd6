// SPDX-License-Identifier: GPL-2.0
/*
 * A study: one simulator, or two for split caches, behind the rules of `sim`. The rules choose
 * references, turn writes into write-throughs, insert copy-backs and end the warm-up. Where the
 * caller allows it and no rule applies, the filtered simulator takes the input instead.
 */
#include <errno.h>
#include <stdlib.h>

#include "private.h"
#include "sim/partition/envelope.h"
#include "sim/reduce/filtered_sim.h"

#define PENDING_SIZE 2048

enum side {
	SIDE_DATA,
	SIDE_INSTR,
	SIDE_CNT,
};

struct study {
	struct study_opts opts; /* its pointers are void once the study is made */
	int err; /* the first that the study itself has found; it voids all results */
	struct filtered_sim *filtered; /* in place of the sides */
	size_t side_cnt;
	uint64_t ref_cnt; /* kept only if a rule needs it */
	struct {
		struct simulator *sim;
		struct ref pending[PENDING_SIZE];
		size_t pending_cnt;
	} sides[SIDE_CNT];
};

bool study_opts__filters(const struct study_opts *opts)
{
	return opts->takes_shortcut && opts->refs == REFS_ALL && !study_opts__has_rules(opts) &&
	       filtered_sim__takes_all(&opts->simulator);
}

int study__new(const struct study_opts *opts, struct study **out)
{
	struct study *study;
	int err = 0;

	if (opts->simulator.cache_cnt > SIMULATOR_MAX_CACHES)
		return -E2BIG;
	if (study__flaw(opts))
		return -EINVAL;
	study = calloc(1, sizeof(*study));
	if (!study)
		return -ENOMEM;

	study->opts = *opts;
	if (study_opts__filters(opts))
		err = filtered_sim__new(&opts->simulator, opts->has_gaps, &study->filtered);
	else
		study->side_cnt = opts->is_split ? SIDE_CNT : 1;
	for (size_t side = 0; !err && side < study->side_cnt; side++)
		err = simulator__new(&opts->simulator, &study->sides[side].sim);
	if (err) {
		study__free(study);
		return err;
	}
	*out = study;
	return 0;
}

/* Keeps the first error, and returns it. */
static int note_error(struct study *study, int err)
{
	if (!study->err)
		study->err = err;
	return study->err;
}

void study__free(struct study *study)
{
	if (!study)
		return;
	for (size_t side = 0; side < SIDE_CNT; side++)
		simulator__free(study->sides[side].sim);
	filtered_sim__free(study->filtered);
	free(study);
}

int study__use_pool(struct study *study, struct thread_pool *pool)
{
	if (study->filtered)
		note_error(study, filtered_sim__use_pool(study->filtered, pool));
	for (size_t side = 0; side < study->side_cnt; side++)
		note_error(study, simulator__use_pool(study->sides[side].sim, pool));
	return study->err;
}

static int send_pending(struct study *study)
{
	int err = 0;

	for (size_t side = 0; !err && side < study->side_cnt; side++) {
		err = simulator__feed(study->sides[side].sim, study->sides[side].pending,
				      study->sides[side].pending_cnt);
		study->sides[side].pending_cnt = 0;
	}
	return err;
}

static int add(struct study *study, enum side side, struct ref ref)
{
	study->sides[side].pending[study->sides[side].pending_cnt++] = ref;
	return study->sides[side].pending_cnt == PENDING_SIZE ? send_pending(study) : 0;
}

static int add_maintenance(struct study *study, struct ref operation)
{
	int err = 0;

	for (size_t side = 0; !err && side < study->side_cnt; side++)
		err = add(study, side, operation);
	return err;
}

static int end_warmup(struct study *study)
{
	int err = send_pending(study);

	for (size_t side = 0; !err && side < study->side_cnt; side++)
		err = simulator__end_warmup(study->sides[side].sim);
	return err;
}

static int add_ref(struct study *study, struct ref ref)
{
	const struct study_opts *opts = &study->opts;
	int err;

	if (study_opts__writes_through(opts, &ref))
		ref.kind = REF_WRITE_THROUGH;
	err = add(study, opts->is_split && ref.kind == REF_FETCH ? SIDE_INSTR : SIDE_DATA, ref);
	if (err)
		return err;
	study->ref_cnt++;
	if (opts->flush_every && study->ref_cnt % opts->flush_every == 0) {
		err = add_maintenance(study, (struct ref){ .kind = REF_COPY_BACK });
		if (err)
			return err;
	}
	return study->ref_cnt == opts->warmup ? end_warmup(study) : 0;
}

bool study__is_warming_up(const struct study *study)
{
	return study->ref_cnt < study->opts.warmup;
}

static int feed(struct study *study, const struct ref *refs, size_t cnt)
{
	const struct study_opts *opts = &study->opts;
	int err = 0;

	if (study->filtered)
		return filtered_sim__feed(study->filtered, refs, cnt);
	if (opts->refs == REFS_ALL && !opts->is_split && !opts->write_through_cnt &&
	    !opts->flush_every && !study__is_warming_up(study))
		return simulator__feed(study->sides[SIDE_DATA].sim, refs, cnt);

	for (const struct ref *ref = refs; !err && ref < refs + cnt; ref++) {
		if (ref__is_order(ref))
			err = add_maintenance(study, *ref);
		else if (ref_choice__takes(opts->refs, ref))
			err = add_ref(study, *ref);
	}
	return err ? err : send_pending(study);
}

int study__feed(struct study *study, const struct ref *refs, size_t cnt)
{
	if (!study->err)
		study->err = feed(study, refs, cnt);
	return study->err;
}

int study__feed_pieces(struct study *study, const void *pieces, size_t size)
{
	note_error(study, study->filtered ? 0 : -EINVAL);
	for (size_t at = 0; !study->err && at < size;) {
		const struct filtered_piece *piece = (const void *)((const char *)pieces + at);

		study->err = filtered_sim__feed_piece(study->filtered, piece);
		at += filtered_piece__size(piece);
	}
	return study->err;
}

void study__gap(struct study *study)
{
	if (study->filtered && !note_error(study, study->opts.has_gaps ? 0 : -EINVAL))
		filtered_sim__gap(study->filtered);
	for (size_t side = 0; side < study->side_cnt; side++)
		simulator__gap(study->sides[side].sim);
}

void study__weigh_rest(struct study *study, double weight)
{
	if (study->filtered)
		note_error(study, -ENOTSUP);
	for (size_t side = 0; side < study->side_cnt; side++)
		simulator__weigh_rest(study->sides[side].sim, weight);
}

static int add_instr_tallies(struct study *study, bool with_ledgers, struct tally *out)
{
	size_t cnt = study->opts.simulator.cache_cnt;
	struct tally *instr = calloc(cnt, sizeof(*instr));
	int err;

	if (!instr)
		return -ENOMEM;
	err = simulator__tally(study->sides[SIDE_INSTR].sim, with_ledgers, instr);
	for (size_t i = 0; !err && i < cnt; i++)
		tally__add(&out[i], &instr[i]);
	free(instr);
	return err;
}

int study__tally(struct study *study, bool with_ledgers, struct tally *out)
{
	int err;

	if (study->err)
		return study->err;
	if (study->filtered)
		return filtered_sim__tally(study->filtered, out);
	/* All that it has been fed so far is warm-up. */
	if (study__is_warming_up(study) && note_error(study, end_warmup(study)))
		return study->err;

	err = simulator__tally(study->sides[SIDE_DATA].sim, with_ledgers, out);
	if (err || !study->opts.is_split)
		return err;
	return add_instr_tallies(study, with_ledgers, out);
}

void study__add_dropped(struct study *study, uint32_t line, const struct ref_counts *dropped)
{
	const struct study_opts *opts = &study->opts;
	struct ref_counts chosen = *dropped;
	uint64_t cnt = 0;

	for (unsigned int kind = 0; kind < REF_FIRST_ORDER; kind++) {
		if (!ref_choice__takes(opts->refs, &(struct ref){ .kind = kind }))
			chosen.of_kind[kind] = 0;
		cnt += chosen.of_kind[kind];
	}
	if (opts->refs == REFS_INSTR)
		chosen.write_through_bytes = 0;

	/* These two rules would need to know where in the input the references were. */
	if (cnt && (opts->warmup || opts->flush_every))
		note_error(study, -ENOTSUP);
	else if (study->filtered)
		note_error(study, filtered_sim__add_dropped(study->filtered, line, cnt));
	else
		simulator__add_dropped(study->sides[SIDE_DATA].sim, line, &chosen);
}

double study__memory(const struct study *study, double line_cnt)
{
	if (study->filtered)
		return 0;
	return (double)study->side_cnt * simulator__memory(study->sides[SIDE_DATA].sim, line_cnt);
}

const char *study__engine(const struct study *study, size_t cache_index)
{
	return study->filtered ? filtered_sim__engine(study->filtered, cache_index)
			       : simulator__engine(study->sides[SIDE_DATA].sim, cache_index);
}

bool study__can_cut(const struct study *study, size_t cache_index)
{
	return !study->filtered && simulator__can_cut(study->sides[SIDE_DATA].sim, cache_index);
}

/* A hash of the rules, which must be the same for the workers and the repair. */
static uint64_t fingerprint_of(const struct study_opts *opts)
{
	uint64_t hash = hash_in(hash_in(1, opts->refs), opts->is_split);

	for (size_t i = 0; i < opts->write_through_cnt; i++)
		hash = hash_in(hash_in(hash, opts->write_through[i].first),
			       opts->write_through[i].last);
	return hash;
}

int study__pack(struct study *study, struct parcel *parcel)
{
	uint64_t fingerprint = fingerprint_of(&study->opts);
	enum duty duty = study->opts.simulator.duty;
	int err = study->err;

	if (err)
		return err;
	if (duty == DUTY_WHOLE)
		return -EINVAL;
	parcel__put(parcel, &fingerprint, sizeof(fingerprint));
	for (size_t side = 0; !err && side < study->side_cnt; side++)
		err = simulator__pack(study->sides[side].sim, parcel);
	return err;
}

int study__join(struct study *study, struct parcel *parcel)
{
	uint64_t fingerprint;

	parcel__take(parcel, &fingerprint, sizeof(fingerprint));
	if (study->opts.simulator.duty != DUTY_SEAM || fingerprint != fingerprint_of(&study->opts))
		note_error(study, -EINVAL);
	for (size_t side = 0; !study->err && side < study->side_cnt; side++)
		study->err = simulator__join(study->sides[side].sim, parcel);
	return study->err;
}

uint64_t study__fetch_cnt(const struct study *study)
{
	return study->side_cnt ? simulator__fetch_cnt(study->sides[study->side_cnt - 1].sim) : 0;
}

unsigned int study__code_paths(const struct study *study)
{
	unsigned int paths = study->filtered ? filtered_sim__code_paths(study->filtered) : 0;

	for (size_t side = 0; side < study->side_cnt; side++)
		paths |= simulator__code_paths(study->sides[side].sim);
	return paths;
}
