// SPDX-License-Identifier: GPL-2.0
/*
 * The hub on the way of a reference. Live or from a file, each sample comes here, and goes first to
 * the estimator, for its weight, and then to the engines and the sites. A snapshot goes the other
 * way.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "coherent.h"
#include "early_stops.h"
#include "machines.h"
#include "sim/core/private.h"
#include "user/base/base.h"
#include "user/base/message.h"
#include "user/estimate/estimator.h"
#include "user/estimate/unfollowed.h"
#include "user/trace/event.h"

#define REFS_PER_BATCH 1024

struct profile {
	const struct profile_opts *opts;
	pid_t pid;
	char comm[COMM_LEN];
	uint64_t start_ns;
	uint64_t longest_probe_ns;
	enum watch_state watch_state;
	bool is_in_burst;
	struct study *study;
	bool sites_replace_study; /* they know the misses of every cache, so it is not fed */
	struct coherent *coherent; /* under --protocol, in place of the study */
	struct machines *machines; /* NULL if all caches are shared, and none has a level above */
	struct symbol_map symbols;
	struct attribution attribution;
	struct early_stops early_stops;
	struct estimator *estimator; /* where there are gaps */
	struct collection collection;
	uint64_t details[UINT8_MAX + 1]; /* by the top byte of a site; see unpack() */
	/* As of the last interval's end. */
	struct collection reported;
	struct tally *reported_tallies;
};

bool profile__explain(int err)
{
	if (err == -ERANGE)
		message("there are more than %d threads or CPUs at once, which is the most for --protocol",
			MAX_CPUS);
	else if (err == -ENOTSUP)
		message("--by and --protocol cannot follow a trace that deletes lines or copies them back");
	return err == -ERANGE || err == -ENOTSUP;
}

static void set_comm(struct profile *profile, const char *comm)
{
	memcpy(profile->comm, comm, sizeof(profile->comm) - 1);
}

/* The second word of a struct ref: its size, its kind and its thread. */
static uint64_t details_of(struct ref ref)
{
	uint64_t word;

	memcpy(&word, (const char *)&ref + offsetof(struct ref, size), sizeof(word));
	return word;
}

static int start_attribution(struct profile *profile)
{
	const struct profile_opts *opts = profile->opts;
	const struct site_counts_opts counts_opts = {
		.cache = opts->list->caches[0],
		.refs = opts->study.refs,
		.is_exact_log = opts->mode == MODE_EXACT,
		.warmup = opts->study.warmup,
		.protocol = opts->protocol,
		.seed = opts->study.simulator.seed,
		.epsilon = opts->study.simulator.epsilon,
		.core_cnt = profile_opts__core_cnt(opts),
		.sharers = profile_opts__sharers(opts, 0),
		.pool = opts->pool,
	};
	int err = profile_opts__symbol_kinds(opts) ? symbol_map__init(&profile->symbols) : 0;

	if (err || !opts->by)
		return err;
	return attribution__init(&profile->attribution, opts->by, &counts_opts, &profile->symbols);
}

/* A study that filters gives no traffic counts either, so nothing is lost. */
static bool do_sites_know_all(const struct profile *profile, const struct study_opts *study_opts)
{
	const struct cache_list *list = profile->opts->list;
	bool know_all = profile->opts->by && study_opts__filters(study_opts) &&
			!models__are_given(&list->models);

	for (size_t i = 0; know_all && i < list->total_cnt; i++)
		know_all = site_counts__knows(profile->attribution.counts, &list->caches[i]);
	return know_all;
}

static int start(struct profile *profile)
{
	const struct profile_opts *opts = profile->opts;
	const struct study_opts study_opts = profile_opts__study(opts);
	int err = start_attribution(profile);

	if (err)
		return err;
	for (uint64_t top = 0; top <= UINT8_MAX; top++)
		profile->details[top] = details_of(
			ref_from_sample(&(struct sample_ref){ .site = top << REF_SIZE_SHIFT }));
	if (mode__has_gaps(opts->mode) && estimator__new(&profile->estimator))
		return -ENOMEM;
	if (opts->protocol)
		return coherent__new(opts, &profile->symbols, &profile->attribution,
				     &profile->coherent);
	profile->sites_replace_study = do_sites_know_all(profile, &study_opts);
	err = study__new(&study_opts, &profile->study);
	/* With gaps, the engines are read after every sample, which leaves threads nothing to do.
	 */
	if (!err && !mode__has_gaps(opts->mode))
		err = study__use_pool(profile->study, opts->pool);
	return err ? err : machines__new(opts, profile, profile->study, &profile->machines);
}

