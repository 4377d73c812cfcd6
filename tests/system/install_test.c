// SPDX-License-Identifier: GPL-2.0
/* What a user gets from make install and from the Debian package, and the help in it. */
#include "tests/support/live.h"

/* The tests' own make must not pass its settings on. */
#define MAKE "env -u MAKEFLAGS -u MAKELEVEL make -s "

PLAIN_FIXTURE(installed, scratch_dir());

/* The program is the manual's. Two of its three lines fit, so each of its six reads misses. */
TEST_F_TIMEOUT(installed, the_library_links_and_uninstall_leaves_nothing, 200)
{
	struct job job;

	/* In a fresh checkout, this may be the first thing that is made. */
	ASSERT_SUCCESS(run(MAKE "obj=$T/fresh $T/fresh/misscurve.h"));
	ASSERT_SUCCESS(run(MAKE "install PREFIX=$T/usr"));
	job = run(
		"sed -n '/^```c$/,/^```$/{/```/!p}' docs/library.md >$T/a.c; cd $T;"
		"cc -Wall -Werror a.c $(PKG_CONFIG_PATH=usr/lib/pkgconfig pkg-config --cflags --libs misscurve) && ./a.out");
	ASSERT_SUCCESS(job);
	EXPECT_STREQ("6 misses\n", job.out);
	EXPECT_LACKS(run("nm -g --defined-only $T/usr/lib/libmisscurve.a").out, "line_map");
	EXPECT_STREQ(
		run("misscurve --version | cut -d ' ' -f 2").out,
		run("PKG_CONFIG_PATH=$T/usr/lib/pkgconfig pkg-config --modversion misscurve").out);

	job = run("MANWIDTH=80 man --warnings -l $T/usr/share/man/man1/misscurve.1");
	EXPECT_STREQ("", job.err);
	EXPECT_HAS(job.out, "--fail-above=PERCENT");
	ASSERT_SUCCESS(run(MAKE "uninstall PREFIX=$T/usr"));
	EXPECT_STREQ("", run("find $T/usr -type f -o -name '*misscurve*'").out);
}

TEST_F_TIMEOUT(installed, the_package_passes_lintian_and_profiles, 300)
{
	struct job job;

	ASSERT_SUCCESS(run(MAKE "deb"));
	job = run("lintian --allow-root --fail-on error build/misscurve_*.deb");
	EXPECT_EQ(0, job.status) TH_LOG("%s%s", job.out, job.err);
	ASSERT_SUCCESS(run(
		"dpkg-deb -x build/misscurve_*.deb $T && test -f $T/lib/systemd/system/misscurve.service"));
	SKIP_WITHOUT_PROBE();
	job = run("cd /; $T/usr/bin/misscurve attach %d --duration 1s --json --cache 32K:8",
		  start_workload("conflict"));
	EXPECT_NEAR(1, ratio_of(cache_in(last_json(job.out), 0)), 0.01);
}

static const char *completions(const char *line)
{
	return run("bash -c '. tools/package/completion.bash; COMP_WORDS=(\"$@\"); COMP_CWORD=$(($# - 1));"
		   "_misscurve $1 \"${@: -1}\" \"${@: -2:1}\"; echo ${COMPREPLY[*]}' bash misscurve %s",
		   line)
		.out;
}

TEST(bash_completes_commands_options_and_values)
{
	EXPECT_STREQ("daemon diff doctor\n", completions("d"));
	EXPECT_STREQ("--fail-above\n", completions("diff --fa"));
	EXPECT_STREQ("--output\n", completions("sim --ou"));
	EXPECT_STREQ("msi mesi\n", completions("run --protocol m"));
}

TEST(a_mistyped_command_gets_a_suggestion)
{
	EXPECT_REFUSAL(run("misscurve atach 1"), 2, "did you mean attach?");
	EXPECT_REFUSAL(run("misscurve simulate a"), 2, "did you mean sim?");
	EXPECT_HAS(run("misscurve help diff").out, "Usage: misscurve diff");
	EXPECT_REFUSAL(run("misscurve xyzzy"), 2, "see misscurve --help");
}

TEST(a_mistyped_option_gets_a_suggestion)
{
	EXPECT_REFUSAL(run("misscurve sim a --cahce=4K"), 2, "did you mean --cache?");
	EXPECT_REFUSAL(run("misscurve sim a -json"), 2, "did you mean --json?");
	EXPECT_REFUSAL(run("misscurve diff a b --fail-over 5"), 2, "did you mean --fail-above?");
	EXPECT_REFUSAL(run("misscurve sim a --xyzzy"), 2, "see misscurve sim --help");
	EXPECT_REFUSAL(run("misscurve sim -o --odd --js -- --name"), 1, "--name: No such file");
}

TEST_HARNESS_MAIN
