// SPDX-License-Identifier: GPL-2.0
/* Writes the table of counts for each CPU, and the lines for which CPUs contend. */
#include <inttypes.h>
#include <math.h>

#include "coherence_table.h"
#include "user/base/base.h"
#include "user/base/message.h"

/* With more caches than this, only the sums over the CPUs are listed. */
#define MAX_DETAILED_CACHES 4
#define SHOWN_LINES 5
#define SHOWN_CONTENDERS 8

static const char *const headings[CPU_COUNT_CNT] = {
	[CPU_READ_MISSES] = "read",	   [CPU_WRITE_MISSES] = "write",
	[CPU_COHERENCE_MISSES] = "coher.", [CPU_UPGRADES] = "upgrade",
	[CPU_INVALIDATIONS] = "inval.",	   [CPU_UPDATES] = "updates",
	[CPU_TRANSFERS] = "c-to-c",	   [CPU_WRITEBACKS] = "wr.back",
};

static bool is_shown(enum protocol protocol, enum cpu_count count)
{
	if (count == CPU_COHERENCE_MISSES || count == CPU_INVALIDATIONS || count == CPU_UPDATES)
		return (count == CPU_UPDATES) == protocol__updates(protocol);
	return headings[count];
}

/* If @counts is NULL, it writes the headings. */
static void write_row(enum protocol protocol, const char *name, const struct cpu_counts *counts,
		      FILE *out)
{
	fprintf(out, "%-15s %7s", name,
		counts ? percent_label(share(cpu_counts__misses(counts), cpu_counts__refs(counts)))
				 .text
		       : "ratio");
	for (int count = 0; count < CPU_COUNT_CNT; count++) {
		if (is_shown(protocol, count))
			fprintf(out, " %7s",
				counts ? count_label(counts->of[count]).text : headings[count]);
	}
	fputc('\n', out);
}

static struct label cpu_label(const struct coherence *coherence, unsigned int cpu)
{
	return coherence->threads[cpu] == coherence->numbers[cpu] && !coherence->symbols
		       ? label("CPU %u", coherence->numbers[cpu])
		       : label("thread %u", coherence->threads[cpu]);
}

static void put_place(const char *lead, const char *name, FILE *out)
{
	fputs(lead, out);
	put_printable(name, out);
}

static void write_line(const struct coherence *coherence, const struct contended_line *line,
		       FILE *out)
{
	fprintf(out, "0x%" PRIx64 ": %s false, %s true\n", coherence__address(coherence, line),
		count_label(line->false_cnt).text, count_label(line->true_cnt).text);
	for (unsigned int i = 0; i < line->contender_cnt && i < SHOWN_CONTENDERS; i++) {
		const struct contender *contender = &line->contenders[i];
		const struct place *code = coherence__code(coherence, contender);
		const struct place *data = coherence__data(coherence, line, contender);

		fprintf(out, "  %s %s bytes %u-%u", cpu_label(coherence, contender->cpu).text,
			contender->has_written ? "writes" : "reads", contender->first_byte,
			contender->last_byte);
		if (data)
			put_place(", of ", data->title, out);
		if (code)
			put_place(", in ", code->is.name, out);
		if (code && code->is.line)
			put_place(" at ", code->title, out);
		fputc('\n', out);
	}
	if (line->contender_cnt > SHOWN_CONTENDERS)
		fprintf(out, "  and %u more\n", line->contender_cnt - SHOWN_CONTENDERS);
}

static void write_contention(const struct coherence *coherence, FILE *out)
{
	const struct contention *contention = &coherence->contention;

	fprintf(out, "Sharing misses, if nothing were evicted: %s false, %s true%s\n",
		count_label(contention->false_cnt).text, count_label(contention->true_cnt).text,
		contention->line_cnt ? "" : "; no line is contended");
	for (size_t i = 0; i < contention->line_cnt && i < SHOWN_LINES; i++)
		write_line(coherence, &contention->lines[i], out);
}

