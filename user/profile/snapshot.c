// SPDX-License-Identifier: GPL-2.0
#include <stdlib.h>

#include "curve.h"
#include "snapshot.h"
#include "user/base/base.h"

struct snapshot *snapshot__new(const struct cache_list *list)
{
	size_t cnt = list->cnt + CURVE_CNT;
	struct snapshot *snapshot = calloc(1, sizeof(*snapshot) + cnt * sizeof(struct result));

	if (!snapshot)
		return NULL;
	snapshot->list = list;
	for (size_t i = 0; i < cnt; i++)
		snapshot->results[i].cache = list->caches[i];
	return snapshot;
}

static enum activity activity_of(const struct collection *collection)
{
	if (collection->runs || collection->ticks.user_ticks)
		return ACTIVITY_RUNNING;
	if (collection->ticks.compat_ticks)
		return ACTIVITY_32_BIT;
	return collection->ticks.ticks ? ACTIVITY_KERNEL : ACTIVITY_IDLE;
}

void snapshot__complete(struct snapshot *snapshot, const struct tally *tallies)
{
	size_t shown_cnt = snapshot->list->cnt, cnt = shown_cnt + CURVE_CNT;
	const struct result *curve = snapshot__curve(snapshot);

	for (size_t i = 0; i < cnt; i++) {
		snapshot->results[i].refs = tallies[i].refs;
		snapshot->results[i].estimate = tally__estimate(&tallies[i]);
		snapshot->results[i].is_approximate = tallies[i].weight > 1;
	}
	snapshot->activity = activity_of(&snapshot->collection);
	snapshot->refs = tallies[0].refs;
	snapshot->resolved_bytes = curve__resolved_bytes(curve, &tallies[shown_cnt]);
	snapshot->knee_cnt = curve__knees(curve, snapshot->resolved_bytes, snapshot->knees);
	for (size_t i = 0; i < cnt; i++)
		snapshot->results[i].is_resolved =
			snapshot->results[i].cache.size <= snapshot->resolved_bytes ||
			snapshot->resolved_bytes == curve[CURVE_CNT - 1].cache.size;
}

double snapshot__overhead(const struct snapshot *snapshot)
{
	const struct collection *collection = &snapshot->collection;

	return share(collection->ticks.paused_ns + collection->engine_ns, collection->ticks.cpu_ns);
}

double snapshot__paused(const struct snapshot *snapshot)
{
	return share(snapshot->collection.ticks.paused_ns, snapshot->collection.ticks.cpu_ns);
}

const char *activity__name(enum activity activity)
{
	static const char *const names[] = {
		[ACTIVITY_RUNNING] = "running",
		[ACTIVITY_IDLE] = "idle",
		[ACTIVITY_KERNEL] = "kernel",
		[ACTIVITY_32_BIT] = "32-bit",
	};

	return names[activity];
}

const char *ending__name(enum ending ending)
{
	static const char *const names[] = {
		[ENDING_DETACH] = "detach",
		[ENDING_EXIT] = "exit",
		[ENDING_EXEC] = "exec",
	};

	return names[ending];
}

const char *run_end__name(enum run_end end)
{
	static const char *const names[RUN_END_CNT] = {
		[RUN_END_PAUSE] = "pause_limit",
		[RUN_END_FULL] = "full",
		[RUN_END_SYSCALL] = "system_call",
		[RUN_END_BRANCH] = "unknown_branch",
		[RUN_END_ADDRESS] = "unknown_address",
		[RUN_END_UNREADABLE] = "unreadable_page",
		[RUN_END_DEVICE] = "device_memory",
		[RUN_END_UNSUPPORTED] = "unsupported_instruction",
	};

	return names[end];
}
