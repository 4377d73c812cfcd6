// SPDX-License-Identifier: GPL-2.0
/* The contracts of the installed headers: each misuse gets its error, or else a right result. */
#include "misscurve.h"
#include "tests/support/harness.h"
#include "tests/support/plain_cache.h"
#include "tests/support/simulate.h"

#define CACHE_CNT 3

/* The first two can be partitioned, and the last cannot. */
static const struct cache caches[CACHE_CNT] = { { 64 * KIB, 4, 64 },
						{ 4 * KIB, 0, 64 },
						{ 16 * KIB, 4, 64, POLICY_FIFO } };
static const struct ref some_refs[] = { { 0, 8 }, { 64, 8, REF_WRITE }, { 0, 8 }, { 128, 8 } };
static struct tally tallies[CACHE_CNT];

#define SIMULATOR(...) new_simulator((struct simulator_opts){ caches, CACHE_CNT, __VA_ARGS__ })
#define STUDY(...)                     \
	new_study((struct study_opts){ \
		.simulator.caches = caches, .simulator.cache_cnt = CACHE_CNT, __VA_ARGS__ })

static struct simulator *new_simulator(struct simulator_opts opts)
{
	struct simulator *sim = NULL;

	if (simulator__new(&opts, &sim))
		abort();
	return sim;
}

static struct study *new_study(struct study_opts opts)
{
	struct study *study = NULL;

	if (study__new(&opts, &study))
		abort();
	return study;
}

/* Both tally, free their argument, and return the tally's status. */
static int end_simulator(struct simulator *sim)
{
	int err = simulator__tally(sim, true, tallies);

	simulator__free(sim);
	return err;
}

static int end_study(struct study *study)
{
	int err = study__tally(study, true, tallies);

	study__free(study);
	return err;
}

TEST(flawed_options_are_refused_with_their_reason)
{
	static const struct cache odd = { 1000, 8, 64 }, lineless = { 4096 };
	static const struct {
		struct study_opts opts;
		const char *reason;
	} cases[] = {
		{ { { caches, 1, .engine = "crbc" } }, "no engine has that name" },
		{ { { caches, 1, .engine = "" } }, "no engine has that name" },
		{ { { NULL, 1 } }, "at least one cache" },
		{ { { caches, 0 } }, "at least one cache" },
		{ { { &odd, 1 } }, "multiple of ways" },
		{ { { &lineless, 1 } }, "line size" },
		{ { { caches, 1, .line_sampling = { 17, 1 } } }, "shift of up to 16" },
		{ { { caches, 1, .set_sampling = { 64, 64 } } }, "shift of up to 16" },
		{ { { caches, 1, .set_sampling = { 1, 0 } } }, "power of two" },
		{ { { caches, 1, .set_sampling = { 1, 12 } } }, "power of two" },
		{ { { caches, 1, .simd = SIMD_CNT } }, "simd" },
		{ { { caches, 1, .duty = DUTY_SEAM + 1 } }, "duty" },
		{ { { caches, 1 }, .refs = REFS_INSTR + 1 }, "refs" },
		{ { { caches, 1 }, .write_through_cnt = 65 }, "at most 64" },
		{ { { caches, 1 }, .write_through = { { 2, 1 } }, 1 }, "end before" },
		{ { { caches, 1, .duty = DUTY_LATER_PIECE }, .warmup = 5 }, "partitioning" },
		{ { { caches, 1, .duty = DUTY_SEAM }, .flush_every = 5 }, "partitioning" },
	};
	struct simulator *sim = NULL;
	struct study *study = NULL;

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		struct study_opts opts = cases[i].opts;

		EXPECT_HAS(study__flaw(&opts), cases[i].reason);
		EXPECT_EQ(-EINVAL, study__new(&opts, &study));
		opts.takes_shortcut = true;
		EXPECT_EQ(-EINVAL, study__new(&opts, &study));
		if (simulator__flaw(&opts.simulator)) {
			EXPECT_EQ(-EINVAL, simulator__new(&opts.simulator, &sim));
		}
	}
	EXPECT_EQ(-E2BIG,
		  study__new(&(struct study_opts){ { caches, SIZE_MAX }, .takes_shortcut = true },
			     &study));
	EXPECT_TRUE(!sim && !study);
	EXPECT_NO_LEAKS();
}

