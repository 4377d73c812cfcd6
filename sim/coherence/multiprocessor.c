// SPDX-License-Identifier: GPL-2.0
/*
 * The front of the coherence engines. It cuts references into touches of one line each, gives each
 * thread a CPU, and hands the touches to the engines a window at a time, filling the next window
 * while the last one runs.
 *
 * Lines of different sets never affect each other. So with several jobs, the sequential and
 * one-pass engines split the sets into shards, one for each thread. The optimistic engine splits
 * the CPUs instead.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "bus.h"
#include "contention.h"
#include "cpu_numbers.h"
#include "one_pass.h"
#include "shared_pool.h"
#include "time_warp.h"

#define DEFAULT_MEMORY (1ULL << 30)
/* Touches in a window: few enough to stay in the caller's cache, and enough to wake threads for. */
#define OWN_WINDOW 2048
#define SHARDS_WINDOW (1 << 13)
/* All threads meet at the end of each window of the optimistic engine, so those are long. */
#define WARP_WINDOW (1 << 17)
/* Shards may lag behind the caller, and each other, by so many windows. */
#define RING_WINDOWS 8
/* The size of an entry of the one-pass engine, which has the largest. */
#define BYTES_PER_LINE 24

struct window {
	struct touch *touches;
	size_t cnt;
};

/* All the engines' state for some of the sets. */
struct shard {
	struct sharing sharing;
	struct one_pass *one_pass;
	struct bus *buses; /* one for each cache, used or not */
	struct touch own[OWN_WINDOW];
};

struct multiprocessor {
	struct multiprocessor_opts opts;
	struct cache *caches; /* the copy to which `opts` points */
	unsigned int line_shift;
	uint64_t common_sets; /* divides every cache's */
	struct cpu_numbers cpus;
	struct cpu_counts dropped[MAX_CPUS];
	struct window filling;
	size_t dealt_cnt; /* touches in the next window of the stages */
	struct window ring[RING_WINDOWS]; /* for the shards' threads */
	struct thread_pool *own_pool;
	struct stage stages[MULTIPROCESSOR_MAX_JOBS]; /* a step is a window */
	unsigned int stage_cnt; /* 0: the caller does the work at once */
	uint64_t window_cnt;
	bool is_running;
	struct time_warp **warps; /* one for each cache, for the optimistic engine */
	struct warp_window by_cpu; /* `filling`, dealt out for those */
	unsigned int shard_cnt;
	struct shard *shards;
	bool is_settled; /* the engines have finished all that was fed */
	int err; /* the first; it voids all results */
};

const char *coherence_engine__name(enum coherence_engine engine)
{
	static const char *const names[COHERENCE_ENGINE_CNT] = { NULL, "sequential", "one-pass",
								 "optimistic" };

	return (unsigned int)engine < COHERENCE_ENGINE_CNT ? names[engine] : NULL;
}

static size_t one_pass_cnt(const struct multiprocessor_opts *opts)
{
	size_t cnt = 0;

	for (size_t i = 0; i < opts->cache_cnt; i++)
		cnt += one_pass__takes(opts->protocol, &opts->caches[i]);
	return cnt;
}

const char *multiprocessor__flaw(const struct multiprocessor_opts *opts)
{
	double line_cnt = 0;

	if (!opts->protocol || (unsigned int)opts->protocol >= PROTOCOL_CNT || !opts->caches ||
	    !opts->cache_cnt)
		return "it needs a protocol and a cache";
	if ((unsigned int)opts->engine >= COHERENCE_ENGINE_CNT)
		return "the engine must be one of the COHERENCE_ values";
	if (opts->jobs > MULTIPROCESSOR_MAX_JOBS)
		return "there can be at most 256 jobs";
	for (const struct cache *cache = opts->caches; cache < opts->caches + opts->cache_cnt;
	     cache++) {
		if (cache__flaw(cache))
			return cache__flaw(cache);
		if (cache->policy != POLICY_LRU && cache->policy != POLICY_FIFO)
			return "the caches must be lru or fifo";
		if (cache->line != opts->caches->line)
			return "the caches must have one line size";
		if (cache__ways(cache) >= NO_DEPTH)
			return "a set must have fewer than 4G ways";
		line_cnt += (double)cache->size / cache->line;
	}
	if (opts->engine == COHERENCE_ONE_PASS && !one_pass_cnt(opts))
		return "the one-pass engine takes mesi, and lru caches of up to 64 ways";
	if (line_cnt * BYTES_PER_LINE >
	    (double)(opts->memory_bytes ? opts->memory_bytes : DEFAULT_MEMORY))
		return "the caches of even one CPU need more memory than is allowed";
	return NULL;
}

