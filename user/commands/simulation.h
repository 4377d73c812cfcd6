/* SPDX-License-Identifier: GPL-2.0 */
/* Simulates the files on the command line, for sim, report and diff. */
#ifndef USER_SIMULATION_H
#define USER_SIMULATION_H

#include "options/options.h"
#include "user/offline/replay.h"

/*
 * Fits @opts to what the files hold, which changes it, and hands each final snapshot to
 * @on_snapshot. @run reads the input; if it is NULL, --jobs decides how. Returns an exit status,
 * and fails with a message.
 */
int simulate_files(struct options *opts, replay_function *run, snapshot_handler *on_snapshot,
		   void *ctx);

/* The sim command, with @run to read the input. */
int sim_main_with(int argc, char **argv, replay_function *run);

#endif
