// SPDX-License-Identifier: GPL-2.0
/*
 * misscurve sim against other simulators: whole commands, from files, side by side on one CPU.
 *
 *	bench_peers TRACE NAME=PATH...
 *
 * TRACE is a file, or "wide" for four million lines at random. The names are below, and a peer that
 * has no path is left out. CHEETAH takes libcheetah's options. It and IAF, which is
 * Increment-and-Freeze, read 32-bit addresses from standard input; IAF gives the curve for lines of
 * 64 bytes. EARLIER is another build of misscurve.
 *
 * Each gets the same references in its own binary format: the first byte, cut to 32 bits, since
 * that is all that some of them take. The two commands of a race take turns, and the figures are
 * the medians of their CPU times, of the ratios of those, and of their peak memory. ROUNDS in the
 * environment asks for fewer turns.
 */
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "bench_quartiles.h"
#include "bench_trace.h"
#include "tests/support/shell.h"
#include "user/base/base.h"
#include "user/base/units.h"
#include "user/trace/dinero_record.h"

#define LINE 64
/* A race that has taken so long ends after the fewer rounds. */
#define LONG_SECONDS 15
#define FEW_ROUNDS 3
#define MAX_ROUNDS 5

#define SIM "misscurve sim --jobs 1 "
#define CURVE SIM "$T/bin --policy lru --sizes 4K..64M,5K..40M,6K..48M,7K..56M"

/* $PEER is the peer, $T the folder of inputs, and $REFS the number of references. */
static const struct race {
	const char *name;
	const char *peer;
	const char *input; /* the peer's, in $T */
	double target; /* 0: none */
	const char *ours;
	const char *theirs;
} races[] = {
	{ "13 x 16 grid", "CHEETAH", "u32", 2, SIM "$T/bin --sets 1..4096 --ways 1-16",
	  "$PEER -Csa -a0 -b12 -l6 -n4 <$T/u32" },
	{ "LRU curve", "CHEETAH", "u32", 4, CURVE, "$PEER -Cfa -l6 -M67108864 -i4096 <$T/u32" },
	{ "LRU curve to 256M", "IAF", "u32", 5,
	  SIM "$T/bin --policy lru --sizes 4K..256M,5K..160M,6K..192M", "$PEER <$T/u32" },
	{ "LRU curve", "PARDA", "u64", 20, CURVE,
	  "$PEER --fileformat=binary --input=$T/u64 --lines=$REFS" },
	{ "LRU curve", "MRC_PROFILER", "oracle", 20, CURVE,
	  "$PEER $T/oracle oracleGeneral --algo=LRU --profiler=SHARDS --profiler-params=FIX_RATE,1,42"
	  " --size=1MiB,100MiB,100 --ignore-obj-size" },
	{ "16 random sizes", "DINERO", "bin", 20, SIM "$T/bin --policy random --sizes 1K..32M",
	  "for i in $(seq 0 15); do $PEER -informat b -l1-usize $((1024 << i)) -l1-ubsize 64 -l1-uassoc $((16 << i))"
	  " -l1-urepl r <$T/bin || exit; done" },
	{ "din text", "DINERO", "din", 3, SIM "$T/din --cache 32K:8",
	  "$PEER -informat d -l1-usize 32k -l1-ubsize 64 -l1-uassoc 8 <$T/din" },
	{ "default result", "EARLIER", "bin", 0, SIM "$T/bin", "$PEER sim --jobs 1 $T/bin" },
};

struct oracle_record {
	uint32_t seconds;
	uint64_t id;
	uint32_t size;
	int64_t next;
} __attribute__((packed));

static void write_ref(FILE *file, const char *format, const struct ref *ref)
{
	const struct dinero_record record = { ref->addr, 1, ref->kind, 0 };
	const uint64_t line = record.addr / LINE;
	const struct oracle_record request = { 0, line, 1, -1 };

	/* The brackets keep out glibc's macro, which the analyzer misreads. */
	if (strcmp(format, "bin") == 0)
		(fwrite_unlocked)(&record, sizeof(record), 1, file);
	else if (strcmp(format, "u32") == 0)
		(fwrite_unlocked)(&record.addr, sizeof(record.addr), 1, file);
	else if (strcmp(format, "u64") == 0)
		(fwrite_unlocked)(&line, sizeof(line), 1, file);
	else if (strcmp(format, "oracle") == 0)
		(fwrite_unlocked)(&request, sizeof(request), 1, file);
	else
		fprintf(file, "%u %x\n", record.label, record.addr);
}

