// SPDX-License-Identifier: GPL-2.0
/* The daemon's store, and its choice of processes. */
#include <sys/stat.h>

#include "tests/support/harness.h"
#include "tests/support/shell.h"
#include "user/daemon/store.h"

#define ID "0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef"
#define DAY_S 86400
#define START_S 1.8e9

static int note_time(void *times, const struct window_summary *summary)
{
	sprintf(strchr(times, 0), "%d@%.0f ", summary->identity.pid, summary->time - START_S);
	return 0;
}

static struct label find(struct store *store, struct store_query query)
{
	struct label times = { "" };

	query.limit = query.limit ? query.limit : 6;
	store__find(store, &query, note_time, times.text);
	return times;
}

static int add(struct store *store, pid_t pid, double time)
{
	const struct window_summary summary = { .identity = { pid, "name" },
						.time = START_S + time,
						.seconds = 60 };

	return store__add(store, &(const struct window_summary *){ &summary }, 1, summary.time);
}

TEST(queries_find_the_windows_that_overlap)
{
	struct store *store;

	ASSERT_EQ(0, store__open(&(struct store_opts){ NULL, DAY_S * NSEC_PER_SEC, MIB }, &store));
	for (int time = 60; time <= 300; time += 60)
		EXPECT_EQ(0, add(store, 1, time) || add(store, 2, time));
	EXPECT_STREQ("2@180 1@180 ",
		     find(store, (struct store_query){ .from = START_S + 130, .to = START_S + 130 })
			     .text);
	EXPECT_STREQ("1@300 1@240 ",
		     find(store, (struct store_query){ .pid = 1, .limit = 2 }).text);
	EXPECT_STREQ("2@300 2@120 ",
		     find(store, (struct store_query){ .pid = 2, .step_s = 180 }).text);
	EXPECT_STREQ("1@120 ", find(store, (struct store_query){ .id = 3 }).text);
	EXPECT_STREQ("", find(store, (struct store_query){ .comm = "nam%" }).text);

	EXPECT_EQ(0, add(store, 3, DAY_S + 270));
	EXPECT_STREQ("3@86670 2@300 1@300 ", find(store, (struct store_query){ 0 }).text);
	store__close(store);
}

TEST(the_oldest_windows_give_way_to_the_cap)
{
	const struct store_opts opts = { scratch_dir(), DAY_S * NSEC_PER_SEC, 128 * KIB };
	struct window_summary *summaries = calloc(100, sizeof(*summaries));
	const struct window_summary *batch[100];
	struct store *store;
	struct stat file;

	ASSERT_EQ(0, store__open(&opts, &store));
	for (int round = 0; round < 5; round++) {
		for (int i = 0; i < 100; i++) {
			summaries[i].time = START_S + 100 * round + i;
			batch[i] = &summaries[i];
		}
		ASSERT_EQ(0, store__add(store, batch, 100, START_S));
	}
	stat(label("%s/" STORE_FILE, opts.dir).text, &file);
	EXPECT_WITHIN(64 * KIB, (double)file.st_size, 128 * KIB);
	EXPECT_STREQ("0@499 ", find(store, (struct store_query){ .limit = 1 }).text);
	EXPECT_STREQ("", find(store, (struct store_query){ .to = START_S + 300 }).text);
	store__close(store);
	free(summaries);
}

TEST(a_file_that_it_cannot_read_is_left_alone)
{
	static const char *const makers[] = {
		"echo 'this is no database at all, however long it is' >$T/" STORE_FILE,
		"sqlite3 $T/" STORE_FILE " 'create table theirs(x)'",
		"sqlite3 $T/" STORE_FILE
		" 'create table windows(x); pragma application_id = 0x6d637576; pragma user_version = 1000'",
	};
	const struct store_opts opts = { scratch_dir(), NSEC_PER_SEC, MIB };
	struct store *store;

	for (size_t i = 0; i < ARRAY_SIZE(makers); i++) {
		const char *before = run("rm -f $T/*; %s; cksum $T/*", makers[i]).out;

		EXPECT_NE(0, store__open(&opts, &store));
		EXPECT_STREQ(before, run("cksum $T/*").out);
	}
}

