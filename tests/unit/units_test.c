// SPDX-License-Identifier: GPL-2.0
/* Quantities and names, read and written. */
#include <locale.h>

#include "tests/support/harness.h"
#include "user/base/message.h"
#include "user/base/units.h"

TEST(sizes)
{
	static const struct {
		const char *text;
		uint64_t bytes;
	} good[] = { { "64", 64 },	   { "64B", 64 },	{ "32k", 32768 },
		     { "32KB", 32768 },	   { "32kib", 32768 },	{ "1.5M", 1572864 },
		     { "8G", 8589934592 }, { "0.5MiB", 524288 } };
	static const char *const bad[] = { "",
					   "K",
					   "-1",
					   "1 K",
					   "1KK",
					   "1.",
					   ".",
					   "1.1K",
					   "1e3",
					   "0x1",
					   "1iB",
					   "1.2.3",
					   "1K ",
					   "18446744073709551616",
					   "17179869184G",
					   "0.000000000000000000000001" };
	uint64_t bytes;

	for (size_t i = 0; i < ARRAY_SIZE(good); i++) {
		EXPECT_EQ(0, parse_size(good[i].text, &bytes));
		EXPECT_EQ(good[i].bytes, bytes);
		EXPECT_EQ(0, parse_size(size_label(good[i].bytes).text, &bytes));
		EXPECT_EQ(good[i].bytes, bytes);
	}
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++) {
		EXPECT_EQ(-EINVAL, parse_size(bad[i], &bytes)) TH_LOG("%s", bad[i]);
	}
}

TEST(durations_and_shares)
{
	double fraction = 0;
	uint64_t ns = 0;

	EXPECT_TRUE(!parse_duration("250us", &ns) && ns == 250000);
	EXPECT_TRUE(!parse_duration("0.5", &ns) && ns == 500000000);
	EXPECT_TRUE(!parse_duration("1.5m", &ns) && ns == 90000000000);
	EXPECT_EQ(-EINVAL, parse_duration("10 seconds", &ns));
	EXPECT_TRUE(!parse_percent("2.5%", &fraction) && fraction == 0.025);
	EXPECT_EQ(-EINVAL, parse_percent("5%%", &fraction));
}

TEST(rounded_labels)
{
	const struct label labels[] = { count_label(702),	count_label(1830211),
					count_label(999600),	count_label(UINT64_MAX),
					percent_label(0.0214),	percent_label(0.99996),
					percent_label(0.00012), percent_label(NAN) };
	const char *const texts[] = { "702",   "1.83M",	 "1M",	   "18.4E",
				      "2.14%", "100.0%", "0.012%", "-" };

	for (size_t i = 0; i < ARRAY_SIZE(labels); i++)
		EXPECT_STREQ(texts[i], labels[i].text);
}

TEST(only_visible_characters_reach_a_terminal)
{
	char text[128] = "";
	FILE *out = fmemopen(text, sizeof(text), "w");

	ASSERT_NE(NULL, setlocale(LC_CTYPE, "C.UTF-8"));
	/* Two kinds of escape, a right-to-left mark, and half a character. */
	put_printable("é 日\033\xc2\x9b\xe2\x80\x8f\xe6\x97", out);
	fclose(out);
	EXPECT_STREQ("é 日\\x1b\\xc2\\x9b\\xe2\\x80\\x8f\\xe6\\x97", text);
}

TEST_HARNESS_MAIN
