/* SPDX-License-Identifier: GPL-2.0 */
/* A command that is started in two steps, so that it can be profiled from its first instruction. */
#ifndef USER_CHILD_H
#define USER_CHILD_H

#include <sys/types.h>

struct child {
	pid_t pid;
	int gate; /* a socket on which it waits; -1 once it has been let go */
};

/* Forks a child that waits. Fails with a message. */
int child__fork(struct child *child, char **argv);

/* Lets it exec. */
void child__release(struct child *child);

/* Returns its status as a shell gives it. A child that was never released exits unrun. */
int child__wait(struct child *child);

#endif
