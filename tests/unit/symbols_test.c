// SPDX-License-Identifier: GPL-2.0
/* What --by is built on: the map of address ranges, perf maps, and the counts of sites. */
#include "sim/core/site_counts.h"
#include "tests/support/harness.h"
#include "tests/support/plain_cache.h"
#include "tests/support/traces.h"
#include "user/symbols/go_table.h"
#include "user/symbols/name_batch.h"
#include "user/symbols/perf_map.h"

#define SPACE 512
#define STRETCH 5000UL
#define STRETCH_CNT 6

TEST(ranges_replace_what_they_overlap)
{
	struct range_map map = { 0 };
	uint32_t plain[SPACE] = { 0 };
	uint64_t seed = 7;

	ASSERT_EQ(0, range_map__keep_points(&map));
	for (int round = 0; round < 3000; round++) {
		uint64_t start = random_below(&seed, SPACE);
		uint64_t end = start + random_below(&seed, SPACE - start + 1) / (1 + round % 16);
		uint32_t value = random_below(&seed, 5);

		ASSERT_EQ(0, range_map__set(&map, (struct range){ start, end }, value));
		while (start < end)
			plain[start++] = value;
		for (uint64_t addr = round % 7; addr < SPACE; addr += 7) {
			ASSERT_EQ(plain[addr], range_map__find(&map, addr, addr / 64));
			ASSERT_EQ(plain[addr], range_map__find_data(&map, addr, addr / 32));
			ASSERT_EQ(plain[addr], range_map__find_point(&map, addr));
			/* This one has the same place among the points. */
			ASSERT_EQ(0U, range_map__find_point(
					      &map, (addr ^ 1) + (1 << RANGE_MAP_POINT_BITS)));
		}
	}
	EXPECT_EQ(0U, range_map__find(&map, UINT64_MAX, 0));
	range_map__fini(&map);
	EXPECT_NO_LEAKS();
}

static const char *name_at(const struct perf_map *map, uint64_t addr)
{
	struct range range;
	const char *name = perf_map__find(map, addr, &range);

	return name ? name : "";
}

TEST(a_perf_map_is_read_as_it_grows)
{
	static const char start[] =
		"\xef\xbb\xbf"
		"1000 20 one\r\n\nnot a line\n"
		"  0x2000\t0X10  two words \nffffffffffffffff 5 wraps\n1010 8 la";
	struct perf_map map = { .file = tmpfile() };
	struct range_map named = { 0 };

	ASSERT_GT(pwrite(fileno(map.file), start, strlen(start), 0), 0);
	ASSERT_EQ(0, perf_map__catch_up(&map, NULL, &named));
	EXPECT_STREQ("one", name_at(&map, 0x1000));
	EXPECT_STREQ("two words", name_at(&map, 0x200f));
	EXPECT_STREQ("", name_at(&map, 0x2010));

	range_map__set(&named, (struct range){ 0x1000, 0x1020 }, 1);
	ASSERT_GT(pwrite(fileno(map.file), "ter\n", 4, strlen(start)), 0);
	ASSERT_EQ(0, perf_map__catch_up(&map, NULL, &named));
	EXPECT_STREQ("later", name_at(&map, 0x1017));
	EXPECT_STREQ("one", name_at(&map, 0x1018));
	EXPECT_EQ(0U, range_map__find(&named, 0x1010, 0));
	EXPECT_EQ(1U, range_map__find(&named, 0x1018, 0));
	perf_map__fini(&map);
	range_map__fini(&named);
	EXPECT_NO_LEAKS();
}

/* Each version has a time of its own, however coarse the file system's clock is. */
static FILE *rewrite(FILE *file, const char *text)
{
	static struct timespec times[2];

	times[1].tv_sec++;
	if (ftruncate(fileno(file), 0) || pwrite(fileno(file), text, strlen(text), 0) < 0 ||
	    futimens(fileno(file), times))
		abort();
	return file;
}

TEST(a_perf_map_that_is_rewritten_or_replaced_is_read_anew)
{
	static const struct {
		const char *text;
		bool is_new_file;
		const char *names[2];
	} versions[] = {
		{ "1000 10 a\n2000 10 b\n", true, { "a", "b" } },
		{ "1000 10 c\n3000 10 d\n4000 10 longer\n", false, { "c", "" } },
		{ "1000 10 e\n2000 10 f\n4000 10 longer\n", false, { "e", "f" } },
		{ "1000 10 g\n", false, { "g", "" } },
		{ "2000 10 h\n", true, { "", "h" } },
	};
	struct range_map named = { 0 };
	struct perf_map map = { 0 };

	for (size_t i = 0; i < ARRAY_SIZE(versions); i++) {
		FILE *fresh = versions[i].is_new_file ? tmpfile() : NULL;

		rewrite(fresh ? fresh : map.file, versions[i].text);
		range_map__set(&named, (struct range){ 0, 0x5000 }, 1);
		ASSERT_EQ(0, perf_map__catch_up(&map, fresh, &named));
		EXPECT_STREQ(versions[i].names[0], name_at(&map, 0x1000));
		EXPECT_STREQ(versions[i].names[1], name_at(&map, 0x2000));
		EXPECT_EQ(0U, range_map__find(&named, 0x1000, 0));
		EXPECT_EQ(0U, range_map__find(&named, 0x2000, 0));
	}
	EXPECT_EQ(1UL, map.name_cnt);
	perf_map__fini(&map);
	range_map__fini(&named);
	EXPECT_NO_LEAKS();
}