static int note_summary(void *copy, const struct window_summary *summary)
{
	*(struct window_summary *)copy = *summary;
	return 0;
}

/* Of "workload uniform 256". Every later release must open it. */
TEST(a_store_of_version_1_opens)
{
	const struct store_opts opts = { scratch_dir(), NSEC_PER_SEC, MIB };
	struct window_summary summary = { 0 };
	struct store *store;

	run("zstd -dc tests/recordings/store-1.sqlite.zst >$T/" STORE_FILE);
	ASSERT_EQ(0, store__open(&opts, &store));
	EXPECT_EQ(0, store__find(store, &(struct store_query){ .id = 1 }, note_summary, &summary));
	EXPECT_STREQ("workload", summary.identity.comm);
	EXPECT_NEAR(0.75, window_summary__at(&summary, 64 * KIB).ratio, 0.02);
	store__close(store);
}

TEST(cgroups_name_their_containers)
{
	static const char *const cases[][3] = {
		{ "0::/system.slice/redis.service", "/system.slice/redis.service", "" },
		{ "0::/system.slice/docker-" ID ".scope", NULL, "0123456789ab" },
		{ "0::/kubepods/burstable/pod7-ab/" ID, NULL, "0123456789ab" },
		{ "0::/lxc.payload.web/init.scope", NULL, "web" },
		{ "0::/a:b/" ID "0", NULL, "" },
		{ "4:memory:/m\n1:name=systemd:/s\n0::/", "/s", "" },
		{ "", "", "" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
		const struct identity identity = identity__of(&(struct process){ 0 }, cases[i][0]);

		EXPECT_STREQ(cases[i][1] ? cases[i][1] : cases[i][0] + 3, identity.cgroup);
		EXPECT_STREQ(cases[i][2], identity.container);
	}
}

TEST(a_cgroup_takes_in_those_below_it)
{
	char path[] = "/sys/fs/cgroup/unified/web/";
	const struct selector selector = { .cgroups = { cgroup__normalise(path) },
					   .cgroup_cnt = 1,
					   .comms = { "a-name-that-is-too-long" },
					   .comm_cnt = 1 };

	EXPECT_TRUE(selector__takes(&selector, "", "0::/web"));
	EXPECT_TRUE(selector__takes(&selector, "", "2:cpu:/web/a\n0::/"));
	EXPECT_FALSE(selector__takes(&selector, "a-name", "0::/website"));
	EXPECT_TRUE(selector__takes(&selector, "a-name-that-is-", ""));
}

TEST(a_namespace_is_seen_through_in_its_own_hierarchy)
{
	struct selector selector = { .cgroups = { "/pods/web" },
				     .cgroup_cnt = 1,
				     .roots = { { { 0, "/pods/agent/main" } }, 1 } };

	EXPECT_TRUE(selector__takes(&selector, "", "0::/../../web"));
	EXPECT_TRUE(selector__takes(&selector, "", "0::/../../web/a\n2:cpu:/"));
	EXPECT_FALSE(selector__takes(&selector, "", "0::/../web"));
	EXPECT_FALSE(selector__takes(&selector, "", "2:cpu:/../../web"));
	EXPECT_FALSE(selector__takes(&selector, "", "0::/../../../../pods/web"));

	selector.cgroups[0] = "/pods";
	EXPECT_TRUE(selector__takes(&selector, "", "0::/"));
	EXPECT_FALSE(selector__takes(&selector, "", "0::/../../../system.slice"));

	/* Where the root is unknown, "/" is the namespace and nothing outside it. */
	selector = (struct selector){ .cgroups = { "" }, .cgroup_cnt = 1 };
	EXPECT_TRUE(selector__takes(&selector, "", "0::/..a"));
	EXPECT_FALSE(selector__takes(&selector, "", "0::/../a"));
}

TEST_HARNESS_MAIN
