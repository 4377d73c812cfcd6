// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "tracer.h"
#include "user/base/message.h"
#include "user/live/host.h"
#include "preflight.h"

struct tracing {
	struct tracing_opts opts;
	pid_t tracer; /* 0 once it has ended */
	int socket;
	pid_t held_pid;
};

static int check_targets(const struct tracing_opts *opts)
{
	const struct host host = host__examine();
	const char *obstacle = host__obstacle_to_tracing(&host);

	if (obstacle)
		return fail(-EPERM, "%s", obstacle);
	for (size_t i = 0; i < opts->pid_cnt; i++) {
		const char *objection = objection_to_process(opts->pids[i]);

		if (objection) {
			say_refusal(opts->pids[i], false, objection);
			return -EPERM;
		}
	}
	return 0;
}

static int reap(struct tracing *tracing)
{
	int status = 0;

	TEMP_FAILURE_RETRY(waitpid(tracing->tracer, &status, 0));
	tracing->tracer = 0;
	if (!WIFSIGNALED(status))
		return 0;
	return fail(-ECHILD, "the tracer has died (%s); its targets go on natively",
		    strsignal(WTERMSIG(status)));
}

/* Returns as tracing__check() does, or -EPERM for a refusal. */
static int await_start(struct tracing *tracing)
{
	struct notice notice;

	if (TEMP_FAILURE_RETRY(recv(tracing->socket, &notice, sizeof(notice), 0)) <= 0)
		return reap(tracing);
	return notice.refused_pid ? -EPERM : 1;
}

int tracing__start(const struct tracing_opts *opts, struct tracing **out)
{
	struct tracing *tracing;
	int ends[2], err = check_targets(opts);

	if (err)
		return err;
	tracing = calloc(1, sizeof(*tracing));
	if (!tracing || socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends)) {
		err = -errno;
		free(tracing);
		return fail(err, "cannot start the tracer: %s", strerror(-err));
	}
	*tracing = (struct tracing){ *opts, fork(), ends[0], 0 };
	err = -errno;
	if (!tracing->tracer)
		tracer__run(opts, ends[1]);
	close(ends[1]);
	err = tracing->tracer < 0 ? fail(err, "cannot start the tracer: %s", strerror(-err))
				  : await_start(tracing);
	if (err < 0) {
		tracing__free(tracing);
		return err;
	}
	*out = tracing;
	return 0;
}

void tracing__free(struct tracing *tracing)
{
	if (!tracing)
		return;
	close(tracing->socket);
	if (tracing->tracer > 0)
		reap(tracing);
	free(tracing);
}

void tracing__begin_burst(struct tracing *tracing, const struct burst_wish *wish)
{
	send(tracing->socket, wish, sizeof(*wish), MSG_DONTWAIT | MSG_NOSIGNAL);
}

void tracing__stop(struct tracing *tracing)
{
	shutdown(tracing->socket, SHUT_WR);
}

int tracing__check(struct tracing *tracing)
{
	struct notice notice;
	ssize_t len;

	if (!tracing->tracer)
		return 0;
	while ((len = recv(tracing->socket, &notice, sizeof(notice), MSG_DONTWAIT)) > 0) {
		if (notice.held_pid)
			tracing->held_pid = notice.held_pid;
		else
			tracing->opts.on_refusal(tracing->opts.ctx, notice.refused_pid);
	}
	return len < 0 && errno == EAGAIN ? 1 : reap(tracing);
}

int tracing__fd(const struct tracing *tracing)
{
	return tracing->tracer ? tracing->socket : -1;
}

pid_t tracing__held_pid(const struct tracing *tracing)
{
	return tracing->held_pid;
}

void tracing__go_on(struct tracing *tracing)
{
	if (tracing->held_pid)
		send(tracing->socket, "", 1, MSG_DONTWAIT | MSG_NOSIGNAL);
	tracing->held_pid = 0;
}
