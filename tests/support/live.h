/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Checks for tests that run the program, and skips for those that need privileges or kernel
 * features which the host lacks.
 */
#ifndef TESTS_LIVE_H
#define TESTS_LIVE_H

#include "harness.h"
#include "shell.h"
#include "user/live/host.h"

#define SKIP_WITHOUT_PROBE()                                        \
	do {                                                        \
		const struct host host_ = host__examine();          \
                                                                    \
		if (host__obstacle(&host_))                         \
			SKIP(return, "%s", host__obstacle(&host_)); \
	} while (0)

#define SKIP_WITHOUT_TRACER()                                                          \
	do {                                                                           \
		const struct host host_ = host__examine();                             \
		const char *obstacle_ = host__obstacle(&host_);                        \
                                                                                       \
		obstacle_ = obstacle_ ? obstacle_ : host__obstacle_to_tracing(&host_); \
		if (obstacle_)                                                         \
			SKIP(return, "%s", obstacle_);                                 \
	} while (0)

#define TRACING_FIXTURE(name) PLAIN_FIXTURE(name, SKIP_WITHOUT_TRACER(); scratch_dir())

#define SKIP_WITHOUT_NAMESPACES()                                              \
	do {                                                                   \
		SKIP_WITHOUT_PROBE();                                          \
		if (!host__examine().can_administer)                           \
			SKIP(return, "making namespaces needs CAP_SYS_ADMIN"); \
	} while (0)

#define ASSERT_SUCCESS(ended)                                              \
	do {                                                               \
		const struct job ended_ = (ended);                         \
                                                                           \
		ASSERT_EQ(0, ended_.status) TH_LOG("%.2000s", ended_.err); \
	} while (0)

/* The command wrote one line with @words on standard error, and nothing else. */
#define EXPECT_REFUSAL(ended, wanted_status, words)    \
	do {                                           \
		const struct job job_ = (ended);       \
                                                       \
		EXPECT_EQ(wanted_status, job_.status); \
		EXPECT_HAS(job_.err, words);           \
		EXPECT_EQ(1UL, line_cnt(job_.err));    \
		EXPECT_STREQ("", job_.out);            \
	} while (0)

static inline double ratio_of(const json_t *cache)
{
	return number_in(cache, "miss_ratio");
}

static inline bool is_final(const json_t *result)
{
	return json_is_true(json_object_get(result, "final"));
}

#endif
