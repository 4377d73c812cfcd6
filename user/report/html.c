// SPDX-License-Identifier: GPL-2.0
/* One file with its scripts and its data. report.js makes the page, and sets only text. */
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "exports.h"
#include "user/base/base.h"
#include "user/base/message.h"
#include "user/base/text.h"
#include "user/web/assets.h"
#include "user/profile/design.h"

#define DIGITS 9
#define SHOWN_SITES 200
/*
 * With no target, a cache is good enough if it is this close to the best: by a factor or a ratio.
 */
#define NEAR_FACTOR 1.1
#define NEAR_RATIO 0.001

static int write_page(json_t *data, FILE *out)
{
	static const char *const scripts[] = { "/chart.min.js", "/charts.js", "/report.js" };
	int err;

	fprintf(out,
		"<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
		"<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; "
		"img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'\">\n"
		"<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
		"<title>misscurve</title>\n<link rel=\"icon\" href=\"data:,\">\n"
		"<style>\n%s%s</style>\n</head>\n<body>\n"
		"<noscript>This report needs JavaScript.</noscript>\n"
		"<script id=\"data\" type=\"application/json\">",
		asset__find("/page.css")->text, asset__find("/report.css")->text);
	err = put_inert_json(data, DIGITS, out);
	for (size_t i = 0; i < ARRAY_SIZE(scripts); i++)
		fprintf(out, "</script>\n<script>\n%s", asset__find(scripts[i])->text);
	fputs("</script>\n</body>\n</html>\n", out);
	json_decref(data);
	return err ? fail(err, "out of memory") : 0;
}

static json_t *shortened(const struct saved *saved, size_t site_cnt)
{
	json_t *copy = json_copy(saved->json), *sites = json_array();

	for (size_t i = 0; i < site_cnt && i < json_array_size(saved__sites(saved)); i++)
		json_array_append(sites, json_array_get(saved__sites(saved), i));
	json_object_set_new(copy, "sites", sites);
	json_object_set_new(copy, "file_name", name_json(basename(saved->name)));
	return copy;
}

/* Among the resolved caches that could be built, if there are any. Returns the best ratio. */
static double keep_candidates(struct result *results, size_t cnt)
{
	bool has_sets = false;
	double best = INFINITY;

	for (size_t i = 0; i < cnt; i++)
		has_sets |= results[i].is_resolved && results[i].cache.ways;
	for (struct result *result = results; result < results + cnt; result++) {
		result->estimate.high = result->estimate.ratio;
		if (!result->is_resolved || (has_sets && !result->cache.ways))
			result->refs = 0;
		else
			best = fmin(best, result->estimate.ratio);
	}
	return best;
}

static json_t *recommend(const struct saved *saved, const struct design *questions)
{
	struct result *results = calloc(saved->cnt, sizeof(*results));
	struct design design = { .has_target = true, .target = questions->target };
	json_t *cache = NULL;

	if (!results)
		return NULL;
	memcpy(results, saved->results, saved->cnt * sizeof(*results));
	if (!questions->has_target) {
		double best = keep_candidates(results, saved->cnt);

		design.target = fmax(best * NEAR_FACTOR, best + NEAR_RATIO);
	}
	design__answer(&design, results, saved->cnt);
	if (design.smallest)
		cache = saved__cache_json(saved, &saved->results[design.smallest - results]);
	free(results);
	return json_pack("{sO? so sb}", "cache", cache, "target", number_json(design.target),
			 "was_asked", questions->has_target);
}

int html__write_report(const struct saved *saved, const struct design *questions, FILE *out)
{
	return write_page(json_pack("{s[o] so}", "results", shortened(saved, SHOWN_SITES),
				    "recommended", recommend(saved, questions)),
			  out);
}

int html__write_diff(const struct saved sides[2], json_t *comparison, FILE *out)
{
	return write_page(json_pack("{s[oo] sO}", "results", shortened(&sides[0], 0),
				    shortened(&sides[1], 0), "comparison", comparison),
			  out);
}
