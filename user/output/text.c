// SPDX-License-Identifier: GPL-2.0
/* A snapshot for people: a heading, the plot if there is room, the table, and notes. */
#include <inttypes.h>

#include "coherence_table.h"
#include "plot.h"
#include "site_table.h"
#include "table.h"
#include "user/base/base.h"
#include "user/base/message.h"
#include "user/base/units.h"
#include "user/estimate/curve.h"
#include "user/profile/design.h"

/* The heading, the collection line, and the notes. */
#define OTHER_ROWS 4
#define SHORT_TABLE_ROWS 7
/* Anything less would be shown as 0. */
#define MIN_NATIVE_SHARE 0.0005

static void write_heading(const struct snapshot *whole, const struct snapshot *interval, FILE *out)
{
	static const char *const endings[] = {
		[ENDING_NONE] = "",
		[ENDING_DETACH] = ", final",
		[ENDING_EXIT] = ", exited",
		[ENDING_EXEC] = ", until exec",
	};

	if (whole->mode == MODE_TRACE) {
		fprintf(out, "%" PRIu64 " %s", whole->refs,
			whole->list->names_objects ? "requests for objects" : "references");
		return;
	}
	put_printable(whole->comm, out);
	fprintf(out, " (%d), %.1f s%s", whole->pid, to_seconds(whole->elapsed_ns),
		endings[whole->ending]);
	if (interval && interval->activity == ACTIVITY_IDLE && whole->activity != ACTIVITY_IDLE)
		fputs(", idle now", out);
}

static const char *name_of_runs(const struct snapshot *whole)
{
	return whole->mode == MODE_SAMPLED ? "samples"
	       : whole->mode == MODE_BURST ? "bursts"
					   : "runs";
}

static bool write_why_no_figures(const struct snapshot *whole, FILE *out)
{
	uint64_t runs = whole->collection.runs;

	if (whole->mode == MODE_TRACE && whole->refs)
		return false;
	if (whole->mode == MODE_TRACE)
		fputc('\n', out);
	else if (whole->activity == ACTIVITY_IDLE)
		fputs(": idle; no sample found it on a CPU\n", out);
	else if (whole->activity == ACTIVITY_KERNEL)
		fputs(": idle in user mode; every sample found it in the kernel\n", out);
	else if (whole->activity == ACTIVITY_32_BIT)
		fputs(": runs 32-bit code, which cannot be profiled\n", out);
	else if (mode__has_gaps(whole->mode) && runs < MIN_SAMPLES_TO_CONVERGE)
		fprintf(out, ": too few %s for a figure (%" PRIu64 " of %d)\n", name_of_runs(whole),
			runs, MIN_SAMPLES_TO_CONVERGE);
	else if (!whole->refs)
		fprintf(out, ": no memory reference in %" PRIu64 " %s\n", runs,
			name_of_runs(whole));
	else
		return false;
	return true;
}

static void write_completeness(const struct snapshot *whole, FILE *out)
{
	uint64_t spell_cnt = whole->collection.run_ends[SAMPLE_END_UNSUPPORTED];

	fprintf(out, "%s references, ", count_label(whole->refs).text);
	if (snapshot__native(whole) >= MIN_NATIVE_SHARE)
		fprintf(out, "and none from the %.1f%% of its CPU time that ran natively\n",
			snapshot__native(whole) * 100);
	else if (spell_cnt)
		fprintf(out, "and none from %s moments that ran natively\n",
			count_label(spell_cnt).text);
	else
		fputs("traced exactly\n", out);
}

static void write_collection(const struct snapshot *whole, FILE *out)
{
	const struct collection *collection = &whole->collection;

	fprintf(out, "%s references in %s %s of %.0f, %s lost; overhead %.1f%% (%.1f%% paused)\n",
		count_label(whole->refs).text, count_label(collection->runs).text,
		whole->mode == MODE_BURST ? "bursts" : "runs", share(whole->refs, collection->runs),
		count_label(collection->ticks.lost).text, snapshot__overhead(whole) * 100,
		snapshot__paused(whole) * 100);
}

static bool is_unrepaired(const struct snapshot *whole)
{
	for (size_t i = 0; i < whole->list->cnt; i++) {
		if (whole->tallies[i].undecided > 0)
			return true;
	}
	return false;
}

