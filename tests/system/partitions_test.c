// SPDX-License-Identifier: GPL-2.0
/* Time partitioning and the pipeline, on threads and on MPI's ranks. */
#include "tests/support/sim_runs.h"

/* The 64M cache never fills. */
#define LRU_CACHES " --json --sizes 1K..64K --ways 1..16,full --cache 64M:16 "
/* These two cannot be partitioned, so few jobs make a pipeline, and many have one for the rest. */
#define CACHES LRU_CACHES "--cache 8K:4:32:fifo --cache 8K:4:64:random "
/* In a network of its own, since Open MPI listens on every address. */
#define MPIRUN                                                              \
	"unshare --net sh -c 'busybox ip link set lo up && exec \"$@\"' sh" \
	" mpirun --allow-run-as-root --oversubscribe --mca btl self,vader --mca pml ob1 "

/* The recording has some twenty blocks. */
static void write_files(void)
{
	write_seeded_xdin(scratch_dir(), 200000);
	run("cd $T; grep -v '^[cv]' trace.xdin >a.xdin; sed 's/ [0-9a-f]*\\(........ \\)/ \\1/' a.xdin | misscurve convert - -o a.bin;"
	    "misscurve convert $(yes a.xdin | head -20) -o a.mcr");
}

PLAIN_FIXTURE(files, write_files());

static void expect_same(struct __test_metadata *_metadata, const char *arguments,
			const char *warning)
{
	static const int all_jobs[] = { 2, 3, 14 };
	const struct job one = run("misscurve sim --jobs 1 %s", arguments);

	ASSERT_SUCCESS(one);
	for (size_t i = 0; i < ARRAY_SIZE(all_jobs); i++) {
		const struct job job = run("misscurve sim --jobs %d %s", all_jobs[i], arguments);

		EXPECT_TRUE(!job.status && *one.out && strcmp(one.out, job.out) == 0)
		TH_LOG("%d jobs: %s", all_jobs[i], arguments);
		EXPECT_EQ(*warning ? 1UL : 0UL, line_cnt(job.err)) TH_LOG("%s", job.err);
		EXPECT_HAS(job.err, warning);
	}
}

TEST_F_TIMEOUT(files, any_number_of_jobs_gives_the_same, 240)
{
	expect_same(_metadata, "$T/a.mcr" CACHES, "");
	expect_same(_metadata, "$T/a.xdin" LRU_CACHES, "");
	expect_same(_metadata, "$T/a.xdin --json --classify --split", "");
	expect_same(_metadata, "$T/a.bin --sample-sets 4 --sample-lines 2 --refs data" CACHES, "");
	run("misscurve convert $T/a.mcr --reduce wang --sets 4 -o $T/small.mcr; head -c -500 $T/a.mcr >$T/cut.mcr");
	expect_same(_metadata, "$T/small.mcr --json --sets 4..64 --ways 1..16", "");
	expect_same(_metadata, "$T/cut.mcr --json --cache 4K", "cut short");
}

TEST_F_TIMEOUT(files, what_cannot_be_partitioned_takes_the_pipeline, 120)
{
	run("cd $T; gzip -1k a.xdin; zstd -q --no-check a.xdin");
	expect_same(_metadata, "$T/trace.xdin" LRU_CACHES, "");
	expect_same(_metadata, "$T/a.xdin.gz $T/a.xdin.zst --json", "no checksum");
	expect_same(_metadata, "- <$T/a.xdin" CACHES, "");
	expect_same(_metadata, "$T/a.xdin --warmup 1k" CACHES, "");
}

static void expect_as_one_job(struct __test_metadata *_metadata, const char *arguments,
			      const char *message)
{
	const struct job one = run("misscurve sim --jobs 1 %s", arguments);
	const struct job all = run("misscurve sim %s", arguments);

	EXPECT_EQ(one.status, all.status);
	EXPECT_STREQ(one.out, all.out);
	EXPECT_STREQ(one.err, all.err);
	EXPECT_HAS(all.err, message);
}

/* The files are long enough to be partitioned unasked, where there are two cores. */
TEST_F_TIMEOUT(files, by_default_even_errors_and_warnings_are_those_of_one_job, 120)
{
	run("cd $T; for i in 1 2 3 4 5 6; do cat a.xdin; done >long.xdin; sed '1100000s/.*/r zz 4/' long.xdin >bad.xdin;"
	    "zstd -1q bad.xdin long.xdin; head -c -9 long.xdin.zst >cut.zst; yes '# no reference' | head -c 20M >empty;"
	    "sed 's/^. /r,0x/; s/ .*/,4/; 0~1000s/,4$/,0/' long.xdin >zeros.csv");
	ASSERT_GT(strtoul(run("stat -c %%s $T/long.xdin").out, NULL, 10), 16 * MIB);
	expect_as_one_job(_metadata, "$T/long.xdin --cache 4K --json --no-repair", "");
	expect_as_one_job(_metadata, "$T/bad.xdin --cache 4K", "bad.xdin:1100000:");
	expect_as_one_job(_metadata, "$T/bad.xdin.zst --cache 4K", "bad.xdin.zst:1100000:");
	expect_as_one_job(_metadata, "$T/cut.zst --cache 4K", "ends too soon");
	expect_as_one_job(_metadata, "$T/empty --format din --cache 4K", "comments");
	expect_as_one_job(_metadata, "$T/zeros.csv --columns op=1,address=2,size=3 --cache 4K",
			  "are left out, and it has");
}

