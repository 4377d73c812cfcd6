/* SPDX-License-Identifier: GPL-2.0 */
/* How references were collected. */
#ifndef USER_MODE_H
#define USER_MODE_H

#include <stdbool.h>

/* The numbers are part of the format of recordings. */
enum mode {
	MODE_TRACE, /* by another tool */
	MODE_SAMPLED,
	MODE_EXACT,
	MODE_BURST,
	MODE_CNT,
};

/* Are most references missing, between the samples or bursts? */
static inline bool mode__has_gaps(enum mode mode)
{
	return mode == MODE_SAMPLED || mode == MODE_BURST;
}

static inline bool mode__has_tracer(enum mode mode)
{
	return mode == MODE_EXACT || mode == MODE_BURST;
}

#endif