TEST(values_out_of_range_have_no_name)
{
	struct study *studies[] = { STUDY(), STUDY(.takes_shortcut = true) };
	const struct sampling too_sparse = sampling__of_sets(64, caches, CACHE_CNT);

	EXPECT_TRUE(!policy__name(POLICY_CNT) && !ledger_entry__name(LEDGER_CNT));
	EXPECT_TRUE(!protocol__name(PROTOCOL_CNT) && !cpu_count__name(CPU_COUNT_CNT));
	EXPECT_TRUE(!coherence_engine__name(COHERENCE_ENGINE_CNT));
	EXPECT_TRUE(!warp_stat__name(WARP_STAT_CNT));
	for (size_t i = 0; i < ARRAY_SIZE(studies); i++) {
		EXPECT_STREQ("direct", study__engine(studies[i], CACHE_CNT - 1));
		EXPECT_EQ(NULL, study__engine(studies[i], CACHE_CNT));
		EXPECT_EQ(i == 0, study__can_cut(studies[i], 0));
		EXPECT_FALSE(study__can_cut(studies[i], CACHE_CNT));
		study__free(studies[i]);
	}
	EXPECT_FALSE(sampling__suits(&too_sparse, caches));
	EXPECT_FALSE(sampling__suits(&(struct sampling){ 1, 1 }, &(struct cache){ 0 }));
	EXPECT_TRUE(sampling__keeps(&too_sparse, 12345));
}

/* Each 32-byte line is read twice and never again, for longer than filtering stays exact. */
TEST(filtering_leaves_other_line_sizes_to_the_full_engines)
{
	const struct cache cache = { 32 * KIB, 8, 32 };
	struct study *study =
		new_study((struct study_opts){ { &cache, 1 }, .takes_shortcut = true });
	struct ref refs[1024];

	for (uint64_t addr = 0; addr < 16 * 5000000ULL;) {
		for (size_t i = 0; i < ARRAY_SIZE(refs); i++, addr += 16)
			refs[i] = (struct ref){ addr, 8 };
		ASSERT_EQ(0, study__feed(study, refs, ARRAY_SIZE(refs)));
	}
	ASSERT_EQ(0, end_study(study));
	EXPECT_NEAR(0.5, tally__estimate(tallies).ratio, 0);
}

TEST(filtering_gives_way_to_every_rule)
{
	static const struct feeding rules[] = {
		{ .opts.refs = REFS_DATA },
		{ .opts.is_split = true },
		{ .opts.warmup = 1000 },
		{ .opts.flush_every = 100 },
		{ .opts = { .write_through = { { 0, UINT64_MAX } }, 1 } },
		{ .opts.simulator.no_write_allocate = true },
	};
	const struct trace trace = trace__seeded(1, 5000);

	for (size_t i = 0; i < ARRAY_SIZE(rules); i++) {
		const struct plain_counts plain =
			plain_cache__run(caches, &rules[i].opts, trace.refs, trace.cnt, 1);
		struct feeding feeding = rules[i];
		struct tally *tally;

		feeding.opts.takes_shortcut = true;
		tally = simulate(caches, 1, &trace, feeding);
		EXPECT_EQ(plain.refs, tally->refs);
		EXPECT_EQ(0, memcmp(plain.ledger, tally->ledger, sizeof(plain.ledger)));
		free(tally);
	}
	free(trace.refs);
}

TEST(filtering_refuses_what_it_would_get_wrong)
{
	static const struct ref unfit[] = { { 0, 65 },
					    { 0, 8, REF_INVALIDATE },
					    { 0, 0, REF_COPY_BACK } };
	struct parcel parcel = { 0 };
	struct study *study;

	for (size_t i = 0; i < ARRAY_SIZE(unfit); i++) {
		study = STUDY(.takes_shortcut = true);
		EXPECT_EQ(-ENOTSUP, study__feed(study, &unfit[i], 1));
		EXPECT_EQ(-ENOTSUP, end_study(study));
	}
	study = STUDY(.takes_shortcut = true);
	EXPECT_EQ(-EINVAL, study__pack(study, &parcel));
	study__gap(study);
	EXPECT_EQ(-EINVAL, end_study(study));

	study = STUDY(.takes_shortcut = true, .has_gaps = true);
	study__gap(study);
	study__weigh_rest(study, 2);
	EXPECT_EQ(-ENOTSUP, end_study(study));

	/* A small cache sees only the start of a sample, so one with no gap is not exact either. */
	study = STUDY(.takes_shortcut = true, .has_gaps = true);
	ASSERT_EQ(0, study__feed(study, some_refs, 4));
	ASSERT_EQ(0, end_study(study));
	EXPECT_EQ(1UL, tallies[1].runs);
	EXPECT_NO_LEAKS();
}