static void write_notes(const struct snapshot *whole, struct table_marks marks, FILE *out)
{
	if (marks.unconverged && whole->resolved_bytes)
		fprintf(out, "%c not resolved above %s: many lines are new to the runs",
			MARK_UNCONVERGED, size_label(whole->resolved_bytes).text);
	else if (marks.unconverged)
		fprintf(out, "%c not resolved: many lines are new to the runs", MARK_UNCONVERGED);
	if (marks.approximate)
		fprintf(out, "%s%c %s", marks.unconverged ? "; " : "", MARK_APPROXIMATE,
			whole->mode == MODE_EXACT && !whole->is_from_file
				? "from a part of the references; --no-filter makes all exact"
			: is_unrepaired(whole) ? "the high bound, as the pieces were not repaired"
					       : "from a sample of lines");
	if (marks.unconverged || marks.approximate)
		fputc('\n', out);
	if (whole->are_runs_short)
		fputs("The runs are too short to trust: go by low and high, or measure with --exact.\n",
		      out);
}

static void write_answers(const struct design *design, FILE *out)
{
	const struct result *smallest = design->smallest, *quietest = design->least_traffic;

	if (design->has_target)
		fprintf(out, "Smallest cache with at most %g%% misses: %s\n", design->target * 100,
			smallest ? label("%s, with %s", cache_label(&smallest->cache).text,
					 percent_label(smallest->estimate.ratio).text)
					   .text
				 : "none of these");
	if (design->size_limit)
		fprintf(out, "Least memory traffic within %s: %s\n",
			size_label(design->size_limit).text,
			quietest ? label("%s, with %" PRIu64 " bytes",
					 cache_label(&quietest->cache).text,
					 result__traffic(quietest))
					   .text
				 : "none of these");
}

static int least(int a, int b)
{
	return a < b ? a : b;
}

/* 0: no plot. An odd number of rows for the curve puts a label half way up. */
static int plot_rows_for(const struct page *page, int table_rows)
{
	int room = page->rows ? page->rows - OTHER_ROWS : PLOT_MAX_ROWS;
	int rows = least(room - least(table_rows, SHORT_TABLE_ROWS), room * 2 / 3);

	rows = least(rows, PLOT_MAX_ROWS);
	rows -= (rows - PLOT_FRAME_ROWS) % 2 == 0;
	return page->columns >= PLOT_MIN_COLUMNS && rows >= PLOT_MIN_ROWS ? rows : 0;
}

static void write_knees(const struct snapshot *whole, FILE *out)
{
	for (size_t i = 0; i < whole->knee_cnt; i++)
		fprintf(out, "%s%s", i ? " and " : "; knee at ", size_label(whole->knees[i]).text);
}

void text__write(const struct snapshot *whole, const struct snapshot *interval,
		 const struct page *room, FILE *out)
{
	int table_rows = table__full_rows(whole), site_rows = site_table__full_rows(whole, room);
	struct page rest = *room, *page = &rest;
	struct table_marks marks = { 0 };
	int plot_rows;

	if (page->rows && interval) {
		site_rows = least(site_rows, page->rows / 2);
		page->rows -= site_rows;
	}
	plot_rows = whole->list->curve_cnt ? plot_rows_for(page, table_rows) : 0;
	write_heading(whole, interval, out);
	if (write_why_no_figures(whole, out))
		return;
	if (plot_rows)
		plot__write_legend(whole, page, out);
	else
		write_knees(whole, out);
	fputc('\n', out);

	if (plot_rows)
		plot__write(whole, plot_rows, page, out);
	if (page->rows)
		table_rows = least(table_rows, page->rows - OTHER_ROWS - plot_rows);
	if (whole->coherence)
		coherence_table__write(whole, out);
	else
		marks = table__write(whole, interval, table_rows < 2 ? 2 : table_rows, out);
	if (whole->mode == MODE_EXACT)
		write_completeness(whole, out);
	else if (whole->mode != MODE_TRACE)
		write_collection(whole, out);
	write_notes(whole, marks, out);
	write_answers(&whole->design, out);
	if (site_rows)
		site_table__write(whole, site_rows, out);
}
