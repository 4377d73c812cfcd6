/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Schema 1 of the JSON that misscurve writes. Results, the daemon's API, spans of history and
 * comparisons are all made of the parts that this file writes and reads back. docs/output.md
 * describes the members.
 *
 * The writers take the address of an object or array. If memory runs short they free it and leave
 * NULL, which later calls pass over, so that only the finished document needs a check.
 */
#ifndef USER_SCHEMA_H
#define USER_SCHEMA_H

#include <jansson.h>

#include "user/profile/snapshot.h"

#define SCHEMA_VERSION 1

/* What the figures of a result or a window rest on. */
struct basis {
	uint64_t refs;
	uint64_t samples;
	uint64_t watches;
	enum watch_state watch_state; /* only in sampled mode */
	uint64_t converged_bytes;
	bool are_samples_short;
};

struct basis snapshot__basis(const struct snapshot *snapshot);

/* These take over @value. */
void schema__put(json_t **object, const char *key, json_t *value);
void schema__append(json_t **array, json_t *value);

json_t *count_json(uint64_t count);
/* An estimated count, which is written as an integer if it is whole. */
json_t *estimated_count_json(double count);

/* Each starts an object: a document of any kind, and a result. */
json_t *schema__new_document(void);
json_t *schema__new_result(enum mode mode, bool is_final);

void schema__put_basis(json_t **object, const struct basis *basis, enum mode mode);
void schema__put_working_set(json_t **object, json_t *bytes, bool is_known);
void schema__put_cache(json_t **object, const struct cache *cache);

/* The miss ratio, its strict bounds, its likely range and its sampling error. */
void schema__put_ratio(json_t **object, const struct result *result);

/* The cache, its misses, its ratio as above, and whether it has converged. */
json_t *schema__new_cache(const struct result *result);

/*
 * Reads what schema__put_ratio() wrote, and whether it has converged. Absent bounds are the ratio
 * itself. Results from before the likely range get their strict bounds for it. The sampling error
 * is NaN where an estimate gives none.
 */
void schema__read_ratio(const json_t *object, struct result *out);

/* A site's figures, as shares of its own references. */
struct result site__result(const struct site *site);

#endif