TEST(dropped_references_are_hits_or_an_error)
{
	const struct ref_counts dropped = { .of_kind = { [REF_READ] = 6, [REF_FETCH] = 20 } };
	const struct {
		struct study *study;
		int err;
		uint64_t refs;
	} cases[] = {
		{ STUDY(), 0, 30 },
		{ STUDY(.takes_shortcut = true), 0, 30 },
		{ STUDY(.refs = REFS_DATA), 0, 10 },
		{ STUDY(.takes_shortcut = true, .has_gaps = true), -ENOTSUP },
		{ STUDY(.warmup = 2), -ENOTSUP },
		{ STUDY(.flush_every = 2), -ENOTSUP },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		ASSERT_EQ(0, study__feed(cases[i].study, some_refs, 4));
		study__add_dropped(cases[i].study, 64, &dropped);
		study__add_dropped(cases[i].study, 32, &dropped);
		ASSERT_EQ(cases[i].err, end_study(cases[i].study));
		if (cases[i].err)
			continue;
		EXPECT_EQ(cases[i].refs, tallies->refs);
		EXPECT_NEAR(3, tally__estimate(tallies).misses, 0);
	}
	EXPECT_NO_LEAKS();
}

TEST(bad_input_voids_the_counts)
{
	const struct cache two_lines[] = { { 4096, 0, 64 }, { 4096, 0, 32 } };
	struct simulator *sim = SIMULATOR();

	EXPECT_EQ(-EINVAL, simulator__feed(sim, &(struct ref){ .kind = REF_INVALIDATE + 1 }, 1));
	EXPECT_EQ(-EINVAL, simulator__feed(sim, some_refs, 4));
	EXPECT_EQ(-EINVAL, end_simulator(sim));

	sim = new_simulator((struct simulator_opts){ two_lines, 2 });
	EXPECT_EQ(-EINVAL, simulator__feed_lines(sim, &(uint64_t){ 1 }, 1));
	EXPECT_EQ(-EINVAL, end_simulator(sim));

	sim = SIMULATOR();
	EXPECT_EQ(0, simulator__feed_lines(sim, &(uint64_t){ UINT64_MAX / 64 }, 1));
	EXPECT_EQ(-EINVAL, simulator__feed_lines(sim, &(uint64_t){ UINT64_MAX / 64 + 1 }, 1));
	EXPECT_EQ(-EINVAL, end_simulator(sim));
}

TEST(gaps_and_weights_that_cannot_be_counted_are_errors)
{
	const double bad_weights[] = { -1, NAN, INFINITY };
	struct simulator *sim = SIMULATOR(.set_sampling = { 2, 64 });

	simulator__gap(sim);
	EXPECT_EQ(-ENOTSUP, end_simulator(sim));

	sim = SIMULATOR();
	simulator__weigh_rest(sim, 2);
	EXPECT_EQ(-EINVAL, end_simulator(sim));
	for (size_t i = 0; i < ARRAY_SIZE(bad_weights); i++) {
		sim = SIMULATOR();
		simulator__gap(sim);
		simulator__weigh_rest(sim, bad_weights[i]);
		EXPECT_EQ(-EINVAL, end_simulator(sim));
	}
	for (enum duty duty = DUTY_FIRST_PIECE; duty <= DUTY_SEAM; duty++) {
		sim = SIMULATOR(.duty = duty);
		simulator__gap(sim);
		EXPECT_EQ(-ENOTSUP, end_simulator(sim));
		sim = SIMULATOR(.duty = duty);
		EXPECT_EQ(-ENOTSUP, simulator__end_warmup(sim));
		simulator__free(sim);
	}
	EXPECT_NO_LEAKS();
}

