/* SPDX-License-Identifier: GPL-2.0 */
/* The library's front: a simulator, and the rules by which references reach it. */
#ifndef SIM_STUDY_H
#define SIM_STUDY_H

#include "simulator.h"

#define MAX_WRITE_THROUGH_RANGES 64

enum ref_choice {
	REFS_ALL,
	REFS_DATA,
	REFS_INSTR,
};

struct address_range {
	uint64_t first;
	uint64_t last;
};

/* Zero selects the default. Orders pass every rule, and count towards none. */
struct study_opts {
	struct simulator_opts simulator;
	enum ref_choice refs;
	bool is_split; /* each cache twice, for instructions and for data; the tallies are summed */
	/* A write that starts in one of these goes through. */
	struct address_range write_through[MAX_WRITE_THROUGH_RANGES];
	size_t write_through_cnt;
	uint64_t warmup; /* references that fill the caches, and are not counted */
	uint64_t flush_every; /* all dirty lines are copied back after each so many references */
	bool takes_shortcut; /* on the terms of shortcut.h, and with none of the rules above */
	bool has_gaps; /* the shortcut has to know from the start */
};

struct study;

/* These are as their namesakes in simulator.h. */
int study__new(const struct study_opts *opts, struct study **out);
void study__free(struct study *study);
int study__feed(struct study *study, const struct ref *refs, size_t cnt);
void study__gap(struct study *study);
void study__weigh_rest(struct study *study, double weight);
int study__tally(struct study *study, bool with_ledgers, struct tally *out);
void study__add_dropped(struct study *study, uint32_t line, const struct ref_counts *dropped);
double study__memory(const struct study *study, double line_cnt); /* 0 with the shortcut */
const char *study__engine(const struct study *study, size_t cache_index);
/* Not with the shortcut: */
bool study__can_cut(const struct study *study, size_t cache_index);
int study__pack(struct study *study, struct parcel *parcel);
int study__join(struct study *study, struct parcel *parcel);

bool study__is_warming_up(const struct study *study);

/* Other than the choice of references. */
static inline bool study_opts__has_rules(const struct study_opts *opts)
{
	return opts->is_split || opts->write_through_cnt || opts->warmup || opts->flush_every ||
	       opts->simulator.no_write_allocate;
}

static inline bool ref_choice__takes(enum ref_choice choice, const struct ref *ref)
{
	return choice == REFS_ALL || ref__is_order(ref) ||
	       (choice == REFS_INSTR) == (ref->kind == REF_FETCH);
}

#endif