enum coherence_engine multiprocessor__engine(const struct multiprocessor *machine,
					     size_t cache_index)
{
	const struct multiprocessor_opts *opts = &machine->opts;

	if (cache_index >= opts->cache_cnt)
		return COHERENCE_ENGINE_CNT;
	if (opts->engine == COHERENCE_ONE_PASS &&
	    !one_pass__takes(opts->protocol, &opts->caches[cache_index]))
		return COHERENCE_SEQUENTIAL;
	return opts->engine;
}

/* Copies the touches of shard @index to @out, and returns how many there are. */
static size_t pick_own(const struct multiprocessor *machine, unsigned int index,
		       const struct touch *touches, size_t cnt, struct touch *out)
{
	uint64_t sets = machine->common_sets, shard_cnt = machine->shard_cnt;
	size_t own_cnt = 0;

	for (size_t i = 0; i < cnt; i++) {
		out[own_cnt] = touches[i];
		own_cnt += set_of(set_of(touches[i].line, sets), shard_cnt) == index;
	}
	return own_cnt;
}

static int run_engines(const struct multiprocessor *machine, struct shard *shard,
		       struct touch *touches, size_t cnt)
{
	if (sharing__run(&shard->sharing, machine->opts.protocol, touches, cnt))
		return -ENOMEM;
	if (shard->one_pass && one_pass__run(shard->one_pass, touches, cnt))
		return -ENOMEM;
	for (size_t i = 0; i < machine->opts.cache_cnt; i++) {
		if (multiprocessor__engine(machine, i) == COHERENCE_SEQUENTIAL &&
		    bus__run(&shard->buses[i], touches, cnt))
			return -ENOMEM;
	}
	return 0;
}

static int run_shard(const struct multiprocessor *machine, unsigned int index,
		     struct window running)
{
	struct shard *shard = &machine->shards[index];
	int err = 0;

	for (size_t done = 0; !err && done < running.cnt; done += OWN_WINDOW) {
		size_t cnt = running.cnt - done < OWN_WINDOW ? running.cnt - done : OWN_WINDOW;
		struct touch *touches = &running.touches[done];

		if (machine->shard_cnt > 1) {
			cnt = pick_own(machine, index, touches, cnt, shard->own);
			touches = shard->own;
		}
		err = run_engines(machine, shard, touches, cnt);
	}
	return err;
}

static int run_warps(const struct multiprocessor *machine, unsigned int thread)
{
	int err = 0;
	size_t cnt = machine->opts.cache_cnt, first = thread * cnt / machine->stage_cnt;

	/* Threads that start at different caches get less in each other's way. */
	for (size_t i = 0; !err && i < cnt; i++)
		err = time_warp__work(machine->warps[(first + i) % cnt]);
	return err;
}

static int take_window(struct stage *stage, uint64_t step)
{
	const struct multiprocessor *machine = stage->ctx;
	unsigned int index = stage - machine->stages;

	return machine->warps ? run_warps(machine, index)
			      : run_shard(machine, index, machine->ring[step % RING_WINDOWS]);
}

static int start_pool(struct multiprocessor *machine, unsigned int cnt)
{
	if (thread_pool__new(machine->opts.jobs - 1, &machine->own_pool))
		return -ENOMEM;
	for (; machine->stage_cnt < cnt; machine->stage_cnt++)
		machine->stages[machine->stage_cnt] = (struct stage){ .pool = machine->own_pool,
								      .step = take_window,
								      .ctx = machine };
	return 0;
}

