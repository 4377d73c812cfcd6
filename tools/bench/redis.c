// SPDX-License-Identifier: GPL-2.0
/*
 * Measures what a profiler costs a loaded redis-server. Each load with the profiler is compared
 * with the loads before and after it, so that a machine whose speed drifts gives no false loss.
 */
#include <err.h>
#include <signal.h>
#include <stdlib.h>

#include "bench_quartiles.h"
#include "redis.h"
#include "user/base/units.h"

#define ROUNDS 15
#define LOAD_S 4

/* What redis-benchmark says of one load. */
struct outcome {
	double rate, p99_ms, longest_ms;
};

/* In its CSV, columns 2, 7 and 8 are the rate, the 99th percentile and the longest latency. */
static struct outcome load(double request_cnt)
{
	const struct job job = succeed(
		run(REDIS_LOAD "-n %.0f | tail -1 | tr -d '\"' | cut -d, -f2,7,8 | sed 's/.*/[&]/'",
		    request_cnt));
	const json_t *row = last_json(job.out);

	if (json_array_size(row) != 3)
		errx(EXIT_FAILURE, "redis-benchmark gave no figures: %s", job.err);
	return (struct outcome){ json_number_value(json_array_get(row, 0)),
				 json_number_value(json_array_get(row, 1)),
				 json_number_value(json_array_get(row, 2)) };
}

static void print_change(const char *name, double *without, double *with)
{
	printf("%s: %.3f ms without, %.3f ms with\n", name, quartiles_of(without, ROUNDS).median,
	       quartiles_of(with, ROUNDS).median);
}

double redis__measure_cost(pid_t server, const char *options)
{
	double request_cnt = LOAD_S * load(2e6).rate;
	double losses[ROUNDS], p99s[2][ROUNDS], longest[2][ROUNDS];
	struct outcome before = load(request_cnt);
	struct quartiles loss;

	for (int i = 0; i < ROUNDS; i++) {
		struct job profiler =
			start("exec taskset -c 1 misscurve attach %d --json %s", server, options);
		struct outcome during, after;

		await_output(&profiler, "\n");
		during = load(request_cnt);
		kill(profiler.pid, SIGINT);
		succeed(finish(profiler));
		after = load(request_cnt);
		losses[i] = 100 * (1 - 2 * during.rate / (before.rate + after.rate));
		p99s[0][i] = after.p99_ms;
		p99s[1][i] = during.p99_ms;
		longest[0][i] = after.longest_ms;
		longest[1][i] = during.longest_ms;
		before = after;
	}
	loss = quartiles_of(losses, ROUNDS);
	printf("Medians of %d rounds, at %s requests a second\n", ROUNDS,
	       count_label((uint64_t)before.rate).text);
	printf("Throughput lost: %.1f%% (quartiles %.1f to %.1f)\n", loss.median, loss.low,
	       loss.high);
	print_change("p99 latency", p99s[0], p99s[1]);
	print_change("Longest request", longest[0], longest[1]);
	fflush(stdout);
	return loss.median;
}

pid_t redis__start(void)
{
	struct job server = start("exec taskset -c 0 redis-server --port 0 --unixsocket $T/socket"
				  " --dir $T --save ''");

	if (!await_output(&server, "accept connections"))
		errx(EXIT_FAILURE, "redis-server has ended: %s", finish(server).err);
	return server.pid;
}
