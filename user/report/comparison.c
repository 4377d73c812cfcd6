// SPDX-License-Identifier: GPL-2.0
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "comparison.h"
#include "user/base/base.h"
#include "user/base/message.h"
#include "user/base/text.h"

/* Of more, only the main ones are compared. */
#define FEW_CACHES 16
/* Two runs of a program differ by so much, as its memory lies elsewhere each time. */
#define NOISE_MISSES 100
#define NOISE_RATIO 0.00001
/* A site whose change is a smaller share of all misses is the same, or is not even listed. */
#define MIN_SITE_SHARE 0.01
#define MIN_LISTED_SHARE 0.001

struct comparer {
	const struct saved *sides;
	const struct comparison_opts *opts;
	bool is_live;
	bool are_whole_runs; /* so their counts can be compared */
};

/* The ratios are to all references of the result. */
struct pair {
	const char *name;
	struct estimate sides[2];
	double refs[2];
	double shift; /* of the figure that is judged */
};

static double judged(const struct pair *pair, int side, double ratio, bool by_count)
{
	return by_count ? ratio * pair->refs[side] : ratio;
}

static double shift_of(const struct pair *pair, bool by_count)
{
	return judged(pair, 1, pair->sides[1].ratio, by_count) -
	       judged(pair, 0, pair->sides[0].ratio, by_count);
}

static double noise_of(const struct comparer *comparer, const struct pair *pair, bool by_count)
{
	double refs = fmin(pair->refs[0], pair->refs[1]);

	return comparer->is_live ? fmax(NOISE_RATIO, NOISE_MISSES / refs) * (by_count ? refs : 1)
				 : 0;
}

static json_t *side_json(const struct estimate *estimate)
{
	return json_pack("{so so so so}", "misses", number_json(estimate->misses), "miss_ratio",
			 number_json(estimate->ratio), "low", number_json(estimate->low), "high",
			 number_json(estimate->high));
}

static const char *verdict_on(const struct comparer *comparer, const struct pair *pair,
			      bool by_count, double least_shift)
{
	const struct estimate *a = &pair->sides[0], *b = &pair->sides[1];
	double shift = shift_of(pair, by_count);

	if ((a->low < a->high || b->low < b->high) &&
	    judged(pair, 0, a->low, by_count) <= judged(pair, 1, b->high, by_count) &&
	    judged(pair, 1, b->low, by_count) <= judged(pair, 0, a->high, by_count))
		return "within bounds";
	if (fabs(shift) <= fmax(comparer->opts->threshold * judged(pair, 0, a->ratio, by_count),
				fmax(least_shift, noise_of(comparer, pair, by_count))))
		return "same";
	return shift > 0 ? "worse" : "better";
}

/* A program that sheds only hits has a higher ratio, and is none the worse. */
static json_t *row_json(const struct comparer *comparer, const struct pair *pair, bool by_count,
			double least_shift)
{
	const char *verdict = verdict_on(comparer, pair, by_count, least_shift);
	double shift = shift_of(pair, by_count);

	if (!by_count && comparer->is_live && comparer->are_whole_runs &&
	    (strcmp(verdict, "worse") == 0 || strcmp(verdict, "better") == 0) &&
	    strcmp(verdict, verdict_on(comparer, pair, true, 0)) != 0)
		verdict = "ratio only";
	return json_pack(
		"{ss so so so ss}", "name", pair->name, "a", side_json(&pair->sides[0]), "b",
		side_json(&pair->sides[1]), "change",
		number_json(shift ? shift / judged(pair, 0, pair->sides[0].ratio, by_count) : 0),
		"verdict", verdict);
}

static bool is_main(const struct saved *saved, const struct result *result)
{
	const struct cache *cache = &result->cache;

	return json_object_get(saved__cache_json(saved, result), "machine_level") ||
	       (!cache->ways && cache->policy == POLICY_LRU && !(cache->size & (cache->size - 1)));
}

