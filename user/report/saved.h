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

/* Chooses among several processes. Of those that fit, the one with the most references wins. */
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

/* A mode that is unknown counts as sampled, which is trusted least. */
enum mode saved__mode(const struct saved *saved);

/*
 * Rounds the estimated references (index 0) and misses (index 1) of each site in turn. It rounds
 * the running sums and takes their differences, so that the whole numbers add up to the total.
 */
struct site_rounding {
	double sums[2];
	int64_t counts[2];
};

void site_rounding__next(struct site_rounding *rounding, const json_t *site);

#endif
