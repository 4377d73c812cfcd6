// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "site_table.h"
#include "user/base/base.h"
#include "user/base/message.h"

#define DEFAULT_SITE_CNT 10
/* The title, and the names of the columns. */
#define HEADING_ROWS 2

/* Of each site's curve: 256K, 2M and 16M. */
static const int shown_points[] = { 6, 9, 12 };

int site_table__full_rows(const struct snapshot *snapshot, const struct page *page)
{
	size_t cnt = (page->site_cnt ? page->site_cnt : DEFAULT_SITE_CNT) + 1;

	if (!snapshot->by)
		return 0;
	return HEADING_ROWS + (int)(cnt < snapshot->site_cnt ? cnt : snapshot->site_cnt);
}

static void write_site(const struct snapshot *snapshot, const struct site *site, double all_misses,
		       FILE *out)
{
	const struct place *place = site->place;

	fprintf(out, "%5.1f%% %7s %7s %7s", all_misses > 0 ? 100 * site->misses / all_misses : 0,
		count_label(llround(site->misses)).text, count_label(llround(site->refs)).text,
		percent_label(site->misses / site->refs).text);
	for (size_t i = 0; snapshot->has_site_curves && i < ARRAY_SIZE(shown_points); i++)
		fprintf(out, " %7s", percent_label(site->curve[shown_points[i]] / site->refs).text);
	fputs("  ", out);
	put_printable(place->title, out);
	if (place->is.line) {
		fputs(" in ", out);
		put_printable(place->is.name, out);
	}
	fputc('\n', out);
}

void site_table__write(const struct snapshot *snapshot, int rows, FILE *out)
{
	const struct cache *cache = &snapshot->results[0].cache;
	size_t cnt = rows > HEADING_ROWS ? rows - HEADING_ROWS : 1;
	double all_misses = snapshot__other_sites(snapshot, 0).misses;

	fprintf(out, "%s in %s, by %s:\n%6s %7s %7s %7s",
		mode__has_gaps(snapshot->mode) ? "Estimated misses" : "Misses",
		cache_label(cache).text, breakdown__name(snapshot->by), "share", "misses", "refs",
		"ratio");
	for (size_t i = 0; snapshot->has_site_curves && i < ARRAY_SIZE(shown_points); i++)
		fprintf(out, " %7s",
			label("at %s", size_label(site_curve_size(cache, shown_points[i])).text)
				.text);
	fprintf(out, "  %s\n", breakdown__name(snapshot->by));

	cnt -= cnt < snapshot->site_cnt;
	for (size_t i = 0; i <= cnt && i < snapshot->site_cnt; i++) {
		const struct site site = snapshot__site(snapshot, i, cnt);

		write_site(snapshot, &site, all_misses, out);
	}
}