/* Returns how many it has written to @chosen. */
static size_t choose_caches(const struct saved *sides, struct cache *chosen)
{
	size_t common_cnt = 0, main_cnt = 0, cnt = 0;

	for (int pass = 0; pass < 2; pass++) {
		for (const struct result *a = sides->results; a < sides->results + sides->cnt;
		     a++) {
			if (!saved__find(&sides[1], &a->cache))
				continue;
			if (!pass) {
				common_cnt++;
				main_cnt += is_main(sides, a);
			} else if (common_cnt <= FEW_CACHES || !main_cnt || is_main(sides, a)) {
				chosen[cnt++] = a->cache;
			}
		}
	}
	return cnt;
}

static int add_cache(const struct comparer *comparer, const struct cache *cache, json_t *rows)
{
	const struct label name = cache_label(cache);
	struct pair pair = { .name = name.text };

	for (int side = 0; side < 2; side++) {
		const struct result *result = saved__find(&comparer->sides[side], cache);

		if (!result || isnan(result->estimate.ratio))
			return fail(-1, "%s has no figure for %s", comparer->sides[side].name,
				    name.text);
		pair.sides[side] = result->estimate;
		pair.refs[side] = (double)result->refs;
	}
	return json_array_append_new(rows,
				     row_json(comparer, &pair, comparer->opts->judges_counts, 0));
}

static int add_caches(const struct comparer *comparer, json_t *rows)
{
	struct cache *chosen = calloc(comparer->sides->cnt, sizeof(*chosen));
	const struct cache *caches = comparer->opts->cache_cnt ? comparer->opts->caches : chosen;
	size_t cnt = comparer->opts->cache_cnt;
	int err = 0;

	if (!chosen)
		return fail(-1, "out of memory");
	cnt = cnt ? cnt : choose_caches(comparer->sides, chosen);
	if (!cnt)
		err = fail(-1, "%s and %s have no cache in common; make both with the same --cache",
			   comparer->sides[0].name, comparer->sides[1].name);
	for (size_t i = 0; !err && i < cnt; i++)
		err = add_cache(comparer, &caches[i], rows);
	free(chosen);
	return err;
}

/* A thread has another ID in each run, and a program perhaps another path. */
static json_t *key_of(const json_t *site, bool is_live)
{
	const char *name = text_member(site, "name"), *function = text_member(site, "function");
	const char *id = json_object_get(site, "thread") ? strrchr(name, '(') : NULL;

	if (id && id > name && id[-1] == ' ' && is_live)
		return json_stringn(name, id - name - 1);
	return *function && strcmp(function, name) != 0 ? json_sprintf("%s in %s", name, function)
							: json_string(name);
}

/* @places maps each name to its place among @pairs. */
static void gather_sites(const struct saved *sides, int side, json_t *places, struct pair *pairs)
{
	const json_t *site;
	size_t i;

	json_array_foreach(saved__sites(&sides[side]), i, site) {
		double misses = number_member(site, "misses", 0),
		       refs = number_member(site, "refs", 0);
		double whole = (double)sides[side].results->refs;
		json_t *key =
			key_of(site, strcmp(text_member(sides[side].json, "mode"), "trace") != 0);
		const char *name = json_string_value(key);
		struct estimate *estimate;
		struct pair *pair;

		if (!json_object_get(places, name))
			json_object_set_new(places, name,
					    json_integer((json_int_t)json_object_size(places)));
		pair = &pairs[json_integer_value(json_object_get(places, name))];
		pair->name = json_object_iter_key(json_object_iter_at(places, name));
		json_decref(key);
		estimate = &pair->sides[side];
		estimate->misses += misses;
		estimate->ratio += misses / whole;
		if (number_member(site, "low", 0) < number_member(site, "high", 0)) {
			estimate->low += number_member(site, "low", 0) * refs / whole;
			estimate->high += number_member(site, "high", 0) * refs / whole;
		} else {
			estimate->low += misses / whole;
			estimate->high += misses / whole;
		}
	}
}

static int compare_shifts(const void *left, const void *right)
{
	const struct pair *a = left, *b = right;

	return (fabs(a->shift) < fabs(b->shift)) - (fabs(a->shift) > fabs(b->shift));
}

static bool is_whole_run(const struct saved *saved)
{
	const char *mode = text_member(saved->json, "mode");

	return strcmp(mode, "trace") == 0 ||
	       (strcmp(mode, "exact") == 0 &&
		strcmp(text_member(saved->json, "ended_by"), "exit") == 0);
}