static void write_input(const char *dir, const char *format, struct trace trace)
{
	const struct label path = label("%s/%s", dir, format);
	FILE *file;

	if (access(path.text, F_OK) == 0)
		return;
	file = fopen(path.text, "we");
	if (!file)
		exit(EXIT_FAILURE);
	for (size_t i = 0; i < trace.cnt; i++)
		write_ref(file, format, &trace.refs[i]);
	/* Or the kernel's writing would compete with the first races. */
	if (fflush(file) || fsync(fileno(file)) || fclose(file))
		exit(EXIT_FAILURE);
}

/* What one of the two commands took in each round. */
struct costs {
	double seconds[MAX_ROUNDS];
	double mib[MAX_ROUNDS];
};

static double measure(const char *command, struct costs *costs, size_t round)
{
	struct job job = start("%s", command);
	struct rusage usage = { 0 };
	siginfo_t info;

	/* Only the system call itself can give the usage and leave the job to finish(). */
	syscall(SYS_waitid, P_PID, job.pid, &info, WEXITED | WNOWAIT, &usage);
	succeed(finish(job));
	costs->mib[round] = share(usage.ru_maxrss * KIB, MIB);
	costs->seconds[round] = (double)(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) +
				(double)(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec) / 1e6;
	return costs->seconds[round];
}

static void run_race(const struct race *race, double millions)
{
	double ratios[MAX_ROUNDS], spent = 0, ratio;
	const char *asked = getenv("ROUNDS");
	size_t most_rounds = asked ? lesser(strtoull(asked, NULL, 10), MAX_ROUNDS) : MAX_ROUNDS;
	struct costs ours, theirs;
	size_t cnt = 0;

	do {
		spent += measure(race->ours, &ours, cnt);
		spent += measure(race->theirs, &theirs, cnt);
		ratios[cnt] = theirs.seconds[cnt] / ours.seconds[cnt];
		cnt++;
	} while (cnt < most_rounds && (cnt != FEW_ROUNDS || spent < LONG_SECONDS));
	ratio = quartiles_of(ratios, cnt).median;
	printf("%-18s %-13s %7.2f %7.2f %7.1f %7.1f %7.2f (%.2f to %.2f)", race->name, race->peer,
	       millions / quartiles_of(ours.seconds, cnt).median,
	       millions / quartiles_of(theirs.seconds, cnt).median,
	       quartiles_of(ours.mib, cnt).median, quartiles_of(theirs.mib, cnt).median, ratio,
	       ratios[0], ratios[cnt - 1]);
	if (ratio < race->target)
		printf("  below %.0f", race->target);
	putchar('\n');
	fflush(stdout);
}

/* Returns the path in an argument if that is for @peer, or else NULL. */
static const char *path_in(const char *argument, const char *peer)
{
	size_t len = strlen(peer);

	return strncmp(argument, peer, len) == 0 && argument[len] == '=' ? &argument[len + 1]
									 : NULL;
}

/* Gives each race its peer's path, or NULL. Returns false if an argument names no peer. */
static bool find_peers(char **arguments, const char **paths)
{
	for (; *arguments; arguments++) {
		bool is_known = false;

		for (size_t i = 0; i < ARRAY_SIZE(races); i++) {
			const char *path = path_in(*arguments, races[i].peer);

			is_known |= path != NULL;
			if (path && *path)
				paths[i] = path;
		}
		if (!is_known)
			return false;
	}
	return true;
}

int main(int argc, char **argv)
{
	const char *paths[ARRAY_SIZE(races)] = { 0 }, *dir;
	struct trace trace;

	if (argc < 3 || !find_peers(&argv[2], paths)) {
		fputs("usage: bench_peers TRACE NAME=PATH...\n"
		      "NAME is CHEETAH, IAF, PARDA, MRC_PROFILER, DINERO or EARLIER\n",
		      stderr);
		return EXIT_FAILURE;
	}
	trace = bench_trace__load(argv[1]);
	dir = scratch_dir();
	for (size_t i = 0; i < ARRAY_SIZE(races); i++) {
		if (!paths[i])
			continue;
		write_input(dir, "bin", trace);
		write_input(dir, races[i].input, trace);
	}
	free(trace.refs);
	setenv("REFS", label("%zu", trace.cnt).text, 1);

	printf("%-32s %15s %15s %s\n", "misscurve, and the peer", "million a second", "MiB",
	       "  ratio, and its range");
	for (size_t i = 0; i < ARRAY_SIZE(races); i++) {
		if (!paths[i])
			continue;
		setenv("PEER", paths[i], 1);
		run_race(&races[i], (double)trace.cnt / 1e6);
	}
	return EXIT_SUCCESS;
}