int profile__new(const struct profile_opts *opts, pid_t pid, const char *comm, struct profile **out)
{
	struct profile *profile = calloc(1, sizeof(*profile));
	int err;

	if (!profile)
		return -ENOMEM;
	profile->opts = opts;
	profile->pid = pid;
	profile->start_ns = now_ns();
	set_comm(profile, comm);
	profile->reported_tallies = calloc(opts->list->total_cnt, sizeof(struct tally));
	err = profile->reported_tallies ? 0 : -ENOMEM;
	if (!err && !opts->has_no_engines)
		err = start(profile);
	if (err) {
		profile__free(profile);
		return err;
	}
	*out = profile;
	return 0;
}

void profile__free(struct profile *profile)
{
	if (!profile)
		return;
	machines__free(profile->machines);
	study__free(profile->study);
	coherent__free(profile->coherent);
	attribution__fini(&profile->attribution);
	early_stops__fini(&profile->early_stops);
	symbol_map__fini(&profile->symbols);
	estimator__free(profile->estimator);
	free(profile->reported_tallies);
	free(profile);
}

/* Does as ref_from_sample() by table, and adds the thread. Returns how many are fetches. */
static uint64_t unpack(const struct profile *profile, uint32_t tid, const struct sample_ref *refs,
		       size_t cnt, struct ref *batch, uint64_t *ips)
{
	const uint64_t thread = details_of((struct ref){ .thread = tid });
	const uint64_t fetch = details_of((struct ref){ .kind = REF_FETCH });
	uint64_t fetches = 0;

	_Static_assert(!(REF_FETCH & (REF_READ | REF_WRITE)), "a bit must tell a fetch");
	for (size_t i = 0; i < cnt; i++) {
		const struct sample_ref ref = refs[i];
		uint64_t details = profile->details[ref.site >> REF_SIZE_SHIFT] | thread;

		/* The ring was written on another CPU, so the next batch is not in this one's
		 * cache. */
		__builtin_prefetch(&refs[i + REFS_PER_BATCH]);
		batch[i].addr = ref.addr;
		memcpy((char *)&batch[i] + offsetof(struct ref, size), &details, sizeof(details));
		ips[i] = ref.site & REF_IP_MASK;
		fetches += details & fetch;
	}
	return fetches / fetch;
}

static int feed_study(struct profile *profile, const struct ref *refs, size_t cnt)
{
	if (profile->sites_replace_study || machines__replace_input(profile->opts))
		return 0;
	return study__feed(profile->study, refs, cnt);
}

/* A fetch is an instruction. They are counted only where every reference is. */
static void count_instructions(struct profile *profile, uint64_t fetch_cnt)
{
	const struct study_opts *study = &profile->opts->study;

	if (!study->warmup && !profile->opts->reduction.method &&
	    !study->simulator.set_sampling.shift && !study->simulator.line_sampling.shift)
		profile->collection.instructions += fetch_cnt;
}

/* Each reference counts @weight times. The engines and the sites have been told so already. */
static int simulate(struct profile *profile, uint32_t tid, const struct sample_ref *refs,
		    size_t cnt, double weight)
{
	struct ref batch[REFS_PER_BATCH];
	uint64_t ips[REFS_PER_BATCH], fetch_cnt = 0;
	int err = 0;

	for (size_t taken; !err && cnt; refs += taken, cnt -= taken) {
		taken = cnt < REFS_PER_BATCH ? cnt : REFS_PER_BATCH;
		fetch_cnt += unpack(profile, tid, refs, taken, batch, ips);
		err = feed_study(profile, batch, taken);
		if (!err && profile->machines)
			err = machines__simulate(profile->machines, tid, refs, batch, taken,
						 weight);
		if (!err && profile->opts->by)
			err = attribution__add(&profile->attribution, batch, ips, taken);
	}
	count_instructions(profile, fetch_cnt);
	return err;
}