static void add_sites(const struct comparer *comparer, bool by_count, json_t *rows)
{
	const struct saved *sides = comparer->sides;
	struct pair *pairs = calloc(json_array_size(saved__sites(&sides[0])) +
					    json_array_size(saved__sites(&sides[1])) + 1,
				    sizeof(*pairs));
	json_t *places = json_object();
	double all = 0;
	size_t cnt;

	for (int side = 0; pairs && side < 2; side++) {
		const struct estimate *first = &sides[side].results->estimate;

		gather_sites(sides, side, places, pairs);
		all = fmax(all, by_count ? first->misses : first->ratio);
	}
	cnt = pairs ? json_object_size(places) : 0;
	for (struct pair *pair = pairs; cnt && pair < pairs + cnt; pair++) {
		pair->refs[0] = (double)sides[0].results->refs;
		pair->refs[1] = (double)sides[1].results->refs;
		pair->shift = shift_of(pair, by_count);
	}
	if (cnt)
		qsort(pairs, cnt, sizeof(*pairs), compare_shifts);
	for (size_t i = 0; i < cnt && i < comparer->opts->site_cnt; i++) {
		if (i && fabs(pairs[i].shift) < MIN_LISTED_SHARE * all)
			break;
		json_array_append_new(
			rows, row_json(comparer, &pairs[i], by_count, MIN_SITE_SHARE * all));
	}
	json_decref(places);
	free(pairs);
}

static bool can_compare_sites(const struct saved *sides)
{
	if (!saved__sites(&sides[0]) && !saved__sites(&sides[1]))
		return false;
	if (saved__sites(&sides[0]) && saved__sites(&sides[1]) &&
	    strcmp(text_member(sides[0].json, "by"), text_member(sides[1].json, "by")) == 0 &&
	    cache__equal(&sides[0].results->cache, &sides[1].results->cache))
		return sides[0].results->refs && sides[1].results->refs;
	message("warning: sites are compared only if both results have the same --by and first cache");
	return false;
}

static json_t *origin_json(const struct saved *saved)
{
	return json_pack("{so ss ss sI}", "file", name_json(saved->name), "comm",
			 saved__comm(saved), "mode", text_member(saved->json, "mode"), "refs",
			 (json_int_t)number_member(saved->json, "refs", 0));
}

json_t *comparison__new(const struct saved sides[2], const struct comparison_opts *opts)
{
	struct comparer comparer = { sides, opts, false,
				     is_whole_run(sides) && is_whole_run(sides + 1) };
	bool sites_by_count = opts->judges_counts || comparer.are_whole_runs;
	json_t *caches = json_array(), *sites = json_array(), *comparison = NULL;

	for (int side = 0; side < 2; side++) {
		const char *mode = text_member(sides[side].json, "mode");

		comparer.is_live |= strcmp(mode, "trace") != 0;
		if (opts->judges_counts &&
		    (strcmp(mode, "sampled") == 0 || strcmp(mode, "burst") == 0)) {
			message("--misses needs every reference, and %s has a sample",
				sides[side].name);
			goto cleanup;
		}
	}
	if (add_caches(&comparer, caches))
		goto cleanup;
	if (can_compare_sites(sides))
		add_sites(&comparer, sites_by_count, sites);
	comparison = json_pack("{si so so sf ss sO ss ss ss sO}", "schema", 1, "a",
			       origin_json(&sides[0]), "b", origin_json(&sides[1]), "threshold",
			       opts->threshold, "caches_judged_by",
			       opts->judges_counts ? "misses" : "miss_ratio", "caches", caches,
			       "by", text_member(sides->json, "by"), "site_cache",
			       cache_label(&sides->results->cache).text, "sites_judged_by",
			       sites_by_count ? "misses" : "miss_ratio", "sites", sites);
	if (!comparison)
		message("out of memory");

cleanup:
	json_decref(caches);
	json_decref(sites);
	return comparison;
}

bool comparison__has_worse_cache(const json_t *comparison)
{
	const json_t *row;
	size_t i;

	json_array_foreach(json_object_get(comparison, "caches"), i, row) {
		if (strcmp(text_member(row, "verdict"), "worse") == 0)
			return true;
	}
	return false;
}