TEST(bounds_claim_no_more_than_the_samples_show)
{
	struct simulator *sim = SIMULATOR();

	/* The three misses before the first gap are known, under any policy. */
	ASSERT_EQ(0, simulator__feed(sim, some_refs, 4));
	simulator__gap(sim);
	ASSERT_EQ(0, end_simulator(sim));
	for (size_t i = 0; i < CACHE_CNT; i++)
		EXPECT_TRUE(tallies[i].counts.low == 3 && tallies[i].counts.high == 3);

	sim = SIMULATOR();
	simulator__gap(sim);
	ASSERT_EQ(0, simulator__feed(sim, some_refs, 4));
	simulator__weigh_rest(sim, 1);
	ASSERT_EQ(0, end_simulator(sim));
	EXPECT_TRUE(isnan(tally__estimate(tallies).ratio));

	sim = SIMULATOR();
	for (int i = 0; i < 10; i++) {
		simulator__gap(sim);
		ASSERT_EQ(0, simulator__feed(sim, some_refs, 4));
		ASSERT_EQ(0, simulator__feed(sim, &(struct ref){ 0, 8, REF_INVALIDATE }, 1));
	}
	ASSERT_EQ(0, end_simulator(sim));
	EXPECT_TRUE(tally__estimate(tallies).low == 0 && tally__estimate(tallies).high == 1);
}

/* Feeds @sim the first @cnt of the references, packs it and frees it. */
static struct parcel packed(struct simulator *sim, size_t cnt)
{
	struct parcel parcel = { 0 };

	if (simulator__feed(sim, some_refs, cnt) || simulator__pack(sim, &parcel))
		abort();
	simulator__free(sim);
	return parcel;
}

/* Joins @parcel, and frees it. */
static int join(struct simulator *sim, struct parcel parcel)
{
	int err = simulator__join(sim, &parcel);

	free(parcel.bytes);
	return err;
}

TEST(each_duty_allows_only_its_own_calls)
{
	for (enum duty duty = DUTY_WHOLE; duty <= DUTY_SEAM; duty++) {
		bool packs = duty != DUTY_WHOLE && duty != DUTY_SEAM;
		struct simulator *sim = SIMULATOR(.duty = duty);
		struct parcel parcel = { 0 };

		EXPECT_EQ(packs ? 0 : -EINVAL, simulator__pack(sim, &parcel));
		EXPECT_EQ(packs ? -EINVAL : 0, simulator__tally(sim, true, tallies));
		EXPECT_EQ(duty == DUTY_SEAM ? -EINVAL : 0, simulator__feed(sim, some_refs, 4));
		simulator__free(sim);
		free(parcel.bytes);

		sim = SIMULATOR(.duty = duty);
		EXPECT_EQ(duty == DUTY_SEAM ? 0 : -EINVAL,
			  join(sim, packed(SIMULATOR(.duty = DUTY_FIRST_PIECE), 4)));
		simulator__free(sim);
	}
	EXPECT_NO_LEAKS();
}

TEST(the_repair_needs_every_parcel_once)
{
	for (int is_rest = 0; is_rest < 2; is_rest++) {
		struct simulator *sim = SIMULATOR(.duty = DUTY_SEAM);

		ASSERT_EQ(0, join(sim, packed(SIMULATOR(.duty = DUTY_FIRST_PIECE), 3)));
		EXPECT_EQ(-EINVAL, simulator__tally(sim, true, tallies));
		ASSERT_EQ(0, join(sim, packed(SIMULATOR(.duty = DUTY_REST), 4)));
		EXPECT_EQ(-EINVAL, simulator__tally(sim, true, tallies));
		ASSERT_EQ(0, join(sim, packed(SIMULATOR(.duty = DUTY_LATER_PIECE), 1)));
		EXPECT_EQ(0, simulator__tally(sim, true, tallies));
		EXPECT_EQ(
			-EINVAL,
			join(sim,
			     packed(SIMULATOR(.duty = is_rest ? DUTY_REST : DUTY_FIRST_PIECE), 4)));
		EXPECT_EQ(-EINVAL, end_simulator(sim));
	}
	EXPECT_NO_LEAKS();
}