static int start_shard(const struct multiprocessor *machine, struct shard *shard)
{
	const struct multiprocessor_opts *opts = &machine->opts;

	/* NOLINTNEXTLINE(clang-analyzer-optin.portability.UnixAPI): there is a cache. */
	shard->buses = calloc(opts->cache_cnt, sizeof(*shard->buses));
	if (!shard->buses)
		return -ENOMEM;
	for (size_t i = 0; i < opts->cache_cnt; i++)
		shard->buses[i] =
			(struct bus){ .geometry = opts->caches[i], .protocol = opts->protocol };
	return opts->engine == COHERENCE_ONE_PASS
		       ? one_pass__new(opts->caches, opts->cache_cnt, &shard->one_pass)
		       : 0;
}

static int start_warps(struct multiprocessor *machine)
{
	const struct multiprocessor_opts *opts = &machine->opts;
	int err = 0;

	machine->warps = calloc(opts->cache_cnt, sizeof(struct time_warp *));
	if (!machine->warps)
		return -ENOMEM;
	for (size_t i = 0; !err && i < opts->cache_cnt; i++)
		err = time_warp__new(
			&(struct time_warp_opts){ opts->caches[i], opts->protocol,
						  opts->memory_bytes / opts->cache_cnt },
			&machine->warps[i]);
	return err ? err : start_pool(machine, opts->jobs);
}

static uint64_t common_divisor(uint64_t a, uint64_t b)
{
	while (b) {
		uint64_t rest = a % b;

		a = b;
		b = rest;
	}
	return a;
}

static int start(struct multiprocessor *machine)
{
	struct multiprocessor_opts *opts = &machine->opts;
	bool is_optimistic = opts->engine == COHERENCE_OPTIMISTIC;
	int err = 0;

	machine->caches = calloc(opts->cache_cnt, sizeof(*machine->caches));
	if (!machine->caches)
		return -ENOMEM;
	opts->caches =
		memcpy(machine->caches, opts->caches, opts->cache_cnt * sizeof(*opts->caches));
	opts->jobs += !opts->jobs;
	opts->memory_bytes = opts->memory_bytes ? opts->memory_bytes : DEFAULT_MEMORY;
	if (!opts->engine)
		opts->engine = one_pass_cnt(opts) > 1 ? COHERENCE_ONE_PASS : COHERENCE_SEQUENTIAL;
	machine->line_shift = __builtin_ctz(opts->caches->line);
	for (size_t i = 0; i < opts->cache_cnt; i++)
		machine->common_sets =
			common_divisor(machine->common_sets, cache__sets(&opts->caches[i]));

	machine->shard_cnt = machine->common_sets < opts->jobs ? machine->common_sets : opts->jobs;
	machine->shard_cnt = is_optimistic || !machine->shard_cnt ? 1 : machine->shard_cnt;
	machine->shards = calloc(machine->shard_cnt, sizeof(*machine->shards));
	machine->filling.touches = calloc(OWN_WINDOW, sizeof(struct touch));
	if (!machine->shards || !machine->filling.touches)
		return -ENOMEM;
	for (int i = 0; machine->shard_cnt > 1 && i < RING_WINDOWS; i++) {
		machine->ring[i].touches = calloc(SHARDS_WINDOW, sizeof(struct touch));
		if (!machine->ring[i].touches)
			return -ENOMEM;
	}
	for (unsigned int i = 0; !err && i < machine->shard_cnt; i++)
		err = start_shard(machine, &machine->shards[i]);
	if (err)
		return err;
	if (is_optimistic)
		return start_warps(machine);
	if (machine->shard_cnt == 1)
		return 0;
	return start_pool(machine, machine->shard_cnt);
}

