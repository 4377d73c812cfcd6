/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Runs commands as a user would, and reads the JSON that they write. Each command is killed when
 * the test ends. The test need not free the texts and values that it gets.
 */
#ifndef TESTS_SHELL_H
#define TESTS_SHELL_H

#include <jansson.h>
#include <stdbool.h>
#include <stdio.h>
#include <sys/types.h>

/* These are on the commands' PATH as misscurve, workload, and so on. */
#define PROGRAM_DIR "build"
#define WORKLOAD_DIR "build/tests/workloads"

struct job {
	pid_t pid;
	FILE *out_file;
	FILE *err_file;
	/* Once it has ended: */
	int status; /* as a shell gives it: 128 plus the signal, if one killed it */
	char *out;
	char *err;
};

/* Starts a shell command. Begin it with exec for job.pid to be the program's. */
struct job start(const char *format, ...) __attribute__((format(printf, 1, 2)));
struct job finish(struct job job);
#define run(...) finish(start(__VA_ARGS__))
/* For benchmarks: returns a job that has succeeded, or else exits with what it wrote. */
struct job succeed(struct job ended);

/* Waits for the job to write @text to its standard output; false if it ends first. */
bool await_output(const struct job *job, const char *text);

/* What a running job has written to its standard output. */
char *output_so_far(const struct job *job);

/* Starts "workload @arguments", and waits until it is ready. */
pid_t start_workload(const char *arguments);

/* A fresh folder, known to the commands as $T. It is removed when the test ends. */
const char *scratch_dir(void);

size_t line_cnt(const char *text);

/* Parses one JSON value a line into an array; NULL if any is not valid. */
json_t *json_lines(const char *text);
/* The last of them, or NULL. */
json_t *last_json(const char *text);

/* NaN, or "", if there is no such member. */
double number_in(const json_t *object, const char *key);
const char *text_in(const json_t *object, const char *key);

/* One of a result's caches, or NULL. @ways is 0 for a fully associative cache. */
json_t *cache_in(const json_t *result, size_t index);
json_t *find_cache(const json_t *result, const char *policy, double size, double ways);

#endif