TEST(the_repair_refuses_a_foreign_or_damaged_parcel)
{
	const struct cache others[] = { { 128 * KIB, 8, 64 }, caches[1], caches[2] };
	struct parcel parcel = packed(SIMULATOR(.duty = DUTY_LATER_PIECE), 4);
	struct simulator *sim =
		new_simulator((struct simulator_opts){ others, CACHE_CNT, .duty = DUTY_SEAM });
	struct study *worker = STUDY(.simulator.duty = DUTY_FIRST_PIECE, .is_split = true);
	struct study *repair = STUDY(.simulator.duty = DUTY_SEAM);
	struct parcel copy = parcel;

	EXPECT_EQ(-EINVAL, simulator__join(sim, &copy));
	simulator__free(sim);
	for (size_t at = 0; at < parcel.len; at += 7) {
		for (int is_cut = 0; is_cut < 2; is_cut++) {
			sim = SIMULATOR(.duty = DUTY_SEAM);
			copy = (struct parcel){ parcel.bytes, is_cut ? at : parcel.len };
			parcel.bytes[at] ^= 0x40;
			ASSERT_EQ(-EINVAL, simulator__join(sim, &copy));
			parcel.bytes[at] ^= 0x40;
			simulator__free(sim);
		}
	}

	parcel.len = 0;
	ASSERT_EQ(0, study__pack(worker, &parcel));
	EXPECT_EQ(-EINVAL, study__join(repair, &parcel));
	EXPECT_EQ(NULL, parcel__view(&parcel, SIZE_MAX));
	parcel.has_failed = false;
	parcel__put(&parcel, "", SIZE_MAX);
	EXPECT_TRUE(parcel.has_failed);
	study__free(worker);
	study__free(repair);
	free(parcel.bytes);
	EXPECT_NO_LEAKS();
}

TEST(a_multiprocessor_refuses_flawed_options)
{
	const struct multiprocessor_opts all_opts[] = {
		{ NULL, 1, PROTOCOL_MSI },
		{ caches, 1 },
		{ caches, 1, PROTOCOL_CNT },
		{ caches, 1, PROTOCOL_MSI, COHERENCE_ENGINE_CNT },
		{ caches, 1, PROTOCOL_MSI, .jobs = MULTIPROCESSOR_MAX_JOBS + 1 },
	};
	struct multiprocessor *machine = NULL;

	for (size_t i = 0; i < ARRAY_SIZE(all_opts); i++) {
		EXPECT_NE(NULL, multiprocessor__flaw(&all_opts[i]));
		EXPECT_EQ(-EINVAL, multiprocessor__new(&all_opts[i], &machine));
	}
}

TEST(a_multiprocessor_answers_without_its_caches_or_a_settle)
{
	const struct ref refs[] = { { 0, 8, REF_WRITE, 7 },
				    { 8, 8, REF_WRITE, 9 },
				    { 0, 8, REF_READ, 7 } };
	struct cache cache = caches[0];
	struct multiprocessor *machine = NULL;
	static struct contention contention;

	ASSERT_EQ(0, multiprocessor__new(&(struct multiprocessor_opts){ &cache, 1, PROTOCOL_MESI,
									COHERENCE_ONE_PASS },
					 &machine));
	cache = caches[2];
	EXPECT_EQ(COHERENCE_ONE_PASS, multiprocessor__engine(machine, 0));
	ASSERT_EQ(0, multiprocessor__feed(machine, refs, NULL, 2));
	EXPECT_EQ(1UL, multiprocessor__counts(machine, 0, 0).of[CPU_INVALIDATIONS]);
	ASSERT_EQ(0, multiprocessor__feed(machine, &refs[2], NULL, 1));
	multiprocessor__contention(machine, &contention);
	EXPECT_EQ(1UL, contention.false_cnt);

	EXPECT_EQ(COHERENCE_ENGINE_CNT, multiprocessor__engine(machine, 1));
	EXPECT_EQ(UINT32_MAX, multiprocessor__thread(machine, 2));
	EXPECT_EQ(0UL, multiprocessor__counts(machine, 1, 0).of[CPU_WRITES]);
	EXPECT_EQ(0UL, multiprocessor__counts(machine, 0, 1000).of[CPU_WRITES]);
	EXPECT_EQ(-ERANGE, multiprocessor__add_dropped(machine, REF_MAX_THREAD + 1, 1, 1));
	EXPECT_EQ(-ENOTSUP,
		  multiprocessor__feed(machine, &(struct ref){ 0, 8, REF_WRITE_THROUGH }, NULL, 1));
	EXPECT_EQ(-ENOTSUP, multiprocessor__settle(machine));
	multiprocessor__free(machine);
	EXPECT_NO_LEAKS();
}

TEST_HARNESS_MAIN
