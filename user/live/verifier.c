// SPDX-License-Identifier: GPL-2.0
/*
 * The usual log traces every instruction. For the probe that is many megabytes, and before Linux
 * 6.4 a full buffer loses the end, where the reason is. So this asks only for the statistics, which
 * come with the errors and nothing else.
 */
#include <string.h>

#include "verifier.h"

/* The kernel's BPF_LOG_STATS, which no header exports. */
#define LOG_LEVEL_STATS 4

void verifier_log__listen(struct verifier_log *log, struct bpf_object *object)
{
	struct bpf_program *program;

	log->text[0] = 0;
	bpf_object__for_each_program(program, object)
	{
		bpf_program__set_log_level(program, LOG_LEVEL_STATS);
		bpf_program__set_log_buf(program, log->text, sizeof(log->text));
	}
}

const char *verifier_log__reason(struct verifier_log *log)
{
	char *end = strstr(log->text, "verification time ");

	if (!end)
		end = strchr(log->text, 0);
	while (end > log->text && end[-1] == '\n')
		end--;
	*end = 0;
	for (char *at = log->text; (at = strchr(at, '\n'));)
		*at = ' ';
	return log->text[0] ? log->text : NULL;
}
