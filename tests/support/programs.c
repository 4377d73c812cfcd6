// SPDX-License-Identifier: GPL-2.0
/* Runs gzip, xz, Python and SQLite on fixed work, under cachegrind or in exact mode. */
#include <math.h>

#include "programs.h"

static void write_input(const char *name, int kib)
{
	run("for i in 1 2 3 4; do cat /usr/bin/python3 /usr/bin/sqlite3; done | head -c %dK >$T/%s",
	    kib, name);
}

struct real_program real_program(size_t index, int scale)
{
	static const char *const names[REAL_PROGRAM_CNT] = { "gzip", "xz", "python3", "sqlite3" };
	struct real_program program = { .name = names[index] };
	char *command = program.command;
	size_t room = sizeof(program.command);

	if (index < 2) {
		write_input(program.name, scale * (index ? 80 : 600));
		snprintf(command, room, "%s -c $T/%s", index ? "xz -T1" : "gzip", program.name);
	} else if (index == 2) {
		snprintf(command, room,
			 "/usr/bin/python3 -Sc 'd = {str(i): i for i in range(20000)}; "
			 "print(sum(d[str(i * 7919 %% 20000)] for i in range(%d)))'",
			 scale * 60000);
	} else {
		snprintf(command, room,
			 "sqlite3 :memory: 'create table t(k, v); create index by_k on t(k);"
			 "with recursive n(i) as (select 1 union all select i + 1 from n limit %d)"
			 "insert into t select i * 7919 %% 1000003, i from n;"
			 "select sum(a.v * b.v %% 97) from t a join t b on a.v = b.k'",
			 scale * 7000);
	}
	return program;
}

struct data_counts count_with_cachegrind(const struct real_program *program)
{
	const struct job job = run(
		SAME_TERMS
		" " CACHEGRIND " --cachegrind-out-file=$T/counts %s >/dev/null &&"
		" awk '/^summary:/ { print \"[\" $5 + $8 \",\" $6 + $9 \",\" $4 + $7 + $10 \"]\" }' $T/counts",
		program->command);
	const json_t *counts = last_json(job.out);

	if (!counts)
		return (struct data_counts){ NAN, NAN, NAN };
	return (struct data_counts){ json_number_value(json_array_get(counts, 0)),
				     json_number_value(json_array_get(counts, 1)),
				     json_number_value(json_array_get(counts, 2)) };
}

json_t *trace_exactly(const struct real_program *program, const char *options)
{
	return last_json(run(SAME_TERMS " misscurve run --json -o $T/result %s -- %s >/dev/null &&"
					" cat $T/result",
			     options, program->command)
				 .out);
}