TEST_F_TIMEOUT(files, without_the_repair_there_are_bounds, 120)
{
	const json_t *exact = cache_in(sim_json("$T/a.xdin --cache 64K"), 0);
	const json_t *unrepaired =
		cache_in(sim_json("$T/a.xdin --cache 64K --jobs 8 --no-repair"), 0);

	EXPECT_WITHIN(number_in(unrepaired, "low") + 1e-6, ratio_of(exact),
		      number_in(unrepaired, "high") - 1e-6);
	EXPECT_TRUE(json_is_true(json_object_get(unrepaired, "approximate")));
	EXPECT_EQ(NULL, json_object_get(unrepaired, "writebacks"));
}

TEST_F_TIMEOUT(files, a_bad_partition_is_an_error_and_threads_do_not_race, 240)
{
	static const char *const raced[] = { "$T/a.xdin --jobs 8",
					     "$T/a.xdin.gz $T/a.xdin --jobs 7" };

	run("gzip -1k $T/a.xdin; sed '150000s/.*/r zz 4/' $T/a.xdin >$T/bad.xdin; cat $T/a.mcr $T/a.mcr >$T/twice.mcr");
	EXPECT_REFUSAL(run("misscurve sim $T/bad.xdin --jobs 3" LRU_CACHES), 1, "from offset");
	EXPECT_REFUSAL(run("misscurve sim $T/twice.mcr --jobs 3 --cache 4K"), 1,
		       "after the recording's end");
	for (size_t i = 0; i < ARRAY_SIZE(raced); i++) {
		const struct job job =
			run("setarch -R " PROGRAM_DIR "/raced/misscurve sim %s" CACHES, raced[i]);

		ASSERT_SUCCESS(job);
		EXPECT_STREQ("", job.err);
	}
}

TEST(a_live_recording_of_several_processes_is_partitioned_too)
{
	SKIP_WITHOUT_TRACER();
	scratch_dir();
	ASSERT_SUCCESS(run(
		"misscurve run --cache 4K --record $T/a -- sh -c 'matrix rows 80; matrix columns 90'"));
	ASSERT_GE(line_cnt(run("misscurve sim $T/a --json --cache 4K").out), 3UL);
	expect_same(_metadata, "$T/a --json --cache 32K:8 --cache 8K:2:64:fifo", "");
	expect_same(_metadata, "$T/a --json --cache 32K:8 --by function", "");
}

TEST_F_TIMEOUT(files, ranks_give_the_same_or_an_error, 240)
{
	const char *one = run("misscurve sim $T/a.mcr" CACHES).out;
	struct job job;

	if (run("unshare --net true").status)
		SKIP(return, "making namespaces needs CAP_SYS_ADMIN");
	EXPECT_HAS(run("ldd " PROGRAM_DIR "/misscurve-mpi").out, "libmpi");
	EXPECT_LACKS(run("ldd " PROGRAM_DIR "/misscurve").out, "libmpi");
	for (int rank_cnt = 2; rank_cnt <= 4; rank_cnt += 2) {
		job = run(MPIRUN "-n %d misscurve-mpi sim $T/a.mcr" CACHES, rank_cnt);
		ASSERT_SUCCESS(job);
		EXPECT_TRUE(*one && strcmp(one, job.out) == 0);
	}
	EXPECT_SAME_OUTPUT(run("misscurve sim $T/trace.xdin --cache 4K"),
			   run(MPIRUN "-n 2 misscurve-mpi sim $T/trace.xdin --cache 4K"));

	run("sed '150000s/.*/r zz 4/' $T/a.xdin >$T/bad.xdin");
	for (int i = 0; i < 4; i++) {
		static const char *const cases[][2] = {
			{ "-n 3 misscurve-mpi sim $T/bad.xdin", "rank 2 has failed" },
			{ "-n 1 misscurve-mpi sim $T/a.mcr : -n 1 misscurve-mpi sim $T/none",
			  "rank 1 cannot start" },
			{ "-n 1 misscurve-mpi sim $T/a.mcr : -n 1 misscurve-mpi sim $T/a.xdin",
			  "different files" },
			{ "-n 1 misscurve-mpi sim $T/a.mcr : -n 1 strace -o /dev/null -P $T/a.mcr -e inject=lseek:signal=KILL misscurve-mpi sim $T/a.mcr",
			  "signal 9" },
		};

		job = run(MPIRUN "%s", cases[i][0]);
		EXPECT_NE(0, job.status);
		EXPECT_HAS(job.err, cases[i][1]);
		EXPECT_LACKS(job.out, "ratio");
	}
}

TEST_HARNESS_MAIN