int multiprocessor__new(const struct multiprocessor_opts *opts, struct multiprocessor **out)
{
	struct multiprocessor *machine;
	int err;

	if (multiprocessor__flaw(opts))
		return -EINVAL;
	machine = calloc(1, sizeof(*machine));
	if (!machine)
		return -ENOMEM;
	machine->opts = *opts;
	err = start(machine);
	if (err) {
		multiprocessor__free(machine);
		return err;
	}
	*out = machine;
	return 0;
}

void multiprocessor__use_pool(struct multiprocessor *machine, struct thread_pool *pool)
{
	for (unsigned int i = 0; i < machine->stage_cnt; i++)
		machine->stages[i].pool = pool;
}

void multiprocessor__free(struct multiprocessor *machine)
{
	if (!machine)
		return;
	for (unsigned int i = 0; i < machine->stage_cnt; i++)
		stage__cancel(&machine->stages[i]);
	thread_pool__free(machine->own_pool);
	for (size_t i = 0; machine->warps && i < machine->opts.cache_cnt; i++)
		time_warp__free(machine->warps[i]);
	for (struct shard *shard = machine->shards;
	     shard && shard < machine->shards + machine->shard_cnt; shard++) {
		for (size_t i = 0; shard->buses && i < machine->opts.cache_cnt; i++)
			bus__fini(&shard->buses[i]);
		one_pass__free(shard->one_pass);
		sharing__fini(&shard->sharing);
		free(shard->buses);
	}
	for (int i = 0; i < RING_WINDOWS; i++)
		free(machine->ring[i].touches);
	free(machine->filling.touches);
	warp_window__fini(&machine->by_cpu);
	free(machine->warps);
	free(machine->shards);
	free(machine->caches);
	free(machine);
}

static int await_windows(struct multiprocessor *machine, uint64_t cnt)
{
	int err = 0;

	for (unsigned int i = 0; !err && i < machine->stage_cnt; i++)
		err = stage__await(&machine->stages[i], cnt);
	return err;
}

static int await_pool(struct multiprocessor *machine)
{
	int err;

	if (!machine->is_running)
		return 0;
	machine->is_running = false;
	err = await_windows(machine, machine->window_cnt);
	for (size_t i = 0; !err && machine->warps && i < machine->opts.cache_cnt; i++)
		time_warp__end(machine->warps[i]);
	return err;
}

static void start_window(struct multiprocessor *machine)
{
	machine->is_running = true;
	machine->dealt_cnt = 0;
	machine->window_cnt++;
	for (unsigned int i = 0; i < machine->stage_cnt; i++)
		stage__allow(&machine->stages[i], machine->window_cnt);
}

/* Helps to finish the optimistic engine's running window, and starts its next. */
static int send_to_warps(struct multiprocessor *machine)
{
	int err = await_pool(machine);

	for (size_t i = 0; !err && i < machine->opts.cache_cnt; i++)
		err = time_warp__begin(machine->warps[i], machine->cpus.cnt);
	if (!err)
		start_window(machine);
	return err;
}

/* The optimistic engine needs to know who may hold each line before it starts. */
static int deal_to_warps(struct multiprocessor *machine, struct window window)
{
	int err = sharing__run(&machine->shards->sharing, machine->opts.protocol, window.touches,
			       window.cnt);

	if (!err)
		err = warp_window__deal(&machine->by_cpu, window.touches, window.cnt,
					machine->dealt_cnt, machine->cpus.cnt);
	for (size_t i = 0; !err && i < machine->opts.cache_cnt; i++)
		err = time_warp__add(machine->warps[i], &machine->by_cpu);
	machine->dealt_cnt += window.cnt;
	return err || machine->dealt_cnt < WARP_WINDOW ? err : send_to_warps(machine);
}

/* Starts the shards on the ring's next window, and waits until the one after that is free. */
static int send_to_shards(struct multiprocessor *machine)
{
	machine->ring[machine->window_cnt % RING_WINDOWS].cnt = machine->dealt_cnt;
	start_window(machine);
	if (machine->window_cnt < RING_WINDOWS)
		return 0;
	return await_windows(machine, machine->window_cnt - RING_WINDOWS + 1);
}

