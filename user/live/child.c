// SPDX-License-Identifier: GPL-2.0
/* Forks a child that waits on a socket before its exec, and collects its status. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "child.h"
#include "user/base/message.h"

#define EXIT_CANNOT_RUN 126
#define EXIT_NOT_FOUND 127
#define EXIT_SIGNALLED 128

static _Noreturn void wait_and_exec(int gate, char **argv)
{
	char go;
	int err;

	if (read(gate, &go, 1) != 1)
		_exit(EXIT_FAILURE);
	execvp(argv[0], argv);
	err = errno;
	message("cannot run %s: %s; check its name and its mode", argv[0], strerror(err));
	_exit(err == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN);
}

int child__fork(struct child *child, char **argv)
{
	int ends[2], err;

	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends)) {
		err = -errno;
		goto failed;
	}
	*child = (struct child){ .pid = fork(), .gate = ends[1] };
	err = -errno;
	if (!child->pid) {
		close(ends[1]);
		wait_and_exec(ends[0], argv);
	}
	close(ends[0]);
	if (child->pid > 0)
		return 0;
	close(ends[1]);

failed:
	return fail(err, "cannot start a process: %s", strerror(-err));
}

static void close_gate(struct child *child)
{
	if (child->gate >= 0)
		close(child->gate);
	child->gate = -1;
}

void child__release(struct child *child)
{
	send(child->gate, "", 1, MSG_NOSIGNAL);
	close_gate(child);
}

int child__wait(struct child *child)
{
	int status;

	close_gate(child);
	if (TEMP_FAILURE_RETRY(waitpid(child->pid, &status, 0)) < 0)
		return EXIT_FAILURE;
	return WIFSIGNALED(status) ? EXIT_SIGNALLED + WTERMSIG(status) : WEXITSTATUS(status);
}
