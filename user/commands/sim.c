// SPDX-License-Identifier: GPL-2.0
#include "user/commands/options/command_line.h"
#include "commands.h"
#include "user/commands/options/output_options.h"
#include "signals.h"
#include "simulation.h"
#include "user/base/message.h"
#include "user/profile/design.h"
#include "user/output/output.h"

struct sim {
	struct simulation simulation;
	struct output_opts output;
	struct output *report;
	bool has_failed_design;
};

static error_t parse_option(int key, char *arg __attribute__((unused)), struct argp_state *state)
{
	struct sim *sim = state->input;

	if (key != ARGP_KEY_INIT)
		return ARGP_ERR_UNKNOWN;
	state->child_inputs[0] = &sim->simulation;
	state->child_inputs[1] = &sim->output;
	return 0;
}

static const struct argp_child children[] = {
	{ .argp = &simulation_argp },
	{ .argp = &output_argp },
	{ 0 },
};

static const struct argp argp = {
	.parser = parse_option,
	.children = children,
	.args_doc = "FILE...",
	.doc = "Simulate recordings and trace files, plain or compressed. Needs no root.\n\n"
	       "  misscurve sim cc1.din.xz --cache 32K:8 --cache 8K:4:16:fifo --classify\n"
	       "  misscurve sim cc1.din --sets 1..4096 --ways 1..512 --lines 1..512 --csv\n"
	       "  misscurve sim big.mcr --sizes 16K..4M --ways 4..16 --target 10%"
	       "\vSeveral files are one trace, and - is standard input. "
	       "The exit status is 3 if no cache answers --target or --within.",
};

/* The output is opened late, so that bad input leaves an earlier result alone. */
static int on_snapshot(void *ctx, const struct snapshot *snapshot)
{
	struct sim *sim = ctx;
	int err = sim->report ? 0 : output__new(&sim->output, &sim->report);

	end_status_line();
	sim->has_failed_design |= design__has_failed(&snapshot->design);
	return err ? err : output__write(sim->report, snapshot, NULL);
}

int sim_main_with(int argc, char **argv, replay_function *run)
{
	struct sim sim = { .simulation.run = run, .output.stream = stdout };
	int status;

	if (parse_command_line(&argp, argc, argv, 0, &sim) ||
	    simulation__check_output(&sim.simulation, sim.output.path))
		return EXIT_USAGE;
	ignore_write_signals();
	sim.simulation.replay.on_snapshot = on_snapshot;
	sim.simulation.replay.ctx = &sim;
	status = simulation__run(&sim.simulation);
	if (output__close(sim.report))
		return EXIT_FAILURE;
	return !status && sim.has_failed_design ? EXIT_THRESHOLD : status;
}

int sim_main(int argc, char **argv)
{
	return sim_main_with(argc, argv, NULL);
}
