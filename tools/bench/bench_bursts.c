// SPDX-License-Identifier: GPL-2.0
/* What bursts cost a loaded redis-server, and how close they come to a full trace of it. */
#include <math.h>
#include <signal.h>
#include <stdlib.h>

#include "redis.h"
#include "user/base/base.h"
#include "user/base/units.h"

#define MAX_LOSS_PERCENT 3
#define MAX_ERROR 0.15

#define ATTACH "exec taskset -c 1 misscurve attach %d --exact --json "
#define BURSTS "--overhead 2%"
/* No more caches than it takes: the slower a trace, the more it changes how a server works. */
#define FULL "--sizes 32K..1M --policy lru --duration 20s"

static bool measure_error(pid_t server)
{
	const struct job endless = start("exec " REDIS_LOAD "-l -n 1000000000");
	const json_t *bursts =
		last_json(succeed(run(ATTACH "%s --duration 60s", server, BURSTS)).out);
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
	pid_t server;
	bool holds;

	scratch_dir();
	server = redis__start();
	holds = redis__measure_cost(server, "--exact " BURSTS) <= MAX_LOSS_PERCENT;
	holds &= measure_error(server);
	printf("At most %d%% lost, and within %.0f%%: %s\n", MAX_LOSS_PERCENT, 100 * MAX_ERROR,
	       holds ? "yes" : "NO");
	return holds ? EXIT_SUCCESS : EXIT_FAILURE;
}
