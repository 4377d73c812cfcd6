// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdlib.h>

#include "sim/reduce/filtered_sim.h"
#include "misscurve/study.h"

#define PENDING_SIZE 2048

enum side {
	SIDE_DATA,
	SIDE_INSTR,
	SIDE_CNT,
};

struct study {
	struct study_opts opts;
	struct filtered_sim *filtered; /* in place of the sides */
	size_t side_cnt;
	uint64_t ref_cnt; /* kept only if a rule needs it */
	struct {
		struct simulator *sim;
		struct ref pending[PENDING_SIZE];
		size_t pending_cnt;
	} sides[SIDE_CNT];
};

int study__new(const struct study_opts *opts, struct study **out)
{
	struct study *study = calloc(1, sizeof(*study));
	int err = 0;

	if (!study)
		return -ENOMEM;
	study->opts = *opts;
	if (opts->takes_shortcut)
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

void study__free(struct study *study)
{
	if (!study)
		return;
	for (size_t side = 0; side < SIDE_CNT; side++)
		simulator__free(study->sides[side].sim);
	filtered_sim__free(study->filtered);
	free(study);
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

static int add_maintenance(struct study *study, struct ref order)
{
	int err = 0;

	for (size_t side = 0; !err && side < study->side_cnt; side++)
		err = add(study, side, order);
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

	for (size_t i = 0; ref.kind == REF_WRITE && i < opts->write_through_cnt; i++) {
		if (ref.addr >= opts->write_through[i].first &&
		    ref.addr <= opts->write_through[i].last)
			ref.kind = REF_WRITE_THROUGH;
	}
	err = add(study, opts->is_split && ref.kind == REF_FETCH ? SIDE_INSTR : SIDE_DATA, ref);
	study->ref_cnt++;
	if (!err && opts->flush_every && study->ref_cnt % opts->flush_every == 0)
		err = add_maintenance(study, (struct ref){ .kind = REF_COPY_BACK });
	return !err && study->ref_cnt == opts->warmup ? end_warmup(study) : err;
}

bool study__is_warming_up(const struct study *study)
{
	return study->ref_cnt < study->opts.warmup;
}

int study__feed(struct study *study, const struct ref *refs, size_t cnt)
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

void study__gap(struct study *study)
{
	if (study->filtered)
		filtered_sim__gap(study->filtered);
	for (size_t side = 0; side < study->side_cnt; side++)
		simulator__gap(study->sides[side].sim);
}

void study__weigh_rest(struct study *study, double weight)
{
	for (size_t side = 0; side < study->side_cnt; side++)
		simulator__weigh_rest(study->sides[side].sim, weight);
}

int study__tally(struct study *study, bool with_ledgers, struct tally *out)
{
	size_t cnt = study->opts.simulator.cache_cnt;
	/* So far, all of it is warm-up. */
	int err = study__is_warming_up(study) ? end_warmup(study) : 0;
	struct tally *instr;

	if (study->filtered)
		return filtered_sim__tally(study->filtered, out);
	if (!err)
		err = simulator__tally(study->sides[SIDE_DATA].sim, with_ledgers, out);
	if (err || !study->opts.is_split)
		return err;

	instr = calloc(cnt, sizeof(*instr));
	err = instr ? simulator__tally(study->sides[SIDE_INSTR].sim, with_ledgers, instr) : -ENOMEM;
	for (size_t i = 0; !err && i < cnt; i++)
		tally__add(&out[i], &instr[i]);
	free(instr);
	return err;
}

void study__add_dropped(struct study *study, uint32_t line, const struct ref_counts *dropped)
{
	simulator__add_dropped(study->sides[SIDE_DATA].sim, line, dropped);
}

double study__memory(const struct study *study, double line_cnt)
{
	return study->side_cnt ? (double)study->side_cnt *
					 simulator__memory(study->sides[SIDE_DATA].sim, line_cnt)
			       : 0;
}

const char *study__engine(const struct study *study, size_t cache_index)
{
	return study->filtered ? filtered_sim__engine(study->filtered, cache_index)
			       : simulator__engine(study->sides[SIDE_DATA].sim, cache_index);
}

bool study__can_cut(const struct study *study, size_t cache_index)
{
	return simulator__can_cut(study->sides[SIDE_DATA].sim, cache_index);
}

int study__pack(struct study *study, struct parcel *parcel)
{
	int err = 0;

	for (size_t side = 0; !err && side < study->side_cnt; side++)
		err = simulator__pack(study->sides[side].sim, parcel);
	return err;
}

int study__join(struct study *study, struct parcel *parcel)
{
	int err = 0;

	for (size_t side = 0; !err && side < study->side_cnt; side++)
		err = simulator__join(study->sides[side].sim, parcel);
	return err;
}