/* The first half of a sample only warms the caches. */
static int add_sample(struct profile *profile, const struct sample_header *header,
		      const struct sample_ref *refs)
{
	size_t cnt = header->ref_cnt, warming_cnt = cnt / 2;
	struct site_counts *site_counts = profile->attribution.counts;
	double weight, ref_weight;
	int err;

	err = estimator__add_sample(profile->estimator, header, refs, &profile->collection,
				    &weight);
	if (err)
		return err;

	if (site_counts) {
		const struct sample_timing *timing = &header->timing;
		double chained_ns = share(timing->chained_wait_ns, timing->line_cnt);

		site_counts__set_waits(site_counts, chained_ns,
				       chained_ns + share(timing->other_wait_ns, timing->line_cnt));
		site_counts__set_weight(site_counts, 0);
	}
	err = simulate(profile, header->tid, refs, warming_cnt, 0);
	if (err || !cnt)
		return err;

	profile->collection.insn_rate_sum += weight * share(header->insn_cnt, cnt);
	ref_weight = weight / (double)(cnt - warming_cnt);
	study__weigh_rest(profile->study, ref_weight);
	if (site_counts)
		site_counts__set_weight(site_counts, ref_weight);
	return simulate(profile, header->tid, refs + warming_cnt, cnt - warming_cnt, ref_weight);
}

int profile__add_sample(struct profile *profile, const struct sample_header *header,
			const struct sample_ref *refs)
{
	if (profile->machines && machines__add_sample(profile->machines, header, refs))
		return -ENOMEM;
	set_comm(profile, header->comm);
	profile->pid = (pid_t)header->pid;
	if (!profile->is_in_burst) {
		profile->collection.samples++;
		profile->collection.unfollowed_samples += sample__is_unfollowed(header);
		if (mode__has_gaps(profile->opts->mode))
			study__gap(profile->study);
		if (mode__has_gaps(profile->opts->mode) && profile->opts->by)
			site_counts__gap(profile->attribution.counts);
		if (profile->opts->mode == MODE_BURST)
			estimator__begin_burst(profile->estimator);
	}
	/* A burst is one sample, in however many chunks it comes. */
	profile->is_in_burst = profile->opts->mode == MODE_BURST && header->end == SAMPLE_CONTINUES;
	if (header->end == CHUNK_OF_PIECES)
		profile->collection.sample_ends[SAMPLE_CONTINUES]++;
	else if (profile->opts->mode != MODE_EXACT || header->end != CHUNK_END_THREAD)
		profile->collection.sample_ends[header->end % SAMPLE_END_CNT]++;
	if (header->probe_ns > profile->longest_probe_ns)
		profile->longest_probe_ns = header->probe_ns;
	/* A child is first heard of some time after its birth. */
	if (header->time_ns < profile->start_ns)
		profile->start_ns = header->time_ns;
	if (profile->opts->has_no_engines)
		return 0;
	if (header->end == CHUNK_OF_PIECES)
		return study__feed_pieces(profile->study, refs, header->ref_cnt * sizeof(*refs));
	if (profile->opts->mode == MODE_SAMPLED &&
	    breakdown__symbol_kinds(profile->opts->by) & 1U << SYMBOL_CODE &&
	    early_stops__add(&profile->early_stops, &profile->symbols, header, refs))
		return -ENOMEM;
	if (profile->coherent)
		return coherent__add_sample(profile->coherent, header, refs);
	if (profile->opts->mode == MODE_SAMPLED)
		return add_sample(profile, header, refs);
	if (profile->opts->mode == MODE_BURST &&
	    estimator__add_chunk(profile->estimator, refs, header->ref_cnt))
		return -ENOMEM;
	return simulate(profile, header->tid, refs, header->ref_cnt, 1);
}

void profile__add_watch(struct profile *profile, const struct watch *watch)
{
	profile->collection.watches++;
	estimator__add_watch(profile->estimator, watch);
	if (profile->machines)
		machines__add_watch(profile->machines, watch);
}

void profile__set_watch_state(struct profile *profile, enum watch_state state)
{
	profile->watch_state = state;
}

/* The study counts the fetches that it takes anyway, which spares most traces a pass of their own.
 */
static int feed_trace(struct profile *profile, const struct ref *refs, size_t cnt)
{
	uint64_t before = study__fetch_cnt(profile->study), fetch_cnt = 0;
	int err = feed_study(profile, refs, cnt);

	if (profile->opts->study.refs != REFS_DATA && !machines__replace_input(profile->opts)) {
		fetch_cnt = study__fetch_cnt(profile->study) - before;
	} else {
		for (size_t i = 0; i < cnt; i++)
			fetch_cnt += refs[i].kind == REF_FETCH;
	}
	count_instructions(profile, fetch_cnt);
	return err;
}

