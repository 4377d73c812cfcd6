/* SPDX-License-Identifier: GPL-2.0 */
/* What the tests of the commands that read files have in common. */
#ifndef TESTS_SIM_RUNS_H
#define TESTS_SIM_RUNS_H

#include "live.h"
#include "traces.h"
#include "user/base/units.h"

/* Makes their folder known to the commands as $R. */
#define SKIP_WITHOUT_REAL_TRACES()                    \
	do {                                          \
		if (!real_trace_path("din"))          \
			SKIP(return, NO_REAL_TRACES); \
		setenv("R", real_trace_path(""), 1);  \
	} while (0)

#define sim_json(...) last_json(run("misscurve sim --json " __VA_ARGS__).out)

/* Two commands that both fail print the same too, so each must succeed and print something. */
#define EXPECT_SAME_OUTPUT(expected, seen)                                        \
	do {                                                                      \
		const struct job expected_ = (expected), seen_ = (seen);          \
                                                                                  \
		EXPECT_TRUE(!expected_.status && !seen_.status && *expected_.out) \
		TH_LOG("%s%s", expected_.err, seen_.err);                         \
		EXPECT_STREQ(expected_.out, seen_.out);                           \
	} while (0)

/* Writes a seeded trace, with deletions, to $T/trace.xdin. */
static inline void write_seeded_xdin(const char *dir, size_t cnt)
{
	FILE *file = fopen(label("%s/trace.xdin", dir).text, "we");
	struct trace trace = trace__seeded(3, cnt);

	trace__add_maintenance(&trace, 3);
	for (const struct ref *ref = trace.refs; ref < trace.refs + cnt; ref++)
		fprintf(file, "%c %lx %x\n", "rwi-cv"[ref->kind], ref -> addr, ref -> size);
	fclose(file);
	free(trace.refs);
}

#endif
