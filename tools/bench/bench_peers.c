// SPDX-License-Identifier: GPL-2.0
/*
 * misscurve sim against other simulators: whole commands, from files, side by side on one CPU.
 *
 *	bench_peers TRACE DINERO CHEETAH PARDA MRC_PROFILER
 *
 * A peer whose path is empty is left out. CHEETAH takes libcheetah's options, and reads 32-bit
 * addresses from standard input.
 *
 * Each gets the same references in its own binary format: the first byte, cut to 32 bits, since
 * that is all that some of them take.
 */
#include <math.h>
#include <stdlib.h>

#include "bench_trace.h"
#include "tests/support/shell.h"
#include "user/base/base.h"
#include "user/base/units.h"
#include "user/trace/dinero_record.h"

#define LINE 64
/* Each command runs up to this often, within this time, and its best run counts. */
#define MAX_RUNS 5
#define MAX_SECONDS 6

enum peer {
	PEER_DINERO,
	PEER_CHEETAH,
	PEER_PARDA,
	PEER_MRC_PROFILER,
	PEER_CNT,
};

#define CURVE "misscurve sim $T/bin --policy lru --sizes 4K..64M,5K..40M,6K..48M,7K..56M"

/* $PEER is the peer, $T the folder of inputs, and $REFS the number of references. */
static const struct race {
	const char *name;
	enum peer peer;
	double target;
	const char *ours;
	const char *theirs;
} races[] = {
	{ "13 x 16 grid, Cheetah", PEER_CHEETAH, 3,
	  "misscurve sim $T/bin --sets 1..4096 --ways 1-16",
	  "$PEER -Csa -a0 -b12 -l6 -n4 <$T/u32" },
	{ "LRU curve, Cheetah", PEER_CHEETAH, 3, CURVE,
	  "$PEER -Cfa -l6 -M67108864 -i4096 <$T/u32" },
	{ "LRU curve, Parda", PEER_PARDA, 20, CURVE,
	  "$PEER --fileformat=binary --input=$T/u64 --lines=$REFS" },
	{ "LRU curve, libCacheSim", PEER_MRC_PROFILER, 20, CURVE,
	  "$PEER $T/oracle oracleGeneral --algo=LRU --profiler=SHARDS --profiler-params=FIX_RATE,1,42"
	  " --size=1MiB,100MiB,100 --ignore-obj-size" },
	{ "16 random sizes, Dinero", PEER_DINERO, 20,
	  "misscurve sim $T/bin --policy random --sizes 1K..32M",
	  "for i in $(seq 0 15); do $PEER -informat b -l1-usize $((1024 << i)) -l1-ubsize 64 -l1-uassoc $((16 << i))"
	  " -l1-urepl r <$T/bin || exit; done" },
	{ "din text, Dinero", PEER_DINERO, 3, "misscurve sim $T/din --cache 32K:8",
	  "$PEER -informat d -l1-usize 32k -l1-ubsize 64 -l1-uassoc 8 <$T/din" },
};

struct oracle_record {
	uint32_t seconds;
	uint64_t id;
	uint32_t size;
	int64_t next;
} __attribute__((packed));

static void write_inputs(struct trace trace)
{
	static const char *const names[] = { "bin", "din", "u32", "u64", "oracle" };
	const char *dir = scratch_dir();
	FILE *files[ARRAY_SIZE(names)];

	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		files[i] = fopen(label("%s/%s", dir, names[i]).text, "we");
		if (!files[i])
			exit(EXIT_FAILURE);
	}
	for (const struct ref *ref = trace.refs; ref < trace.refs + trace.cnt; ref++) {
		const struct dinero_record record = { ref->addr, 1, ref->kind, 0 };
		const uint64_t line = record.addr / LINE;
		const struct oracle_record request = { 0, line, 1, -1 };

		fwrite_unlocked(&record, sizeof(record), 1, files[0]);
		fprintf(files[1], "%u %x\n", record.label, record.addr);
		fwrite_unlocked(&record.addr, sizeof(record.addr), 1, files[2]);
		fwrite_unlocked(&line, sizeof(line), 1, files[3]);
		fwrite_unlocked(&request, sizeof(request), 1, files[4]);
	}
	/* Or the kernel's writing would compete with the first races. */
	for (size_t i = 0; i < ARRAY_SIZE(names); i++) {
		if (fclose(files[i]))
			exit(EXIT_FAILURE);
	}
	run("sync $T/*");
}

static double seconds_for(const char *command)
{
	uint64_t start_ns = now_ns();
	struct job job = run("%s", command);

	if (job.status) {
		fprintf(stderr, "failed: %s\n%s", command, job.err);
		exit(EXIT_FAILURE);
	}
	return to_seconds(now_ns() - start_ns);
}

static void run_race(const struct race *race, const char *peer, double millions)
{
	double ours = INFINITY, theirs = INFINITY, spent = 0;

	setenv("PEER", peer, 1);
	for (int i = 0; i < MAX_RUNS; i++) {
		ours = fmin(ours, seconds_for(race->ours));
		if (*peer && spent < MAX_SECONDS) {
			theirs = fmin(theirs, seconds_for(race->theirs));
			spent += theirs;
		}
	}
	printf("%-28s %10.1f", race->name, millions / ours);
	if (*peer)
		printf(" %10.1f %8.1f x %6.0f x%s", millions / theirs, theirs / ours, race->target,
		       theirs / ours < race->target ? "  missed" : "");
	putchar('\n');
	fflush(stdout);
}

int main(int argc, char **argv)
{
	struct trace trace;

	if (argc != 2 + PEER_CNT) {
		fputs("usage: bench_peers TRACE DINERO CHEETAH PARDA MRC_PROFILER\n", stderr);
		return EXIT_FAILURE;
	}
	trace = bench_trace__load(argv[1]);
	write_inputs(trace);
	free(trace.refs);
	setenv("REFS", label("%zu", trace.cnt).text, 1);

	printf("\n%-28s %10s %10s %10s %8s\n", "million references a second", "misscurve", "peer",
	       "ratio", "target");
	for (size_t i = 0; i < ARRAY_SIZE(races); i++)
		run_race(&races[i], argv[2 + races[i].peer], (double)trace.cnt / 1e6);
	return EXIT_SUCCESS;
}
