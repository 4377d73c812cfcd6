/* SPDX-License-Identifier: GPL-2.0 */
/* The kernel's kselftest harness, with checks for doubles, text and leaks added. */
#ifndef TESTS_HARNESS_H
#define TESTS_HARNESS_H

#include <math.h>
#include <stdbool.h>

#include "seeded.h"
#include "user/base/base.h"

/* It defines ARRAY_SIZE only if nothing has yet. */
#include <kselftest_harness.h>

/* Older harnesses go on to the body of a test whose set-up has skipped it, unless it has failed. */
#ifdef XFAIL_ADD
#define STOP_IF_SKIPPED() (void)0
#else
#define STOP_IF_SKIPPED() (_metadata->passed &= !_metadata->skip)
#endif

/*
 * A fixture with no data. The harness gives a test 30 seconds, which a busy machine can use up, and
 * only a test with a fixture can ask for more.
 */
#define PLAIN_FIXTURE(name, set_up)                                                          \
	FIXTURE(name)                                                                        \
	{                                                                                    \
		int unused;                                                                  \
	};                                                                                   \
	static void set_up_##name(struct __test_metadata *_metadata __attribute__((unused))) \
	{                                                                                    \
		set_up;                                                                      \
	}                                                                                    \
	FIXTURE_SETUP(name)                                                                  \
	{                                                                                    \
		set_up_##name(_metadata);                                                    \
		STOP_IF_SKIPPED();                                                           \
	}                                                                                    \
	FIXTURE_TEARDOWN(name)                                                               \
	{                                                                                    \
	}

/* The harness's own checks print doubles as integers. NaN fails this one. */
#define EXPECT_WITHIN(low, value, high)                                                 \
	do {                                                                            \
		double seen_ = (value), low_ = (low), high_ = (high);                   \
                                                                                        \
		EXPECT_TRUE(low_ <= seen_ && seen_ <= high_)                            \
		TH_LOG("%s is %.9g, outside %.9g to %.9g", #value, seen_, low_, high_); \
	} while (0)

#define EXPECT_NEAR(expected, value, tolerance) \
	EXPECT_WITHIN((expected) - (tolerance), value, (expected) + (tolerance))

#define EXPECT_FOUND(is_wanted, text, part)                             \
	do {                                                            \
		const char *text_ = (text);                             \
                                                                        \
		EXPECT_EQ(is_wanted, text_ &&strstr(text_, part))       \
		TH_LOG("\"%s\" in: %.2000s", part, text_ ? text_ : ""); \
	} while (0)

#define EXPECT_HAS(text, part) EXPECT_FOUND(true, text, part)
#define EXPECT_LACKS(text, part) EXPECT_FOUND(false, text, part)

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/lsan_interface.h>

/* A test leaves through _exit(), where LeakSanitizer would not look. */
#define EXPECT_NO_LEAKS() EXPECT_EQ(0, __lsan_do_recoverable_leak_check())
#else
#define EXPECT_NO_LEAKS() (void)0
#endif

#endif
