/* SPDX-License-Identifier: GPL-2.0 */
/* What the optimistic engine's speculation has cost. It differs from run to run. */
#ifndef SIM_WARP_STATS_H
#define SIM_WARP_STATS_H

enum warp_stat {
	WARP_EVENTS, /* references and messages, each time that they were executed */
	WARP_MESSAGES,
	WARP_LATE_MESSAGES,
	WARP_ROLLBACKS,
	WARP_EVENTS_UNDONE,
	WARP_ANTI_MESSAGES,
	WARP_WAITS, /* for want of room in the log */
	WARP_STAT_CNT,
};

static inline const char *warp_stat__name(enum warp_stat stat)
{
	static const char *const names[WARP_STAT_CNT] = {
		"events",	 "messages",	  "late_messages", "rollbacks",
		"events_undone", "anti_messages", "waits",
	};

	return names[stat];
}

#endif
