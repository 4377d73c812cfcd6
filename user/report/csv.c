// SPDX-License-Identifier: GPL-2.0
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "forms.h"
#include "user/base/base.h"
#include "user/base/message.h"

void csv__write_header(FILE *out)
{
	fputs("final,elapsed,pid,comm,mode,state,refs,runs,lost,resolved_bytes,"
	      "policy,size,ways,line,misses,miss_ratio,low,high,resolved,approximate\n",
	      out);
}

/* A spreadsheet takes a cell for a formula by its first sign, even in quotes and after blanks. */
static void put_text_cell(const char *text, FILE *out)
{
	char piece[COMM_LEN], first = text[strspn(text, " ")];

	fputs(first && strchr("=+-@", first) ? "\"'" : "\"", out);
	while (*text) {
		size_t len = strcspn(text, "\"");

		snprintf(piece, sizeof(piece), "%.*s", (int)len, text);
		put_printable(piece, out);
		for (text += len; *text == '"'; text++)
			fputs("\"\"", out);
	}
	fputc('"', out);
}

static const char *truth(bool value)
{
	return value ? "true" : "false";
}

static void write_row(const struct snapshot *snapshot, const struct result *result, FILE *out)
{
	const struct estimate *estimate = &result->estimate;

	fprintf(out, "%s,%.3f,%d,", truth(snapshot->ending), to_seconds(snapshot->elapsed_ns),
		snapshot->pid);
	put_text_cell(snapshot->comm, out);
	fprintf(out, ",sampled,%s,%" PRIu64 ",%" PRIu64 ",%llu,%" PRIu64 ",",
		activity__name(snapshot->activity), result->refs, snapshot->collection.runs,
		snapshot->collection.ticks.lost, snapshot->resolved_bytes);
	fprintf(out, "%s,%" PRIu64 ",%u,%u,%.15g,", policy__name(result->cache.policy),
		result->cache.size, result->cache.ways, result->cache.line, estimate->misses);
	if (!isnan(estimate->ratio))
		fprintf(out, "%.9g", estimate->ratio);
	fprintf(out, ",%.9g,%.9g,%s,%s\n", estimate->low, estimate->high,
		truth(result->is_resolved), truth(result->is_approximate));
}

void csv__write(const struct snapshot *snapshot, FILE *out)
{
	for (size_t i = 0; i < snapshot->list->cnt; i++)
		write_row(snapshot, &snapshot->results[i], out);
}
