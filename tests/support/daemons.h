/* SPDX-License-Identifier: GPL-2.0 */
/* A daemon on a free port of loopback, asked with curl. */
#ifndef TESTS_DAEMONS_H
#define TESTS_DAEMONS_H

#include "shell.h"

/* Goes before a command that must see no processes but its own. They all end with it. */
#define ALONE "unshare --pid --fork --mount-proc --kill-child"
#define CURL "curl --noproxy '*' -gs"

struct daemon {
	struct job job;
	int port;
};

/* @prefix goes before the command. Returns once it serves. */
struct daemon daemon__start(const char *prefix, const char *format, ...)
	__attribute__((format(printf, 2, 3)));

/* The body, whatever the status. */
char *daemon__get(const struct daemon *daemon, const char *path);
json_t *daemon__json(const struct daemon *daemon, const char *path);

/* The first series of misscurve_@name that has all the @labels, which end with NULL. Else NaN. */
double metric_in(const char *metrics, const char *name, ...);
#define daemon__metric(daemon, ...) metric_in(daemon__get(daemon, "metrics"), __VA_ARGS__, NULL)

/* Waits twenty seconds at most for a condition, and gives it. */
#define EVENTUALLY(condition)                                         \
	({                                                            \
		uint64_t end_ns_ = now_ns() + 20 * NSEC_PER_SEC;      \
		bool holds_;                                          \
                                                                      \
		while (!(holds_ = (condition)) && now_ns() < end_ns_) \
			usleep(100000);                               \
		holds_;                                               \
	})

/*
 * The port that @job names after @words, on its standard output. It aborts if the job ends first.
 */
int await_port(struct job job, const char *words);

#endif
