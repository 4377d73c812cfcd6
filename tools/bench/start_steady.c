// SPDX-License-Identifier: GPL-2.0
/*
 * Starts one of the steady programs, prints the PID to profile once it has warmed up, and keeps it
 * running until SIGINT, SIGTERM or SIGHUP. Run it as root, from the top of the tree.
 *
 *	start_steady PROGRAM
 */
#include <signal.h>
#include <stdlib.h>

#include "steady.h"

int main(int argc, char **argv)
{
	const struct steady_program *program;
	struct steady_run running;
	sigset_t awaited;

	if (argc != 2) {
		fputs("usage: start_steady PROGRAM\n", stderr);
		return 2;
	}
	program = steady_program__find(argv[1]);
	scratch_dir();
	running = steady_program__start(program);

	sigemptyset(&awaited);
	sigaddset(&awaited, SIGINT);
	sigaddset(&awaited, SIGTERM);
	sigaddset(&awaited, SIGHUP);
	sigaddset(&awaited, SIGCHLD);
	sigprocmask(SIG_BLOCK, &awaited, NULL);
	printf("%d\n", running.pid);
	fflush(stdout);
	do {
		steady_run__check(&running);
	} while (sigwaitinfo(&awaited, NULL) == SIGCHLD);

	steady_run__stop(&running);
	return EXIT_SUCCESS;
}