/* Other cores have read the ring, and one long copy hides the wait for its lines best. */
static int deal_to_shards(struct multiprocessor *machine, struct window window)
{
	memcpy(&machine->ring[machine->window_cnt % RING_WINDOWS].touches[machine->dealt_cnt],
	       window.touches, window.cnt * sizeof(*window.touches));
	machine->dealt_cnt += window.cnt;
	return machine->dealt_cnt + OWN_WINDOW <= SHARDS_WINDOW ? 0 : send_to_shards(machine);
}

/* Passes on the touches of `filling`, and empties it. */
static int send_window(struct multiprocessor *machine)
{
	const struct window full = machine->filling;

	machine->filling.cnt = 0;
	if (machine->warps)
		return deal_to_warps(machine, full);
	return machine->stage_cnt ? deal_to_shards(machine, full) : run_shard(machine, 0, full);
}

/* @first and @last are the offsets in the line of the first and the last byte that are touched. */
static inline void set_touch(struct touch *touch, uint64_t line, uint64_t first, uint64_t last,
			     unsigned int line_shift)
{
	touch->line = line;
	touch->first_sector = first >> sector_shift_for(line_shift);
	touch->last_sector = last >> sector_shift_for(line_shift);
}

/* The slow path: a reference of any size, by a thread that may be new. */
static int add_any(struct multiprocessor *machine, const struct ref *ref, uint32_t tag)
{
	unsigned int shift = machine->line_shift;
	uint64_t cnt = ref__line_cnt(ref, shift), last_offset = (1ULL << shift) - 1;
	uint64_t last_addr = ref->addr + ref->size - (ref->size > 0);
	int cpu = cpu_numbers__of(&machine->cpus, ref->thread), err = 0;

	if (cpu < 0)
		return cpu;
	if (ref->kind > REF_FETCH)
		return -ENOTSUP;
	for (uint64_t i = 0; !err && i < cnt; i++) {
		struct touch *touch = &machine->filling.touches[machine->filling.cnt++];

		*touch = (struct touch){ .tag = tag, .cpu = cpu, .is_write = ref__is_write(ref) };
		set_touch(touch, ref__line(ref, shift, i), i ? 0 : ref->addr & last_offset,
			  i + 1 < cnt ? last_offset : last_addr & last_offset, shift);
		if (machine->filling.cnt == OWN_WINDOW)
			err = send_window(machine);
	}
	return err;
}

/*
 * The fast path. Adds references that lie within one line and come from known threads, and leaves
 * room in the window for one more. Returns how many it took.
 */
static size_t add_simple(struct multiprocessor *machine, const struct ref *refs,
			 const uint32_t *tags, size_t cnt)
{
	struct touch *touches = &machine->filling.touches[machine->filling.cnt];
	size_t room = OWN_WINDOW - machine->filling.cnt - 1, taken;
	const unsigned int shift = machine->line_shift;

	for (taken = 0; taken < cnt && taken < room; taken++) {
		const struct ref ref = refs[taken];
		uint64_t first = ref.addr & ((1ULL << shift) - 1), last = first + ref.size - 1;
		unsigned int cpu = cpu_numbers__guess(&machine->cpus, ref.thread);

		if (cpu == MAX_CPUS || !ref.size || last >> shift || ref.kind > REF_FETCH)
			break;
		touches[taken] = (struct touch){ .tag = tags ? tags[taken] : 0,
						 .cpu = cpu,
						 .is_write = ref.kind == REF_WRITE };
		set_touch(&touches[taken], ref.addr >> shift, first, last, shift);
	}
	machine->filling.cnt += taken;
	return taken;
}

int multiprocessor__feed(struct multiprocessor *machine, const struct ref *refs,
			 const uint32_t *tags, size_t cnt)
{
	int err = machine->err;

	machine->is_settled = false;
	for (size_t i = 0; !err && i < cnt; i++) {
		i += add_simple(machine, &refs[i], tags ? &tags[i] : NULL, cnt - i);
		if (i < cnt)
			err = add_any(machine, &refs[i], tags ? tags[i] : 0);
	}
	return machine->err = err;
}