int profile__add_refs(struct profile *profile, const struct ref *refs, size_t cnt)
{
	int err;

	if (profile->coherent)
		return coherent__add_refs(profile->coherent, refs, cnt);
	err = feed_trace(profile, refs, cnt);
	if (!err && profile->machines)
		err = machines__add_refs(profile->machines, refs, cnt);
	if (err || !profile->opts->by)
		return err;
	return attribution__add(&profile->attribution, refs, NULL, cnt);
}

int profile__add_symbol(struct profile *profile, const struct symbol *symbol)
{
	if (!(profile_opts__symbol_kinds(profile->opts) & 1U << symbol->kind))
		return 0;
	return symbol_map__learn(&profile->symbols, symbol);
}

int profile__add_stacks(struct profile *profile, const uint32_t *stacks, size_t cnt)
{
	if (profile->opts->by != BY_STACK)
		return 0;
	return attribution__expect_stacks(&profile->attribution, stacks, cnt);
}

int profile__add_dropped(struct profile *profile, const struct dropped *dropped)
{
	if (profile->coherent)
		return coherent__add_dropped(profile->coherent, dropped);
	dropped__add_to(dropped, &profile->opts->study, profile->study);
	return 0;
}

void profile__add_engine_time(struct profile *profile, uint64_t ns)
{
	profile->collection.engine_ns += ns;
}

void profile__add_ticks(struct profile *profile, const struct tick_counts *now,
			const struct tick_counts *before)
{
	tick_counts__add(&profile->collection.ticks, now, 1);
	tick_counts__add(&profile->collection.ticks, before, -1);
}

struct status profile__status(const struct profile *profile)
{
	struct status status = {
		.pid = profile->pid,
		.wall_ns = now_ns() - profile->start_ns,
		.engine_ns = profile->collection.engine_ns,
		.ticks = profile->collection.ticks,
		.watch_state = profile->watch_state,
	};

	memcpy(status.comm, profile->comm, sizeof(status.comm));
	return status;
}

void profile__set_status(struct profile *profile, const struct status *status)
{
	profile->pid = status->pid;
	set_comm(profile, status->comm);
	profile->collection.wall_ns = status->wall_ns;
	profile->collection.engine_ns = status->engine_ns;
	profile->collection.ticks = status->ticks;
	profile->watch_state = status->watch_state;
}

bool profile__is_warming_up(const struct profile *profile)
{
	return profile->study && study__is_warming_up(profile->study);
}

bool profile__has_samples(const struct profile *profile)
{
	return profile->collection.samples;
}

bool profile__has_news(const struct profile *profile)
{
	return profile->collection.samples != profile->reported.samples ||
	       profile->collection.ticks.ticks != profile->reported.ticks.ticks;
}

static int forget_sites(struct profile *profile)
{
	attribution__fini(&profile->attribution);
	early_stops__fini(&profile->early_stops);
	symbol_map__fini(&profile->symbols);
	profile->attribution = (struct attribution){ 0 };
	profile->early_stops = (struct early_stops){ 0 };
	profile->symbols = (struct symbol_map){ 0 };
	return start_attribution(profile);
}

int profile__forget(struct profile *profile)
{
	const struct study_opts study_opts = profile_opts__study(profile->opts);
	struct study *fresh;

	if (study__new(&study_opts, &fresh))
		return -ENOMEM;
	study__free(profile->study);
	profile->study = fresh;
	estimator__forget(profile->estimator);
	memset(profile->reported_tallies, 0, profile->opts->list->total_cnt * sizeof(struct tally));
	return forget_sites(profile);
}

int profile__finish(struct profile *profile)
{
	return profile->coherent ? coherent__finish(profile->coherent) : 0;
}

static int take_tallies(struct profile *profile, struct tally *tallies)
{
	const struct profile_opts *opts = profile->opts;
	struct site_counts *counts = profile->attribution.counts;

	if (!profile->sites_replace_study)
		return study__tally(profile->study,
				    opts->is_from_file || profile_opts__feeds_below(opts), tallies);
	if (site_counts__settle(counts))
		return -ENOMEM;
	for (size_t i = 0; i < opts->list->total_cnt; i++)
		tallies[i] = site_counts__tally(counts, &opts->list->caches[i]);
	return 0;
}