static size_t fill_batch(struct name_batch *batch)
{
	static struct name_answer answer = { .file = "a.c" };
	struct name_question question = { 0 };

	name_batch__clear(batch);
	for (;; question.offset++) {
		answer.line = question.offset;
		memset(answer.name, 0, sizeof(answer.name));
		memset(answer.name, 'x', question.offset % 5 ? question.offset : NAME_ROOM - 1);
		if (!name_batch__add(batch, &question, &answer))
			return question.offset;
	}
}

TEST(a_batch_gives_back_its_answers_and_may_be_damaged)
{
	static struct name_answer answer;
	static struct name_batch batch;
	size_t cnt = fill_batch(&batch);
	uint64_t seed = 4;

	for (struct name_question question = { 0 }; question.offset < cnt; question.offset += 2) {
		ASSERT_TRUE(name_batch__take(&batch, &question, &answer));
		EXPECT_EQ(question.offset, answer.line);
		EXPECT_EQ(question.offset % 5 ? question.offset : NAME_ROOM - 1,
			  strlen(answer.name));
		EXPECT_STREQ("a.c", answer.file);
	}
	EXPECT_FALSE(name_batch__take(&batch, &(struct name_question){ .offset = cnt }, &answer));
	for (int round = 0; round < 500; round++) {
		fill_batch(&batch);
		batch.size = 1 + random_below(&seed, batch.size);
		memset(&batch.bytes[random_below(&seed, BATCH_ROOM - 200)], 0xff, 200);
		for (struct name_question question = { 0 };
		     name_batch__take(&batch, &question, &answer); question.offset++) {
			ASSERT_LE(batch.taken, batch.size);
			ASSERT_LE(answer.code_len, MAX_INSN_LEN);
			ASSERT_LT(strnlen(answer.name, NAME_ROOM), (size_t)NAME_ROOM);
		}
	}
}

/* One function of 16 bytes at 0x1000, whose frame is 0 bytes for the first 4 and then 24. */
TEST(a_table_of_go_is_read_and_may_be_damaged)
{
	const struct {
		uint64_t header[9];
		uint32_t functions[9];
		char rest[12];
	} whole = { { 0xfffffff1, 1, 0, 0x1000, 108, 0, 0, 108, 72 },
		    { 0, 16, 16, 0, 0, 0, 0, 0, 7 },
		    "main.f\0\x02\x04\x30\x0c" };
	struct go_table table = go_table__open(&whole, sizeof(whole), 0);
	uint64_t seed = 3;

	EXPECT_STREQ("main.f", go_table__function(&table, 0).name);
	EXPECT_EQ(0, go_table__frame_size(&table, 0x1003));
	EXPECT_EQ(24, go_table__frame_size(&table, 0x1004));
	EXPECT_EQ(-1, go_table__frame_size(&table, 0x1010));
	for (int round = 0; round < 20000; round++) {
		size_t size = 1 + random_below(&seed, sizeof(whole));
		char *bytes = memcpy(malloc(size), &whole, size);
		const char *name;

		bytes[random_below(&seed, size)] = (char)random_below(&seed, 256);
		table = go_table__open(bytes, size, 0);
		go_table__frame_size(&table, 0x1000 + round % 16);
		name = go_table__function(&table, 0).name;
		ASSERT_TRUE(!name || name + strlen(name) < bytes + size);
		free(bytes);
	}
}

static double plain_misses(struct cache cache, const struct trace *trace, size_t site)
{
	return (double)(plain_cache__run(&cache, NULL, trace->refs, (site + 1) * STRETCH, 0)
				.misses -
			plain_cache__run(&cache, NULL, trace->refs, site * STRETCH, 0).misses);
}

/* Each stretch of the trace is a site, so a plain cache tells its misses. */
TEST(each_site_has_the_misses_of_its_references)
{
	static const struct cache caches[] = { { 3072, 4, 64 },
					       { 2048, 0, 16 },
					       { 8192, 2, 32, POLICY_FIFO } };
	const struct trace trace = trace__seeded(5, STRETCH * STRETCH_CNT);
	static uint32_t sites[STRETCH * STRETCH_CNT];

	for (size_t i = 0; i < trace.cnt; i++)
		sites[i] = i / STRETCH;
	for (const struct cache *cache = caches; cache < caches + ARRAY_SIZE(caches); cache++) {
		const struct cache second_point = { 2 * SITE_MIN_LINES * cache->line, 0,
						    cache->line };
		struct site_counts *counts;

		ASSERT_EQ(0,
			  site_counts__new(&(struct site_counts_opts){ .cache = *cache }, &counts));
		ASSERT_EQ(0, site_counts__feed(counts, trace.refs, sites, NULL, trace.cnt));
		for (size_t site = 0; site < STRETCH_CNT; site++) {
			const struct site_sums sums = site_counts__sums(counts, site);

			EXPECT_EQ(plain_misses(*cache, &trace, site), sums.counts.misses);
			EXPECT_EQ(plain_misses(second_point, &trace, site), sums.curve[1]);
		}
		site_counts__free(counts);
	}
	free(trace.refs);
	EXPECT_NO_LEAKS();
}

TEST_HARNESS_MAIN
