// SPDX-License-Identifier: GPL-2.0
/*
 * The daemon's memory and CPU time while processes crowd in and come and go. It follows all that it
 * can see, so this must be the first process of a PID namespace.
 *
 *	bench_daemon [MINUTES]
 */
#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tests/support/daemons.h"
#include "tests/support/seeded.h"
#include "user/base/base.h"

#define BUSY_CNT 200
#define BRIEF_PER_MINUTE 500
/* Long enough for the daemon to find it. */
#define BRIEF_LIFE_US 400000
#define DEFAULT_MINUTES 20
#define LIMIT_MIB 150
#define MAX_GROWTH 1.1

static void start_brief_process(void)
{
	static volatile char memory[MIB];

	if (fork())
		return;
	ualarm(BRIEF_LIFE_US, 0);
	for (uint64_t seed = 1;;)
		memory[random_below(&seed, sizeof(memory))]++;
}

/* Returns the most memory that the daemon had during that minute, in MiB. */
static double spend_minute(const struct daemon *daemon, uint64_t start_ns)
{
	double mib = 0;

	for (uint64_t i = 1; i <= BRIEF_PER_MINUTE; i++) {
		const struct timespec next =
			to_timespec(start_ns + i * 60 * NSEC_PER_SEC / BRIEF_PER_MINUTE);

		start_brief_process();
		clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &next, NULL);
		while (waitpid(-1, NULL, WNOHANG) > 0)
			;
		if (i % (BRIEF_PER_MINUTE / 2) == 0)
			mib = fmax(mib, daemon__metric(daemon, "daemon_resident_bytes") / MIB);
	}
	return mib;
}

int main(int argc, char **argv)
{
	long minutes = argc > 1 ? strtol(argv[1], NULL, 10) : DEFAULT_MINUTES;
	double peaks[2] = { 0 }, cpu_s;
	struct daemon daemon;
	uint64_t start_ns;
	bool holds;

	if (getpid() != 1) {
		fputs("Run it with " ALONE ".\n", stderr);
		return EXIT_FAILURE;
	}
	scratch_dir();
	daemon = daemon__start("", "--all --store $T/store");
	for (int i = 0; i < BUSY_CNT; i++)
		start("while :; do nice -n 19 workload uniform 8192; done");
	cpu_s = daemon__metric(&daemon, "daemon_cpu_seconds_total");
	start_ns = now_ns();
	puts("minute  resident  engines  followed  retired");
	for (long minute = 0; minute < minutes; minute++) {
		double mib = spend_minute(&daemon, start_ns + minute * 60 * NSEC_PER_SEC);

		peaks[2 * minute >= minutes] = fmax(peaks[2 * minute >= minutes], mib);
		printf("%6ld %8.1fM %7.1fM %9.0f %8.0f\n", minute + 1, mib,
		       daemon__metric(&daemon, "engine_bytes") / MIB,
		       daemon__metric(&daemon, "processes"),
		       daemon__metric(&daemon, "processes_retired_total"));
		fflush(stdout);
	}
	cpu_s = daemon__metric(&daemon, "daemon_cpu_seconds_total") - cpu_s;
	holds = peaks[1] > 0 && fmax(peaks[0], peaks[1]) < LIMIT_MIB &&
		peaks[1] < MAX_GROWTH * peaks[0];
	printf("Its own CPU time: %.2f%% of a core\n",
	       100 * cpu_s / to_seconds(now_ns() - start_ns));
	printf("Peaks of %.1f and %.1f MiB in the two halves. Flat, and under %d MiB: %s\n",
	       peaks[0], peaks[1], LIMIT_MIB, holds ? "yes" : "NO");
	return holds ? EXIT_SUCCESS : EXIT_FAILURE;
}
