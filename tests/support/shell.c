// SPDX-License-Identifier: GPL-2.0
/*
 * Runs shell commands for tests and benchmarks. Output goes to temporary files and not to pipes, so
 * a command never blocks on a reader, and what it has written can be read at any time.
 */
#include <errno.h>
#include <math.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "shell.h"

#define POLL_US 5000

static _Noreturn void become(const struct job *job, const char *command)
{
	char *top = getcwd(NULL, 0), *path;

	prctl(PR_SET_PDEATHSIG, SIGKILL);
	dup2(fileno(job->out_file), STDOUT_FILENO);
	dup2(fileno(job->err_file), STDERR_FILENO);
	if (asprintf(&path, "%s/" PROGRAM_DIR ":%s/" WORKLOAD_DIR ":/usr/bin:/bin:/usr/sbin:%s",
		     top, top, getenv("PATH")) > 0)
		setenv("PATH", path, 1);
	execl("/bin/sh", "sh", "-c", command, NULL);
	_exit(EXIT_FAILURE);
}

struct job start(const char *format, ...)
{
	struct job job = { .out_file = tmpfile(), .err_file = tmpfile() };
	char command[8192];
	va_list args;
	int len;

	va_start(args, format);
	len = vsnprintf(command, sizeof(command), format, args);
	va_end(args);
	/* A command that was cut short could still succeed, without its last check. */
	if (len < 0 || (size_t)len >= sizeof(command) || !job.out_file || !job.err_file)
		abort();

	job.pid = fork();
	if (job.pid < 0)
		abort();
	if (!job.pid)
		become(&job, command);
	return job;
}

/* Holds on to @text for good, so that LeakSanitizer does not report it. */
static char *keep(char *text)
{
	static char **kept;
	static size_t cnt;

	kept = reallocarray(kept, cnt + 1, sizeof(*kept));
	if (!kept)
		abort();
	return kept[cnt++] = text;
}

static char *contents(FILE *file)
{
	struct stat info;
	char *text;

	fstat(fileno(file), &info);
	text = calloc(1, info.st_size + 1);
	if (pread(fileno(file), text, info.st_size, 0) < 0)
		abort();
	return text;
}

struct job finish(struct job job)
{
	int status;

	while (waitpid(job.pid, &status, 0) < 0) {
		if (errno != EINTR)
			abort();
	}
	job.status = WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
	job.out = keep(contents(job.out_file));
	job.err = keep(contents(job.err_file));
	fclose(job.out_file);
	fclose(job.err_file);
	return job;
}

struct job succeed(struct job ended)
{
	if (ended.status) {
		fprintf(stderr, "A command has failed, with status %d.\n%s", ended.status,
			ended.err);
		exit(EXIT_FAILURE);
	}
	return ended;
}

bool await_output(const struct job *job, const char *text)
{
	for (;; usleep(POLL_US)) {
		siginfo_t ended = { 0 };
		bool is_there;
		char *out;

		waitid(P_PID, job->pid, &ended, WEXITED | WNOHANG | WNOWAIT);
		out = contents(job->out_file);
		is_there = strstr(out, text);
		free(out);
		if (is_there || ended.si_pid)
			return is_there;
	}
}

char *output_so_far(const struct job *job)
{
	return keep(contents(job->out_file));
}

pid_t start_workload(const char *arguments)
{
	struct job job = start("exec workload %s", arguments);

	if (!await_output(&job, "ready"))
		abort();
	return job.pid;
}

const char *scratch_dir(void)
{
	static char path[] = "/tmp/misscurve-test-XXXXXX";
	sigset_t on_death;

	if (!mkdtemp(path))
		abort();
	setenv("T", path, 1);

	/* A test may end anywhere, by _exit() or abort(), so another process cleans up. */
	sigemptyset(&on_death);
	sigaddset(&on_death, SIGUSR2);
	sigprocmask(SIG_BLOCK, &on_death, NULL);
	for (pid_t test = getpid(); !fork();) {
		setpgid(0, 0);
		prctl(PR_SET_PDEATHSIG, SIGUSR2);
		if (getppid() == test)
			sigwaitinfo(&on_death, NULL);
		execlp("rm", "rm", "-rf", path, NULL);
		_exit(EXIT_FAILURE);
	}
	sigprocmask(SIG_UNBLOCK, &on_death, NULL);
	return path;
}

size_t line_cnt(const char *text)
{
	size_t cnt = 0;

	for (; *text; text++)
		cnt += *text == '\n';
	return cnt;
}

json_t *json_lines(const char *text)
{
	json_t *values = json_array();

	for (const char *end; (end = strchr(text, '\n')); text = end + 1) {
		if (json_array_append_new(values, json_loadb(text, end - text, 0, NULL)))
			return NULL;
	}
	return values;
}

json_t *last_json(const char *text)
{
	json_t *values = json_lines(text);

	return json_array_get(values, json_array_size(values) - 1);
}

double number_in(const json_t *object, const char *key)
{
	const json_t *value = json_object_get(object, key);

	return json_is_number(value) ? json_number_value(value) : NAN;
}

const char *text_in(const json_t *object, const char *key)
{
	const char *text = json_string_value(json_object_get(object, key));

	return text ? text : "";
}

json_t *cache_in(const json_t *result, size_t index)
{
	return json_array_get(json_object_get(result, "caches"), index);
}

json_t *find_cache(const json_t *result, const char *policy, double size, double ways)
{
	json_t *cache;

	for (size_t i = 0; (cache = cache_in(result, i)); i++) {
		if (strcmp(text_in(cache, "policy"), policy) == 0 &&
		    number_in(cache, "size") == size && number_in(cache, "ways") == ways)
			break;
	}
	return cache;
}
