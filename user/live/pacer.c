// SPDX-License-Identifier: GPL-2.0
#include <math.h>

#include "pacer.h"
#include "user/base/base.h"

/* Below the probe's own limit, so that it seldom has to skip a tick. */
#define AIM 0.9
/* Ticks fall on bystanders too. They may lose this share of the budget. */
#define MAX_TICK_SHARE 0.2
#define DEFAULT_ENGINE_LOAD 0.5
/* A new period restarts the clock of every CPU, so small changes are not worth making. */
#define MIN_CHANGE 0.08
#define MIN_RUNS 16
#define MIN_PERIOD_NS (200 * NSEC_PER_USEC)
#define STEADY_PERIOD_NS (10 * NSEC_PER_MSEC)
#define FIRST_GUESS_NS_PER_REF 50

static void set_period(struct pacer *pacer, double period_ns)
{
	pacer->pace.period_ns = (uint64_t)period_ns;
	pacer->pace.credit_ns = (uint64_t)(period_ns * pacer->budget.overhead);
}

static double period_for(const struct pacer *pacer, double run_ns_per_tick)
{
	double tick_ns = (double)pacer->pace.tick_ns;
	double cost_ns = fmax((tick_ns + run_ns_per_tick) / AIM, tick_ns / MAX_TICK_SHARE);

	return fmax(cost_ns / pacer->budget.overhead, MIN_PERIOD_NS);
}

void pacer__init(struct pacer *pacer, const struct budget *budget, uint64_t tick_ns)
{
	uint64_t pause_ns = budget->max_pause_ns;

	*pacer = (struct pacer){ .budget = *budget };
	pacer->pace.tick_ns = tick_ns;
	pacer->pace.engine_ns_per_ref = FIRST_GUESS_NS_PER_REF;
	pacer->pace.run_limit_ns = tick_ns < pause_ns * 3 / 4 ? pause_ns - tick_ns : pause_ns / 4;
	set_period(pacer, period_for(pacer, (double)pause_ns));
}

void pacer__init_steady(struct pacer *pacer, double overhead, uint64_t tick_ns)
{
	*pacer = (struct pacer){ .budget.overhead = overhead, .is_steady = true };
	pacer->pace.tick_ns = tick_ns;
	pacer->pace.engine_ns_per_ref = FIRST_GUESS_NS_PER_REF;
	set_period(pacer, fmax(overhead ? period_for(pacer, 0) : 0, STEADY_PERIOD_NS));
}

bool pacer__revise(struct pacer *pacer)
{
	const struct effort *effort = &pacer->effort;
	double period_ns = (double)pacer->pace.period_ns, wanted_ns, engine_load, runs_per_tick;

	if (effort->runs < MIN_RUNS || !effort->ticks)
		return false;

	/* Runs skipped for want of budget count too, or the rate would never fall. */
	runs_per_tick = share(effort->user_ticks, effort->ticks);
	wanted_ns = period_for(
		pacer, runs_per_tick * share(effort->probe_ns + effort->engine_ns, effort->runs));
	engine_load =
		share(effort->engine_ns, effort->runs) * share(effort->user_ticks, effort->wall_ns);
	wanted_ns =
		fmax(wanted_ns, period_ns * engine_load /
					(pacer->budget.engine_load > 0 ? pacer->budget.engine_load
								       : DEFAULT_ENGINE_LOAD));

	if (!pacer->is_steady && fabs(wanted_ns - period_ns) > MIN_CHANGE * period_ns)
		set_period(pacer, wanted_ns);
	pacer->pace.engine_ns_per_ref = (uint64_t)ceil(share(effort->engine_ns, effort->refs));
	pacer->effort = (struct effort){ 0 };
	return true;
}