static int fill_from_study(struct profile *profile, enum span span, struct snapshot *out)
{
	const struct profile_opts *opts = profile->opts;
	struct tally *tallies = out->tallies;

	if (take_tallies(profile, tallies))
		return -ENOMEM;
	if (profile_opts__feeds_below(opts))
		machines__restate_tallies(profile->machines, tallies);
	for (size_t i = 0; i < opts->list->total_cnt; i++) {
		const struct tally whole = tallies[i];

		out->results[i].engine = study__engine(profile->study, i);
		if (tallies[i].ledger_cnt)
			tallies[i].ledger_cnt = reduction__ledger_cnt(&opts->reduction);
		if (span == SPAN_INTERVAL) {
			tally__subtract(&tallies[i], &profile->reported_tallies[i]);
			profile->reported_tallies[i] = whole;
		}
	}
	if (!mode__has_gaps(opts->mode))
		return 0;
	estimator__read(profile->estimator, span, out);
	out->engine_bytes =
		(uint64_t)(study__memory(profile->study, out->evidence.lines.seen) +
			   attribution__memory(&profile->attribution, out->evidence.lines.seen) +
			   estimator__memory(profile->estimator, out->evidence.lines.seen));
	return 0;
}

int profile__shared_snapshot(struct profile *profile, enum span span, struct snapshot *out)
{
	const struct profile_opts *opts = profile->opts;
	int err = profile->coherent ? coherent__fill(profile->coherent, span, out)
				    : fill_from_study(profile, span, out);

	if (err)
		return err;
	if (!opts->is_from_file)
		profile->collection.wall_ns = now_ns() - profile->start_ns;

	out->unfollowed_in = early_stops__function(&profile->early_stops, &profile->symbols);
	out->mode = opts->mode;
	out->is_from_file = opts->is_from_file;
	out->pid = profile->pid;
	memcpy(out->comm, profile->comm, sizeof(out->comm));
	out->ending = ENDING_NONE;
	out->watch_state = profile->watch_state;
	out->elapsed_ns = profile->collection.wall_ns;
	out->longest_probe_ns = profile->longest_probe_ns;
	out->collection = profile->collection;
	if (span == SPAN_INTERVAL) {
		collection__add(&out->collection, &profile->reported, -1);
		profile->reported = profile->collection;
	}
	out->machines = NULL;
	snapshot__complete(out);
	return 0;
}

int profile__snapshot(struct profile *profile, enum span span, struct snapshot *out)
{
	int err = profile__shared_snapshot(profile, span, out);

	if (!err && profile->machines)
		err = machines__fill(profile->machines, span, out);
	if (err || !profile->opts->by)
		return err;
	return attribution__fill(&profile->attribution, span, out);
}

/* What a worker knows of a profile besides its caches. A wall time means that it met a status. */
struct packed_profile {
	bool is_partition;
	pid_t pid;
	char comm[COMM_LEN];
	uint64_t longest_probe_ns;
	struct collection collection;
};

int profile__pack(struct profile *profile, struct parcel *parcel)
{
	struct packed_profile packed = { profile->opts->study.simulator.duty != DUTY_REST,
					 profile->pid, "", profile->longest_probe_ns,
					 profile->collection };

	memcpy(packed.comm, profile->comm, sizeof(packed.comm));
	parcel__put(parcel, &packed, sizeof(packed));
	if (!packed.is_partition && profile->machines && machines__pack(profile->machines, parcel))
		return -ENOMEM;
	return study__pack(profile->study, parcel);
}

int profile__join(struct profile *profile, struct parcel *parcel)
{
	struct collection *collection = &profile->collection;
	struct packed_profile packed;

	parcel__take(parcel, &packed, sizeof(packed));
	if (!packed.is_partition && profile->machines)
		machines__join(profile->machines, parcel);
	if (packed.is_partition && !packed.pid)
		collection->instructions += packed.collection.instructions;
	if (packed.is_partition && packed.pid) {
		/* A status covers all that came before it. */
		if (packed.collection.wall_ns) {
			collection->wall_ns = collection->engine_ns = 0;
			collection->ticks = (struct tick_counts){ 0 };
		}
		collection__add(collection, &packed.collection, 1);
		profile->pid = packed.pid;
		set_comm(profile, packed.comm);
		if (packed.longest_probe_ns > profile->longest_probe_ns)
			profile->longest_probe_ns = packed.longest_probe_ns;
	}
	return study__join(profile->study, parcel);
}
