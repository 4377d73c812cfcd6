/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What speculation has cost the optimistic engine. Each of its caches runs ahead, and rolls back
 * when a message from its past arrives (Time Warp). With several threads, these counts differ from
 * one simulation to the next, though the caches' own counts do not.
 */
#ifndef SIM_WARP_STATS_H
#define SIM_WARP_STATS_H

#include <stddef.h>

enum warp_stat {
	WARP_EVENTS, /* references and messages, each time that they were executed */
	WARP_MESSAGES, /* bus requests and replies */
	WARP_LATE_MESSAGES, /* those that came after their receiver had passed their time */
	WARP_ROLLBACKS,
	WARP_EVENTS_UNDONE,
	WARP_ANTI_MESSAGES, /* cancellations of messages that turned out to be wrong */
	WARP_WAITS, /* times that a cache stopped because its undo log was full */
	/* These four add up to WARP_MESSAGES. */
	WARP_READ_MISS_MESSAGES, /* requests for a line to read, which need no reply */
	WARP_INVALIDATION_MESSAGES,
	WARP_REQUEST_MESSAGES, /* those that ask whether the receiver holds the line */
	WARP_REPLY_MESSAGES,
	WARP_CATCH_UP_MESSAGES, /* ends of the waits; neither counts as one of WARP_MESSAGES */
	/* References to a line that another CPU has used before. These counts never differ. */
	WARP_SHARED_READS,
	WARP_SHARED_WRITES,
	WARP_SHARED_READ_MISSES,
	WARP_SHARED_WRITE_MISSES, /* with the writes that hit, and yet need the bus */
	WARP_STAT_CNT,
};

/* Returns the count's name in JSON, a static string; or NULL if there is no such count. */
static inline const char *warp_stat__name(enum warp_stat stat)
{
	static const char *const names[WARP_STAT_CNT] = {
		"events",
		"messages",
		"late_messages",
		"rollbacks",
		"events_undone",
		"anti_messages",
		"waits",
		"read_miss_messages",
		"invalidation_messages",
		"request_messages",
		"reply_messages",
		"catch_up_messages",
		"shared_reads",
		"shared_writes",
		"shared_read_misses",
		"shared_write_misses",
	};

	return (unsigned int)stat < WARP_STAT_CNT ? names[stat] : NULL;
}

#endif
