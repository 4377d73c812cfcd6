// SPDX-License-Identifier: GPL-2.0
/* What a user gets from make install, the library, the Debian package and the bundle. */
#include "tests/support/daemons.h"
#include "tests/support/live.h"

/* The tests' own make must not pass its settings on. */
#define MAKE "env -u MAKEFLAGS -u MAKELEVEL make -s "
#define PKG_CONFIG "PKG_CONFIG_PATH=$T/usr/lib/pkgconfig pkg-config"

PLAIN_FIXTURE(installed, scratch_dir());

/*
 * Builds the program of docs/library.md against the library under $T/usr, and runs it. Two of its
 * three lines fit into its cache, so each of its six reads misses.
 */
static struct job run_the_manuals_program(const char *compiler, const char *emulator)
{
	return run("sed -n '/^```c$/,/^```$/{/```/!p}' docs/library.md >$T/a.c && cd $T &&"
		   "%s -Wall -Werror a.c $(" PKG_CONFIG " --cflags --libs misscurve) && %s ./a.out",
		   compiler, emulator);
}

TEST_F_TIMEOUT(installed, the_library_links_and_uninstall_leaves_nothing, 200)
{
	struct job job;

	ASSERT_SUCCESS(run(MAKE "install PREFIX=$T/usr"));
	job = run_the_manuals_program("cc", "");
	ASSERT_SUCCESS(job);
	EXPECT_STREQ("6 misses\n", job.out);
	job = run("nm -g --defined-only $T/usr/lib/libmisscurve.a");
	EXPECT_HAS(job.out, "simulator__new");
	EXPECT_LACKS(job.out, "line_map");
	EXPECT_STREQ(VERSION "\n", run(PKG_CONFIG " --modversion misscurve").out);
	EXPECT_STREQ("misscurve " VERSION "\n", run("$T/usr/bin/misscurve --version").out);
	EXPECT_HAS(run("cat $T/usr/share/doc/misscurve/LICENSE").out, "Version 2, June 1991");

	job = run("MANWIDTH=80 man --warnings -l $T/usr/share/man/man1/misscurve.1");
	EXPECT_STREQ("", job.err);
	EXPECT_HAS(job.out, "--fail-above=PERCENT");
	ASSERT_SUCCESS(run(MAKE "uninstall PREFIX=$T/usr"));
	EXPECT_STREQ("", run("find $T/usr -type f -o -name '*misscurve*'").out);
}