int multiprocessor__add_dropped(struct multiprocessor *machine, uint32_t thread, uint64_t reads,
				uint64_t writes)
{
	int cpu = thread > REF_MAX_THREAD ? -ERANGE : cpu_numbers__of(&machine->cpus, thread);

	if (cpu < 0)
		return cpu;
	machine->dropped[cpu].of[CPU_READS] += reads;
	machine->dropped[cpu].of[CPU_WRITES] += writes;
	return 0;
}

void multiprocessor__end_thread(struct multiprocessor *machine, uint32_t thread)
{
	cpu_numbers__end_thread(&machine->cpus, thread);
}

int multiprocessor__settle(struct multiprocessor *machine)
{
	if (machine->err || machine->is_settled)
		return machine->err;
	machine->is_settled = true;
	machine->err = send_window(machine);
	if (!machine->err && machine->dealt_cnt)
		machine->err = machine->warps ? send_to_warps(machine) : send_to_shards(machine);
	if (!machine->err)
		machine->err = await_pool(machine);
	return machine->err;
}

/*
 * Settles for a caller that asks for results without having done so. Returns false if they are
 * void. That changes no result, so the caller may hold a pointer to const.
 */
static bool has_results(const struct multiprocessor *machine)
{
	return !multiprocessor__settle((struct multiprocessor *)machine);
}

unsigned int multiprocessor__cpu_cnt(const struct multiprocessor *machine)
{
	return machine->cpus.cnt;
}

uint32_t multiprocessor__thread(const struct multiprocessor *machine, unsigned int cpu)
{
	return cpu < machine->cpus.cnt ? machine->cpus.threads[cpu] : UINT32_MAX;
}

struct cpu_counts multiprocessor__counts(struct multiprocessor *machine, size_t cache_index,
					 unsigned int cpu)
{
	enum coherence_engine engine = multiprocessor__engine(machine, cache_index);
	struct cpu_counts sum = { 0 };

	if (engine == COHERENCE_ENGINE_CNT || cpu >= machine->cpus.cnt || !has_results(machine))
		return sum;
	sum = machine->dropped[cpu];

	for (struct shard *shard = machine->shards; shard < machine->shards + machine->shard_cnt;
	     shard++) {
		sum.of[CPU_READS] += shard->sharing.touch_cnts[cpu][false];
		sum.of[CPU_WRITES] += shard->sharing.touch_cnts[cpu][true];
		if (engine == COHERENCE_OPTIMISTIC)
			time_warp__count(machine->warps[cache_index], cpu, &sum);
		else if (engine == COHERENCE_ONE_PASS)
			one_pass__count(shard->one_pass, &machine->opts.caches[cache_index], cpu,
					&sum);
		else if (shard->buses[cache_index].cpus[cpu])
			cpu_counts__add(&sum, &shard->buses[cache_index].cpus[cpu]->counts, 1);
	}
	sum.of[CPU_WRITES_AVOIDED] = sum.of[CPU_WRITES] - sum.of[CPU_WRITES_TO_CLEAN];
	return sum;
}

void multiprocessor__contention(const struct multiprocessor *machine, struct contention *out)
{
	out->true_cnt = out->false_cnt = out->line_cnt = 0;
	if (!has_results(machine))
		return;
	for (unsigned int i = 0; i < machine->shard_cnt; i++)
		contention__add(out, &machine->shards[i].sharing, machine->line_shift);
}

void multiprocessor__warp_stats(const struct multiprocessor *machine, uint64_t stats[WARP_STAT_CNT])
{
	memset(stats, 0, WARP_STAT_CNT * sizeof(*stats));
	if (!has_results(machine))
		return;
	for (size_t i = 0; machine->warps && i < machine->opts.cache_cnt; i++)
		time_warp__add_stats(machine->warps[i], stats);
}
