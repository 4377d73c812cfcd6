// SPDX-License-Identifier: GPL-2.0
/* misscurve sim: simulates recordings and trace files, and writes each result. */
#include "commands.h"
#include "options/command_line.h"
#include "signals.h"
#include "simulation.h"
#include "user/base/message.h"
#include "user/profile/design.h"

struct sim {
	struct options opts;
	struct output *output;
	bool has_failed_design;
};

static const struct argp_child children[] = { SIMULATION_GROUPS, GROUP(output), { 0 } };

static const struct argp argp = {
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
	int err = sim->output ? 0 : output__new(&sim->opts.output, &sim->output);

	end_status_line();
	sim->has_failed_design |= design__has_failed(&snapshot->design);
	return err ? err : output__write(sim->output, snapshot, NULL);
}

int sim_main_with(int argc, char **argv, replay_function *run)
{
	struct sim sim = { .opts.output.stream = stdout };
	int status;

	if (parse_command_line(&argp, argc, argv, 0, &sim.opts) || options__check_output(&sim.opts))
		return EXIT_USAGE;
	ignore_write_signals();
	status = simulate_files(&sim.opts, run, on_snapshot, &sim);
	if (output__close(sim.output))
		return EXIT_FAILURE;
	return !status && sim.has_failed_design ? EXIT_THRESHOLD : status;
}

int sim_main(int argc, char **argv)
{
	return sim_main_with(argc, argv, NULL);
}
