// SPDX-License-Identifier: GPL-2.0
/* Turns a thread's time into its process's, and holds watches back while too many fail. */
#include <math.h>

#include "user/base/base.h"
#include "watch_account.h"

#define RECENT_TICKS 200
#define RECENT_WATCHES 64
/* A watch on a hot line survives being late, so what is left of many late ones is biased. */
#define MAX_FAILED_SHARE 0.5

void watch_account__add_ticks(struct watch_account *account, const struct tick_counts *now,
			      const struct tick_counts *before)
{
	double ticks = (double)(now->ticks - before->ticks), kept = exp(-ticks / RECENT_TICKS);
	uint64_t time_ns = now_ns(), last_ns = account->ticks_time_ns;

	account->ticks_time_ns = time_ns;
	account->ticks = account->ticks * kept + ticks;
	account->user_ticks =
		account->user_ticks * kept + (double)(now->user_ticks - before->user_ticks);
	if (!last_ns)
		return;
	account->cpu_ns = account->cpu_ns * kept + (double)(now->cpu_ns - before->cpu_ns);
	account->wall_ns = account->wall_ns * kept + (double)(time_ns - last_ns);
}

bool watch_account__settle(struct watch_account *account, struct watch_outcome *outcome)
{
	bool has_failed = outcome->state != WATCHES_ON;
	struct watch *watch = &outcome->watch;
	double factor = 1;

	account->watch_cnt += account->watch_cnt < RECENT_WATCHES;
	account->failed_share += (has_failed - account->failed_share) / account->watch_cnt;
	if (has_failed)
		account->failure = outcome->state;
	if (has_failed || account->failed_share > MAX_FAILED_SHARE)
		return false;

	if (account->user_ticks > 0)
		factor = account->user_ticks / account->ticks;
	watch->meter.ns = (uint64_t)ceil((double)watch->meter.ns * factor);
	/* Threads that run side by side fill the cache together. */
	if (account->wall_ns > 0)
		factor *= fmax(account->cpu_ns / account->wall_ns, 1);
	watch->of_line.ns = (uint64_t)((double)watch->of_line.ns * factor);
	watch->of_likely_words.ns = (uint64_t)((double)watch->of_likely_words.ns * factor);
	return true;
}

enum watch_state watch_account__state(const struct watch_account *account)
{
	return account->failed_share > MAX_FAILED_SHARE ? account->failure : WATCHES_ON;
}
