// SPDX-License-Identifier: GPL-2.0
/* Every example in the README, the manual and the help, run by tests/examples.sh. */
#include "tests/support/daemons.h"
#include "tests/support/live.h"

TRACING_FIXTURE(manual);

TEST_F_TIMEOUT(manual, every_example_works, 600)
{
	struct job job;

	SKIP_WITHOUT_NAMESPACES();
	job = run(ALONE " --net tests/examples.sh $T");
	EXPECT_EQ(0, job.status) TH_LOG("%s%s", job.out, job.err);
	EXPECT_GT(line_cnt(job.out), 50UL);
}

TEST_HARNESS_MAIN
