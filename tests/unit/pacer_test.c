// SPDX-License-Identifier: GPL-2.0
/* The pacer, on a model of a host. */
#include "tests/support/harness.h"
#include "user/live/pacer.h"

#define TICK_NS 17000

struct model {
	double overhead;
	uint64_t busy_cpus;
	uint64_t probe_ns;
	uint64_t engine_ns;
};

/* Returns the period after ten seconds in which every tick gives a run. */
static double settled_period_ns(struct model model)
{
	struct pacer pacer;

	pacer__init(&pacer, &(struct budget){ model.overhead, 250000 }, TICK_NS);
	for (int second = 0; second < 10; second++) {
		uint64_t ticks = model.busy_cpus * NSEC_PER_SEC / pacer.pace.period_ns;

		pacer.effort = (struct effort){ .wall_ns = NSEC_PER_SEC,
						.ticks = ticks,
						.user_ticks = ticks,
						.runs = ticks,
						.refs = ticks * 1000,
						.probe_ns = ticks * model.probe_ns,
						.engine_ns = ticks * model.engine_ns };
		pacer__revise(&pacer);
	}
	return (double)pacer.pace.period_ns;
}

TEST(tick_probe_and_engines_together_fit_the_budget)
{
	static const double budgets[] = { 0.01, 0.02, 0.05 };

	for (size_t i = 0; i < ARRAY_SIZE(budgets); i++) {
		double period_ns =
			settled_period_ns((struct model){ budgets[i], 2, 100000, 300000 });

		EXPECT_WITHIN(0.8 * budgets[i], (TICK_NS + 400000) / period_ns, budgets[i]);
	}
}

TEST(short_runs_do_not_flood_the_host_with_ticks)
{
	EXPECT_WITHIN(0.005, TICK_NS / settled_period_ns((struct model){ 0.05, 2, 2000, 2000 }),
		      0.011);
}

TEST(the_engines_need_half_a_cpu_however_many_are_busy)
{
	double period_ns = settled_period_ns((struct model){ 0.05, 192, 200000, 400000 });

	EXPECT_WITHIN(0.4, 192 * 400000 / period_ns, 0.55);
}

TEST(an_idle_target_changes_nothing)
{
	struct pacer pacer;

	pacer__init(&pacer, &(struct budget){ 0.05, 250000 }, TICK_NS);
	pacer.effort.wall_ns = 60 * NSEC_PER_SEC;
	EXPECT_FALSE(pacer__revise(&pacer));
	EXPECT_EQ(250000ULL - TICK_NS, pacer.pace.run_limit_ns);
}

TEST_HARNESS_MAIN
