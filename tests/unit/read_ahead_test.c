// SPDX-License-Identifier: GPL-2.0
/* What is read ahead must arrive whole and in order, with its messages and its failure. */
#include <errno.h>

#include "tests/support/harness.h"
#include "user/base/message.h"
#include "user/trace/event_copy.h"

#define BUFFER_CNT 100

static int fill_with_number(void *ctx, struct read_buffer *buffer)
{
	int *cnt = ctx;

	*buffer->end++ = (char)++*cnt;
	return *cnt == BUFFER_CNT ? fail(-EIO, "the disk is on fire") : 0;
}

TEST(a_failure_is_told_only_to_a_reader_that_gets_so_far)
{
	for (int wanted_cnt = BUFFER_CNT - 1; wanted_cnt <= BUFFER_CNT + 2; wanted_cnt++) {
		struct read_ahead *ahead;
		struct diversion diversion;
		struct thread_pool *pool;
		int filled_cnt = 0;
		char *messages;

		ASSERT_EQ(0, thread_pool__new(wanted_cnt % 2, &pool));
		diversion__begin(&diversion);
		ahead = read_ahead__new(pool, 1, fill_with_number, &filled_cnt);
		for (int number = 1; number <= wanted_cnt; number++) {
			struct read_buffer buffer = { 0 };

			ASSERT_EQ(number > BUFFER_CNT ? -EIO : 0, read_ahead__next(ahead, &buffer));
			EXPECT_TRUE(number > BUFFER_CNT ||
				    (buffer.end == buffer.start + 1 && *buffer.start == number));
		}
		read_ahead__free(ahead);
		thread_pool__free(pool);
		messages = diversion__end(&diversion);
		EXPECT_STREQ(wanted_cnt > BUFFER_CNT ? "misscurve: the disk is on fire\n" : "",
			     messages);
		EXPECT_LE(filled_cnt, BUFFER_CNT);
		free(messages);
	}
	EXPECT_NO_LEAKS();
}

TEST(copies_of_events_outlast_what_those_pointed_to)
{
	static struct {
		struct ref refs[2];
		struct dropped dropped;
		struct sample_header sample;
		struct sample_ref sample_refs[2];
		struct status status;
		struct symbol symbol;
		struct watch watch;
		uint32_t stacks[3];
		char text[8];
	} store = {
		.refs[1].addr = 1,
		.dropped.thread = 2,
		.sample.ref_cnt = 2,
		.sample_refs[1].addr = 3,
		.status.pid = 4,
		.symbol.place = { .name = store.text,
				  .module = store.text + 1,
				  .file = store.text + 2 },
		.watch.share = 5,
		.stacks[2] = 6,
		.text = "abc",
	};
	const struct event events[] = {
		{ EVENT_REFS, .refs = store.refs, .ref_cnt = 2 },
		{ EVENT_DROPPED, .dropped = &store.dropped },
		{ EVENT_SAMPLE, .sample = &store.sample, .sample_refs = store.sample_refs },
		{ EVENT_STATUS, .status = &store.status },
		{ EVENT_WATCH, .watch = &store.watch },
		{ EVENT_STACKS, .stacks = store.stacks, .stack_cnt = 3 },
		{ EVENT_MAPPINGS, .mappings = store.text, .mappings_len = 3 },
		{ EVENT_SYMBOL, .symbol = &store.symbol },
	};
	static _Alignas(struct event) char room[READ_AHEAD_BYTES];
	struct read_buffer buffer = { room, room };
	struct event copies[ARRAY_SIZE(events)];

	for (size_t i = 0; i < ARRAY_SIZE(events); i++)
		event__put(&events[i], &buffer);
	memset(&store, 0, sizeof(store));
	for (size_t i = 0; i < ARRAY_SIZE(events); i++) {
		event__take(&copies[i], &buffer);
		ASSERT_EQ(events[i].kind, copies[i].kind);
	}
	EXPECT_EQ(buffer.end, buffer.start);
	EXPECT_TRUE(copies[0].refs[1].addr == 1 && copies[1].dropped->thread == 2);
	EXPECT_TRUE(copies[2].sample->ref_cnt == 2 && copies[2].sample_refs[1].addr == 3);
	EXPECT_TRUE(copies[3].status->pid == 4 && copies[4].watch->share == 5);
	EXPECT_TRUE(copies[5].stacks[2] == 6 && memcmp(copies[6].mappings, "abc", 3) == 0);
	EXPECT_STREQ("abc", copies[7].symbol->place.name);
	EXPECT_STREQ("bc", copies[7].symbol->place.module);
	EXPECT_STREQ("c", copies[7].symbol->place.file);
}

TEST_HARNESS_MAIN
