/* SPDX-License-Identifier: GPL-2.0 */
/* Real programs that go on in a steady state, so that two modes can measure them in turn. */
#ifndef TOOLS_STEADY_H
#define TOOLS_STEADY_H

#include "tests/support/shell.h"

struct steady_program {
	const char *name;
	const char *command;
	const char *helper; /* feeds it or loads it; or NULL */
	const char *awaited; /* in its output, before it is in a steady state; or NULL */
};

struct steady_run {
	struct job target;
	struct job helper;
};

/* The last has no name. */
extern const struct steady_program steady_programs[];

/* Returns once it has warmed up. It needs a scratch_dir(). */
struct steady_run steady_program__start(const struct steady_program *program);
void steady_run__stop(struct steady_run run);

#endif