/* The macro renames one of the library's private functions, which shows that it was passed on. */
TEST_F_TIMEOUT(installed, the_library_builds_alone_for_arm64_with_cppflags, 300)
{
	struct job job;

	ASSERT_SUCCESS(run(MAKE
			   "install-library obj=$T/build PREFIX=$T/usr CC=aarch64-linux-gnu-gcc"
			   " CLANG=/nonexistent BPFTOOL=/nonexistent EXTRA_CFLAGS=-Werror"
			   " CPPFLAGS=-Dline_map__reserve=renamed_by_cppflags"));
	EXPECT_HAS(run("aarch64-linux-gnu-nm $T/usr/lib/libmisscurve.a").out,
		   "renamed_by_cppflags");
	job = run_the_manuals_program("aarch64-linux-gnu-gcc -static", "qemu-aarch64");
	ASSERT_SUCCESS(job);
	EXPECT_STREQ("6 misses\n", job.out);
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

/*
 * A server with nothing installed: a root folder with only the bundle, a static shell and a static
 * workload. Its mounts are in a namespace of their own, and end with the command.
 */
#define BARE_ROOT "$T/root"
#define ON_BARE_SERVER                                                                                  \
	ALONE " --net sh -c 'busybox ip link set lo up && cd " BARE_ROOT " &&"                          \
	      " mount -t proc none proc && mount -t sysfs -o ro none sys && mount -t tmpfs none dev &&" \
	      " cp -a /dev/null /dev/urandom dev &&"                                                    \
	      " exec env -i PATH=/bin:/opt/mc/bin TERM=$TERM $(command -v chroot) . sh -ec \"$0\"' "
#define START_CONFLICT "workload conflict >/dev/null & sleep 0.3; "

static struct job make_bare_server(void)
{
	return run(MAKE "bundle && top=$PWD && mkdir " BARE_ROOT " && cd " BARE_ROOT " &&"
			" mkdir -p bin dev opt/mc proc sys tmp && cp $(command -v busybox) bin &&"
			" ln -s busybox bin/sh && ln -s busybox bin/sleep &&"
			" cp $top/" WORKLOAD_DIR "/workload-static bin/workload &&"
			" tar -xf $top/build/misscurve-" VERSION
			"-x86_64.tar.gz -C opt/mc --strip-components=1");
}

static struct job on_bare_server(const char *commands)
{
	return run(ON_BARE_SERVER "'%s'", commands);
}

static double first_ratio(struct job job)
{
	if (job.status)
		fputs(job.err, stderr);
	return job.status ? NAN : ratio_of(cache_in(last_json(job.out), 0));
}

PLAIN_FIXTURE(bundle, SKIP_WITHOUT_TRACER(); SKIP_WITHOUT_NAMESPACES(); scratch_dir();
	      ASSERT_SUCCESS(make_bare_server()));

/* Every reference of the workload misses in a 32K:8 cache. */
TEST_F_TIMEOUT(bundle, has_all_that_each_command_needs, 300)
{
	struct job job;

	ASSERT_SUCCESS(on_bare_server("misscurve doctor"));
	EXPECT_NEAR(
		1,
		first_ratio(on_bare_server(
			START_CONFLICT
			"misscurve attach $! --duration 2s --cache 32K:8 --json --record /tmp/a.mcr")),
		0.01);
	EXPECT_NEAR(1, first_ratio(on_bare_server("misscurve sim /tmp/a.mcr --cache 32K:8 --json")),
		    0.01);
	EXPECT_NEAR(1,
		    first_ratio(on_bare_server(
			    START_CONFLICT
			    "misscurve attach $! --exact --duration 1s --cache 32K:8 --json")),
		    0.01);
	EXPECT_HAS(on_bare_server(
			   "misscurve report /tmp/a.mcr -o /tmp/a.html; busybox cat /tmp/a.html")
			   .out,
		   "<html");
	EXPECT_HAS(on_bare_server("misscurve diff /tmp/a.mcr /tmp/a.mcr --cache 32K:8").out,
		   "32K:8");

	/* Names come from a helper process, which the program starts through /proc/self/exe. */
	run("cc -O2 -g -static tests/workloads/matrix.c -o " BARE_ROOT "/bin/matrix");
	job = on_bare_server("misscurve run --by line --cache 32K:8 -- matrix rows 64");
	EXPECT_HAS(job.err, "matrix.c:");
	job = on_bare_server("misscurve run -o /dev/null -- busybox env");
	EXPECT_STREQ(on_bare_server("busybox env; :").out, job.out);

	/* The C library loads its converters and locales from files. */
	run("printf '0 40\\n1 80\\n' | iconv -t UTF-16 | xz >" BARE_ROOT "/tmp/a.din.xz");
	EXPECT_STREQ("0 40\n1 80\n",
		     on_bare_server("misscurve convert /tmp/a.din.xz --to din").out);
	job = run("TERM=xterm script -qec \"$(cat <<'END'\n" ON_BARE_SERVER "'" START_CONFLICT
		  "LANG=en_US.UTF-8 misscurve attach $! --duration 2s'\nEND\n)\" /dev/null");
	EXPECT_HAS(job.out, "┤");
}

/* top needs a description of the terminal, and asks the daemon over HTTP. */
TEST_F_TIMEOUT(bundle, serves_and_shows_top, 300)
{
	struct job top = start(
		"mkfifo $T/keys; TERM=xterm exec script -qefc \"$(cat <<'END'\n" ON_BARE_SERVER
		"'" START_CONFLICT
		"misscurve daemon --comm workload --overhead 20%% --window 1200ms --store /tmp/store 2>/tmp/log &"
		" until busybox grep -q 9743 /tmp/log; do kill -0 $!; sleep 0.1; done;"
		" misscurve top 127.0.0.1:9743'\nEND\n)\" /dev/null <>$T/keys");

	EXPECT_TRUE(await_output(&top, "workload"));
	run("echo q 1<>$T/keys");
	top = finish(top);
	EXPECT_EQ(0, top.status) TH_LOG("%s%s", top.out, top.err);
}

TEST_F_TIMEOUT(bundle, takes_capabilities_only_where_root_alone_can_write, 300)
{
	static const char as_nobody[] =
		"setpriv --reuid nobody --regid nogroup --clear-groups " BARE_ROOT
		"/opt/mc/bin/misscurve";

	if (!run("findmnt -no OPTIONS -T $T | grep nosuid").status)
		SKIP(return, "the file system of /tmp ignores capabilities");
	ASSERT_SUCCESS(run(
		"chgrp nogroup $T && chmod 710 $T && setcap cap_bpf,cap_perfmon,cap_sys_admin+ep " BARE_ROOT
		"/opt/mc/bin/misscurve"));
	EXPECT_NEAR(1,
		    first_ratio(run("%s attach %d --duration 1s --cache 32K:8 --json", as_nobody,
				    start_workload("conflict"))),
		    0.01);
	EXPECT_REFUSAL(run("chown nobody " BARE_ROOT "/opt; %s --version", as_nobody), 1,
		       "writable by root alone");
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
	EXPECT_STREQ("--fail-above\n", completions("diff --fail-a"));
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
