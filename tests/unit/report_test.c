// SPDX-License-Identifier: GPL-2.0
/* From made-up runs, through a profile, to text on screens of all sizes. */
#include <locale.h>
#include <wchar.h>

#include "tests/support/harness.h"
#include "tests/support/shell.h"
#include "user/profile/profile.h"
#include "user/output/forms.h"

#define RUN_LEN 2000

FIXTURE(profile)
{
	struct cache_list list;
	struct profile_opts opts;
	struct profile *profile;
	struct snapshot *snapshot;
	uint64_t seed;
};

FIXTURE_SETUP(profile)
{
	setlocale(LC_CTYPE, "C.UTF-8");
	memset(&self->list, 0, sizeof(self->list));
	self->seed = 1;
	self->list.machine = machine__examine(MACHINE_SYSFS_DIR);
	self->opts = (struct profile_opts){ .list = &self->list, .mode = MODE_SAMPLED };
	ASSERT_EQ(0, cache_list__finish(&self->list, &(struct grid){ 0 }));
	ASSERT_EQ(0, profile__new(&self->opts, 42, (char[COMM_LEN]){ "made-up" }, &self->profile));
	self->snapshot = snapshot__new(&self->list);
}

FIXTURE_TEARDOWN(profile)
{
	profile__free(self->profile);
	free(self->snapshot);
	EXPECT_NO_LEAKS();
}

/* Three references in four go to @hot bytes, and the others to @cold bytes. */
static void add_runs(FIXTURE_DATA(profile) * self, int cnt, uint64_t hot, uint64_t cold)
{
	const struct sample_header header = { .time_ns = now_ns(),
					      .ref_cnt = RUN_LEN,
					      .comm = "made-up" };
	struct sample_ref refs[RUN_LEN] = { 0 };

	while (cnt--) {
		for (size_t i = 0; i < RUN_LEN; i++)
			refs[i].addr = i % 4 ? random_below(&self->seed, hot)
					     : GIB + random_below(&self->seed, cold);
		profile__add_sample(self->profile, &header, refs);
	}
	profile__snapshot(self->profile, SPAN_WHOLE, self->snapshot);
}

static const char *as_text(const struct snapshot *snapshot, struct page page)
{
	static char text[1 << 16];
	FILE *out = fmemopen(text, sizeof(text), "w");

	text__write(snapshot, snapshot, &page, out);
	fclose(out);
	return text;
}

TEST_F(profile, two_working_sets_have_two_knees)
{
	add_runs(self, 100, 8 * KIB, 256 * KIB);
	ASSERT_EQ(2UL, self->snapshot->knee_cnt);
	EXPECT_WITHIN(8 * KIB, self->snapshot->knees[0], 16 * KIB);
	EXPECT_WITHIN(256 * KIB, self->snapshot->knees[1], 320 * KIB);
	EXPECT_HAS(as_text(self->snapshot, (struct page){ 0 }), "; knee at ");
	EXPECT_HAS(as_text(self->snapshot, (struct page){ 23, 80 }), "knee ");
}

TEST_F(profile, a_working_set_not_yet_seen_is_not_resolved)
{
	add_runs(self, 20, 64 * MIB, 64 * MIB);
	EXPECT_WITHIN(4 * KIB, self->snapshot->resolved_bytes, 64 * KIB);
	EXPECT_EQ(0UL, self->snapshot->knee_cnt);
	EXPECT_HAS(as_text(self->snapshot, (struct page){ 0 }), "? not converged above");
}

TEST_F(profile, a_few_runs_give_no_figure)
{
	add_runs(self, 3, KIB, KIB);
	EXPECT_EQ(0UL, self->snapshot->resolved_bytes);
	EXPECT_HAS(as_text(self->snapshot, (struct page){ 23, 80 }), "too few samples");
	EXPECT_LACKS(as_text(self->snapshot, (struct page){ 23, 80 }), "%");
}

static size_t widest_line(const char *text)
{
	size_t widest = 0, width = 0;

	for (; *text; text++) {
		width = *text == '\n' ? 0 : width + ((*text & 0xc0) != 0x80);
		widest = width > widest ? width : widest;
	}
	return widest;
}

TEST_F(profile, text_fits_the_screen)
{
	add_runs(self, 20, 8 * KIB, 2 * MIB);
	for (int rows = 1; rows < 70; rows++) {
		for (int columns = 10; columns < 300; columns += 35) {
			const char *text = as_text(self->snapshot,
						   (struct page){ rows, columns, false, rows % 2 });

			EXPECT_LE(line_cnt(text), rows < 6 ? 6UL : (size_t)rows);
			EXPECT_LE(widest_line(text), columns < 80 ? 80UL : (size_t)columns);
		}
	}
	for (size_t i = 0; i < self->list.machine.cnt; i++)
		EXPECT_HAS(as_text(self->snapshot, (struct page){ 23, 80 }),
			   cache_label(&self->list.machine.caches[i].cache).text);
}

TEST_HARNESS_MAIN
