// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "profile.h"
#include "sim/simulator.h"
#include "user/base/base.h"
#include "user/base/message.h"

/* With the ring and the program itself, one profile stays under 64 MiB. */
#define ENGINE_MEMORY (48 * MIB)
#define REFS_PER_BATCH 1024

struct profile {
	const struct cache_list *list;
	pid_t pid;
	char comm[COMM_LEN];
	uint64_t start_ns;
	uint64_t longest_probe_ns;
	struct simulator *sim;
	struct collection collection;
	/* As of the last interval's end. */
	struct collection reported;
	struct tally *reported_tallies;
};

_Static_assert(MAX_CACHES + CURVE_CNT <= SIMULATOR_MAX_CACHES, "a full list must fit");

static int new_simulator(const struct cache_list *list, struct simulator **out)
{
	const struct simulator_opts opts = {
		.caches = list->caches,
		.cache_cnt = list->cnt + CURVE_CNT,
		.memory_bytes = ENGINE_MEMORY,
		.samples_to_fit = true,
	};

	return simulator__new(&opts, out);
}

int profile__check(const struct cache_list *list)
{
	struct simulator *sim = NULL;
	int err = new_simulator(list, &sim);

	simulator__free(sim);
	if (err == -E2BIG)
		return fail(
			err,
			"these caches need more than %llu MiB for each process, even sampled; ask for fewer caches or fewer ways",
			ENGINE_MEMORY / MIB);
	return err ? fail(err, "cannot set up the caches: %s", strerror(-err)) : 0;
}

static void set_comm(struct profile *profile, const char *comm)
{
	memcpy(profile->comm, comm, sizeof(profile->comm) - 1);
}

int profile__new(const struct cache_list *list, pid_t pid, const char *comm, struct profile **out)
{
	struct profile *profile = calloc(1, sizeof(*profile));

	if (!profile)
		return -ENOMEM;
	profile->list = list;
	profile->pid = pid;
	profile->start_ns = now_ns();
	set_comm(profile, comm);
	profile->reported_tallies = calloc(list->cnt + CURVE_CNT, sizeof(struct tally));
	if (!profile->reported_tallies || new_simulator(list, &profile->sim)) {
		profile__free(profile);
		return -ENOMEM;
	}
	*out = profile;
	return 0;
}

void profile__free(struct profile *profile)
{
	if (!profile)
		return;
	simulator__free(profile->sim);
	free(profile->reported_tallies);
	free(profile);
}

static int simulate(struct simulator *sim, const struct run_ref *refs, size_t cnt)
{
	struct ref batch[REFS_PER_BATCH];
	size_t batch_cnt = 0;
	int err = 0;

	simulator__gap(sim);
	for (size_t i = 0; !err && i < cnt; i++) {
		batch[batch_cnt++] = (struct ref){
			.addr = refs[i].addr,
			.size = refs[i].site >> REF_SIZE_SHIFT & REF_SIZE_MASK,
			.kind = refs[i].site >> REF_WRITE_SHIFT ? REF_WRITE : REF_READ,
		};
		if (batch_cnt == REFS_PER_BATCH || i + 1 == cnt) {
			err = simulator__feed(sim, batch, batch_cnt);
			batch_cnt = 0;
		}
	}
	return err;
}

int profile__add_run(struct profile *profile, const struct run_header *header,
		     const struct run_ref *refs, uint64_t *engine_ns)
{
	uint64_t start_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID), spent_ns;
	int err = simulate(profile->sim, refs, header->ref_cnt);

	set_comm(profile, header->comm);
	profile->collection.runs++;
	profile->collection.run_ends[header->end % RUN_END_CNT]++;
	if (header->probe_ns > profile->longest_probe_ns)
		profile->longest_probe_ns = header->probe_ns;
	/* A child is first heard of some time after its birth. */
	if (header->time_ns < profile->start_ns)
		profile->start_ns = header->time_ns;

	spent_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID) - start_ns;
	profile->collection.engine_ns += spent_ns;
	*engine_ns += spent_ns;
	return err;
}

static void add_difference(struct tick_counts *sum, const struct tick_counts *now,
			   const struct tick_counts *before)
{
	sum->ticks += now->ticks - before->ticks;
	sum->user_ticks += now->user_ticks - before->user_ticks;
	sum->compat_ticks += now->compat_ticks - before->compat_ticks;
	sum->lost += now->lost - before->lost;
	sum->cpu_ns += now->cpu_ns - before->cpu_ns;
	sum->paused_ns += now->paused_ns - before->paused_ns;
}

void profile__add_ticks(struct profile *profile, const struct tick_counts *now,
			const struct tick_counts *before)
{
	add_difference(&profile->collection.ticks, now, before);
}

bool profile__has_runs(const struct profile *profile)
{
	return profile->collection.runs;
}

static struct collection collected_since(const struct collection *now,
					 const struct collection *before)
{
	struct collection since = {
		.wall_ns = now->wall_ns - before->wall_ns,
		.runs = now->runs - before->runs,
		.engine_ns = now->engine_ns - before->engine_ns,
	};

	for (size_t i = 0; i < RUN_END_CNT; i++)
		since.run_ends[i] = now->run_ends[i] - before->run_ends[i];
	add_difference(&since.ticks, &now->ticks, &before->ticks);
	return since;
}

int profile__snapshot(struct profile *profile, enum span span, struct snapshot *out)
{
	size_t cnt = profile->list->cnt + CURVE_CNT;
	struct tally *tallies = calloc(cnt, sizeof(*tallies));

	if (!tallies || simulator__tally(profile->sim, false, tallies)) {
		free(tallies);
		return -ENOMEM;
	}
	profile->collection.wall_ns = now_ns() - profile->start_ns;

	out->pid = profile->pid;
	memcpy(out->comm, profile->comm, sizeof(out->comm));
	out->ending = ENDING_NONE;
	out->elapsed_ns = profile->collection.wall_ns;
	out->longest_probe_ns = profile->longest_probe_ns;
	out->collection = profile->collection;
	for (size_t i = 0; i < cnt; i++)
		out->results[i].engine = simulator__engine(profile->sim, i);

	if (span == SPAN_INTERVAL) {
		out->collection = collected_since(&profile->collection, &profile->reported);
		profile->reported = profile->collection;
		for (size_t i = 0; i < cnt; i++) {
			const struct tally whole = tallies[i];

			tally__subtract(&tallies[i], &profile->reported_tallies[i]);
			profile->reported_tallies[i] = whole;
		}
	}
	snapshot__complete(out, tallies);
	free(tallies);
	return 0;
}
