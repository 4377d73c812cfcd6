// SPDX-License-Identifier: GPL-2.0
/* What bursts cost a loaded redis-server, and how close they come to a full trace of it. */
#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "tests/support/shell.h"
#include "bench_quartiles.h"
#include "user/base/base.h"
#include "user/base/units.h"

#define ROUNDS 15
#define SPELL_S 4
#define MAX_LOSS_PERCENT 3
#define MAX_ERROR 0.15

#define ATTACH "exec taskset -c 1 misscurve attach %d --exact --json "
#define BURSTS "--overhead 2%%"
/* No more caches than it takes: the slower a trace, the more it changes how a server works. */
#define FULL "--sizes 32K..1M --policy lru --duration 20s"
/* The pipeline makes the server, on its own CPU, the slower of the two. */
#define LOAD "taskset -c 1 redis-benchmark -s $T/socket -P 16 -r 100000 -d 64 --csv -t set "

struct spell {
	double rate, p99_ms, longest_ms;
};

static struct job succeed(struct job job)
{
	if (job.status) {
		fputs(job.err, stderr);
		exit(EXIT_FAILURE);
	}
	return job;
}

static struct spell load(double request_cnt)
{
	const struct job job = succeed(
		run(LOAD "-n %.0f | tail -1 | tr -d '\"' | cut -d, -f2,7,8 | sed 's/.*/[&]/'",
		    request_cnt));
	const json_t *row = last_json(job.out);

	return (struct spell){ json_number_value(json_array_get(row, 0)),
			       json_number_value(json_array_get(row, 1)),
			       json_number_value(json_array_get(row, 2)) };
}

static void print_change(const char *name, double *without, double *with)
{
	printf("%s: %.2f ms without, %.2f ms with\n", name, quartiles_of(without, ROUNDS).median,
	       quartiles_of(with, ROUNDS).median);
}

/* Each spell with the profiler is compared with its two neighbours without. */
static bool measure_cost(pid_t server)
{
	double request_cnt = SPELL_S * load(2e6).rate;
	double losses[ROUNDS], p99s[2][ROUNDS], longest[2][ROUNDS];
	struct spell before = load(request_cnt);
	struct quartiles loss;

	for (int i = 0; i < ROUNDS; i++) {
		struct job profiler = start(ATTACH BURSTS, server);
		struct spell during, after;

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
	return loss.median <= MAX_LOSS_PERCENT;
}

static bool measure_error(pid_t server)
{
	const struct job endless = start("exec " LOAD "-l -n 1000000000");
	const json_t *bursts = last_json(succeed(run(ATTACH BURSTS " --duration 60s", server)).out);
	const json_t *full = last_json(succeed(run(ATTACH FULL, server)).out);
	bool holds = true;

	kill(endless.pid, SIGKILL);
	printf("\n%.0f bursts with %s references, beside a full trace with %s\n",
	       number_in(bursts, "runs"), count_label((uint64_t)number_in(bursts, "refs")).text,
	       count_label((uint64_t)number_in(full, "refs")).text);
	puts("size    full  bursts     low    high   error");
	for (uint64_t size = 32 * KIB; size <= MIB; size *= 2) {
		const json_t *cache = find_cache(bursts, "lru", (double)size, 0);
		double truth = number_in(find_cache(full, "lru", (double)size, 0), "miss_ratio");
		double ratio = number_in(cache, "miss_ratio");

		printf("%-4s %6.3f%% %6.3f%% %6.3f%% %6.3f%% %+6.1f%%\n", size_label(size).text,
		       100 * truth, 100 * ratio, 100 * number_in(cache, "low"),
		       100 * number_in(cache, "high"), 100 * (ratio / truth - 1));
		holds &= fabs(ratio / truth - 1) <= MAX_ERROR;
	}
	return holds;
}

int main(void)
{
	struct job server;
	bool holds;

	scratch_dir();
	server = start("exec taskset -c 0 redis-server --port 0 --unixsocket $T/socket --dir $T"
		       " --save ''");
	if (!await_output(&server, "accept connections"))
		succeed(finish(server));
	holds = measure_cost(server.pid);
	holds &= measure_error(server.pid);
	printf("At most %d%% lost, and within %.0f%%: %s\n", MAX_LOSS_PERCENT, 100 * MAX_ERROR,
	       holds ? "yes" : "NO");
	return holds ? EXIT_SUCCESS : EXIT_FAILURE;
}
