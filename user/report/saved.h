/* SPDX-License-Identifier: GPL-2.0 */
/* A final result in its JSON form, from which reports, exports and comparisons are made. */
#ifndef USER_SAVED_H
#define USER_SAVED_H

#include <jansson.h>

#include "user/profile/snapshot.h"

struct saved {
	const char *name; /* of its file, for people */
	json_t *json;
	struct result *results; /* its caches, in their order */
	size_t cnt;
};

/* Of several processes, which? With neither, the one with the most references. */
struct saved_choice {
	pid_t pid;
	const char *comm;
	size_t candidate_cnt;
};

/* Keeps a reference to @json, a final result, if it is a better choice than the one so far. */
void saved__offer(struct saved *saved, struct saved_choice *choice, json_t *json);

/* Checks the one that was chosen, and reads its caches. Fails with a message. */
int saved__settle(struct saved *saved, const struct saved_choice *choice);
void saved__fini(struct saved *saved);

/* NULL if it has no such cache. */
const struct result *saved__find(const struct saved *saved, const struct cache *cache);

/* The caches in JSON, and the sites, of which there may be none. */
json_t *saved__cache_json(const struct saved *saved, const struct result *result);
json_t *saved__sites(const struct saved *saved);

/* The process's name; "" for a trace. */
const char *saved__comm(const struct saved *saved);

/* Whole numbers for the references and misses of each site in turn, whose sums stay right. */
struct site_rounding {
	double sums[2];
	int64_t counts[2];
};

void site_rounding__next(struct site_rounding *rounding, const json_t *site);

#endif
