/* SPDX-License-Identifier: GPL-2.0 */
/* What the commands that simulate files share: the options, and their fit to the input. */
#ifndef USER_SIMULATION_H
#define USER_SIMULATION_H

#include "user/commands/options/cache_options.h"
#include "user/commands/options/source_options.h"
#include "user/offline/replay.h"

struct simulation {
	struct source_options input;
	struct cache_options caches;
	struct replay_opts replay;
	replay_function *run; /* NULL: on as many threads as the options say */
	bool is_for_report; /* which by default wants more line sizes, and functions */
};

/* Its input is a zeroed struct simulation. It takes the command's arguments. */
extern const struct argp simulation_argp;

/* Hands the results to replay.on_snapshot. Returns an exit status, and fails with a message. */
int simulation__run(struct simulation *sim);

/* Fails, with a message, if @path is a file that would be read. It may be NULL. */
int simulation__check_output(const struct simulation *sim, const char *path);

/* The sim command, with another way through the input. */
int sim_main_with(int argc, char **argv, replay_function *run);

#endif