/* The table has no room for one more column. */
static void write_avoided(const struct snapshot *snapshot, size_t index, FILE *out)
{
	const struct coherence *coherence = snapshot->coherence;
	const struct cpu_counts sum = coherence__sum(coherence, index);
	double least = 1, most = 0;

	if (!sum.of[CPU_WRITES])
		return;
	for (unsigned int cpu = 0; cpu < coherence->cpu_cnt; cpu++) {
		const uint64_t *own = coherence->counts[index * MAX_CPUS + cpu].of;

		if (!own[CPU_WRITES])
			continue;
		least = fmin(least, share(own[CPU_WRITES_AVOIDED], own[CPU_WRITES]));
		most = fmax(most, share(own[CPU_WRITES_AVOIDED], own[CPU_WRITES]));
	}
	fprintf(out, "Writes avoided in %s: %s; by CPU, %s to %s\n",
		cache_label(&snapshot->results[index].cache).text,
		percent_label(share(sum.of[CPU_WRITES_AVOIDED], sum.of[CPU_WRITES])).text,
		percent_label(least).text, percent_label(most).text);
}

static void write_warp_stats(const uint64_t stats[WARP_STAT_CNT], FILE *out)
{
	struct label of[WARP_STAT_CNT];

	for (int stat = 0; stat < WARP_STAT_CNT; stat++)
		of[stat] = count_label(stats[stat]);
	fprintf(out,
		"%s shared reads, of which %s missed; %s shared writes, of which %s took the bus\n",
		of[WARP_SHARED_READS].text, of[WARP_SHARED_READ_MISSES].text,
		of[WARP_SHARED_WRITES].text, of[WARP_SHARED_WRITE_MISSES].text);
	fprintf(out, "%s messages: %s read misses, %s invalidations, %s requests and %s replies\n",
		of[WARP_MESSAGES].text, of[WARP_READ_MISS_MESSAGES].text,
		of[WARP_INVALIDATION_MESSAGES].text, of[WARP_REQUEST_MESSAGES].text,
		of[WARP_REPLY_MESSAGES].text);
	fprintf(out, "%s came late; %s rollbacks undid %.1f%% of the events; %s anti-messages\n",
		of[WARP_LATE_MESSAGES].text, of[WARP_ROLLBACKS].text,
		100 * share(stats[WARP_EVENTS_UNDONE], stats[WARP_EVENTS]),
		of[WARP_ANTI_MESSAGES].text);
}

void coherence_table__write(const struct snapshot *snapshot, FILE *out)
{
	const struct coherence *coherence = snapshot->coherence;
	enum protocol protocol = coherence->protocol;

	fprintf(out, "%-24s%s\n",
		label("%s, %u CPU%s", protocol__name(protocol), coherence->cpu_cnt,
		      coherence->cpu_cnt == 1 ? "" : "s")
			.text,
		protocol__updates(protocol) ? "--- misses ----" : "------- misses --------");
	write_row(protocol, "cache", NULL, out);
	for (size_t i = 0; i < snapshot->list->cnt; i++) {
		const struct cpu_counts sum = coherence__sum(coherence, i);

		write_row(protocol, cache_label(&snapshot->results[i].cache).text, &sum, out);
		for (unsigned int rank = 0;
		     snapshot->list->cnt <= MAX_DETAILED_CACHES && rank < coherence->cpu_cnt;
		     rank++) {
			unsigned int cpu = coherence->in_order[rank];

			write_row(protocol, label(" %s", cpu_label(coherence, cpu).text).text,
				  &coherence->counts[i * MAX_CPUS + cpu], out);
		}
	}
	for (size_t i = 0; snapshot->list->cnt <= MAX_DETAILED_CACHES && i < snapshot->list->cnt;
	     i++)
		write_avoided(snapshot, i, out);
	if (coherence->has_contention)
		write_contention(coherence, out);
	if (coherence->turn_refs && coherence->cpu_cnt > 1)
		fprintf(out,
			"Threads handed in up to %zu references at a time, and those were mixed evenly.\n",
			coherence->turn_refs);
	if (coherence->is_optimistic)
		write_warp_stats(coherence->warp_stats, out);
}
