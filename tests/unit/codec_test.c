// SPDX-License-Identifier: GPL-2.0
/* The events of a recording, against bytes worked out from docs/recordings.md. */
#include "tests/support/harness.h"
#include "user/trace/codec.h"

static struct event_store store;

TEST(references_have_the_documented_bytes)
{
	struct ref refs[] = { { 0x100, 4, REF_READ }, { 1, 16, REF_WRITE }, { 0xff, 1, REF_READ } };
	const uint8_t expected[] = { 1, 3, 32, 0x81, 1, 8, 0x80, 4, 2, 1 };
	struct event event = { .kind = EVENT_REFS, .refs = refs, .ref_cnt = 3 };
	uint8_t bytes[64];
	struct codec codec = { bytes, bytes + sizeof(bytes) };

	codec__event(&codec, &event, &store);
	ASSERT_EQ(sizeof(expected), (size_t)(codec.at - bytes));
	EXPECT_EQ(0, memcmp(expected, bytes, sizeof(expected)));
}

TEST(a_sample_keeps_its_thread_time_and_sites)
{
	const struct sample_ref refs[] = { { UINT64_MAX, 1ULL << 63 | 8ULL << 56 | 0x7f0000001000 },
					   { 0, 64ULL << 56 } };
	const struct sample_header sample = {
		1ULL << 60, 7, 2, 42, 43, 2, 250000, 9, SAMPLE_END_SYSCALL, "fifteen letters"
	};
	struct event event = { EVENT_SAMPLE, 7, 2, .sample = &sample, .sample_refs = refs };
	uint8_t bytes[256];
	struct codec codec = { bytes, bytes + sizeof(bytes) };

	codec__event(&codec, &event, &store);
	memset(&store, 0, sizeof(store));
	codec = (struct codec){ bytes, codec.at, .is_reading = true };
	codec__event(&codec, &event, &store);
	EXPECT_FALSE(codec.has_failed);
	EXPECT_EQ(0, memcmp(&sample, event.sample, sizeof(sample)));
	EXPECT_EQ(0, memcmp(refs, event.sample_refs, sizeof(refs)));
}

/* With room to spare, they are written a word at a time, and with just enough, a byte at a time. */
TEST(the_references_of_a_sample_have_the_same_bytes_either_way)
{
	static struct sample_ref refs[1000];
	static uint8_t roomy[sizeof(refs) * 4], tight[sizeof(roomy)];
	const struct sample_header sample = { .ref_cnt = ARRAY_SIZE(refs) };
	struct event event = { EVENT_SAMPLE, .sample = &sample, .sample_refs = refs };
	struct codec codec = { roomy, roomy + sizeof(roomy) };
	uint64_t seed = 1;
	size_t len;

	for (size_t i = 0; i < ARRAY_SIZE(refs); i++) {
		refs[i].addr = next_random(&seed) >> i / 4 % 64;
		refs[i].site = next_random(&seed) & (~REF_IP_MASK | REF_IP_MASK >> i / 4 % 56);
	}
	codec__event(&codec, &event, &store);
	len = codec.at - roomy;
	codec = (struct codec){ tight, tight + len };
	codec__event(&codec, &event, &store);
	EXPECT_FALSE(codec.has_failed);
	EXPECT_EQ(0, memcmp(roomy, tight, len));
}

/* Long rows take the fast path, which must hand the longest numbers and the end to the slow one. */
TEST(rows_of_numbers_of_every_length_come_back)
{
	enum {
		CNT = 1000
	};
	static struct sample_ref sample_refs[CNT];
	static uint8_t bytes[CNT * 64];
	static struct ref refs[CNT];
	const struct sample_header sample = { .ref_cnt = CNT };
	struct event of_trace = { .kind = EVENT_REFS, .refs = refs, .ref_cnt = CNT };
	struct event of_sample = { EVENT_SAMPLE, .sample = &sample, .sample_refs = sample_refs };
	struct codec codec = { bytes, bytes + sizeof(bytes), .has_threads = true };
	uint64_t seed = 1;

	for (int i = 0; i < CNT; i++) {
		uint64_t number = random_below(&seed, UINT64_MAX);

		number >>= i * 7 % 64;
		refs[i] = (struct ref){ number, number % 65536, i % (REF_INVALIDATE + 1),
					number % REF_MAX_THREAD };
		sample_refs[i] = (struct sample_ref){ number, number << i % 64 };
	}
	codec__event(&codec, &of_trace, &store);
	codec__event(&codec, &of_sample, &store);
	memset(&store, 0, sizeof(store));
	codec = (struct codec){ bytes, codec.at, .is_reading = true, .has_threads = true };
	codec__event(&codec, &of_trace, &store);
	EXPECT_EQ(0, memcmp(refs, of_trace.refs, sizeof(refs)));
	codec__event(&codec, &of_sample, &store);
	EXPECT_EQ(0, memcmp(sample_refs, of_sample.sample_refs, sizeof(sample_refs)));
	EXPECT_TRUE(!codec.has_failed && codec.at == codec.end);
}

TEST(stacks_have_the_documented_bytes_and_need_a_recording_that_has_them)
{
	const uint32_t stacks[] = { 5, 5, 3 };
	const uint8_t expected[] = { 9, 7, 2, 3, 10, 0, 3 };
	struct event event = { EVENT_STACKS, 7, 2, .stacks = stacks, .stack_cnt = 3 };
	uint8_t bytes[64];
	struct codec codec = { bytes, bytes + sizeof(bytes), .has_stacks = true };

	codec__event(&codec, &event, &store);
	ASSERT_EQ(sizeof(expected), (size_t)(codec.at - bytes));
	EXPECT_EQ(0, memcmp(expected, bytes, sizeof(expected)));
	EXPECT_FALSE(codec.has_failed);
	codec = (struct codec){ bytes, codec.at, .is_reading = true };
	codec__event(&codec, &event, &store);
	EXPECT_TRUE(codec.has_failed);
}

/* A checksum does not stop a file that was made to be wrong. */
TEST(any_bytes_give_a_sound_event_or_a_failure)
{
	int sound_cnt = 0;
	uint64_t seed = 1;

	for (int i = 0; i < 20000; i++) {
		uint8_t bytes[200];
		struct codec codec = { bytes, bytes + random_below(&seed, sizeof(bytes)),
				       .is_reading = true };
		struct event event;

		for (size_t at = 0; at < sizeof(bytes); at++)
			bytes[at] = random_below(&seed, 2 << random_below(&seed, 8));
		codec__event(&codec, &event, &store);
		ASSERT_TRUE(codec.at <= codec.end && event.ref_cnt <= MAX_EVENT_REFS);
		for (size_t at = 0; !codec.has_failed && at < event.ref_cnt; at++) {
			ASSERT_LE((uint32_t)event.refs[at].kind, (uint32_t)REF_INVALIDATE);
		}
		sound_cnt += !codec.has_failed;
	}
	EXPECT_WITHIN(1000, sound_cnt, 19000);
}

TEST_HARNESS_MAIN
