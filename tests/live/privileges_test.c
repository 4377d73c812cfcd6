// SPDX-License-Identifier: GPL-2.0
/* What stands in the way is named, and the advice fits it. */
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#include "tests/support/daemons.h"
#include "tests/support/live.h"

#define ANOTHER_USER "--reuid 65534 --regid 65534 --clear-groups"
#define AS_NOBODY "setpriv " ANOTHER_USER
#define TWO_CAPABILITIES " --inh-caps +bpf,+perfmon --ambient-caps +bpf,+perfmon"

#define SKIP_WITHOUT_CONTAINERS()                                                            \
	do {                                                                                 \
		SKIP_WITHOUT_NAMESPACES();                                                   \
		if (host__examine().perf_paranoia > 2)                                       \
			SKIP(return, "kernel.perf_event_paranoid may shut out CAP_PERFMON"); \
	} while (0)

/* Anyone can run the copy, wherever the tree is. */
static struct job attach_under(const char *wrapper)
{
	scratch_dir();
	return run("chmod a+rx $T; cp " PROGRAM_DIR "/misscurve $T; %s $T/misscurve attach %d"
		   " --duration 300ms --json",
		   wrapper, start_workload("uniform 64"));
}

TEST(a_user_is_told_to_use_sudo)
{
	const struct host host = host__examine();

	if (host.is_root)
		SKIP_WITHOUT_NAMESPACES();
	else if (host.in_user_namespace || !host.has_btf || !host__obstacle(&host))
		SKIP(return, "sudo is not what this user lacks");
	EXPECT_REFUSAL(attach_under(geteuid() ? "" : AS_NOBODY), 1, "sudo");
}

TEST(root_in_a_container_is_not)
{
	struct job job;

	SKIP_WITHOUT_NAMESPACES();
	job = attach_under("setpriv --bounding-set -all --inh-caps -all");
	EXPECT_REFUSAL(job, 1, "lacks CAP_BPF or CAP_PERFMON");
	EXPECT_LACKS(job.err, "sudo");
}

TEST(root_in_a_user_namespace_is_not)
{
	SKIP_WITHOUT_NAMESPACES();
	if (run("unshare --map-root-user true").status)
		SKIP(return, "this kernel makes no user namespaces");
	EXPECT_REFUSAL(attach_under("unshare --map-root-user"), 1, "user namespace");
}

TEST(two_capabilities_are_enough)
{
	struct job job;

	SKIP_WITHOUT_CONTAINERS();
	job = attach_under(AS_NOBODY TWO_CAPABILITIES);
	EXPECT_GT(number_in(last_json(job.out), "refs"), 0.0) TH_LOG("%s", job.err);
}

/* Only the file says 3, as on a kernel that lacks Debian's rule. kernels_test has the rule. */
TEST(paranoia_is_not_blamed_where_perf_events_open)
{
	struct job job;

	SKIP_WITHOUT_CONTAINERS();
	job = attach_under("echo 3 >$T/level; unshare --mount sh -c 'mount --bind $T/level"
			   " /proc/sys/kernel/perf_event_paranoid && exec \"$@\"' - " AS_NOBODY
				   TWO_CAPABILITIES);
	EXPECT_GT(number_in(last_json(job.out), "refs"), 0.0) TH_LOG("%s", job.err);
}

TEST(doctor_survives_a_limit_on_the_size_of_files)
{
	struct job job;

	scratch_dir();
	job = run("(ulimit -f 0; misscurve doctor 2>&1 >$T/out; echo status $?) | cat");
	EXPECT_HAS(job.out, "cannot write to standard output: File too large");
	EXPECT_HAS(job.out, "status 1\n");
}

/* The kernel gives an old version to a process with this personality. */
TEST(an_old_kernel_is_told_what_it_lacks)
{
	EXPECT_REFUSAL(attach_under("setarch --uname-2.6"), 1, "no maple tree");
}

TEST(no_btf)
{
	SKIP_WITHOUT_NAMESPACES();
	EXPECT_REFUSAL(attach_under("unshare --mount sh -c 'mount -t tmpfs none /sys/kernel/btf;"
				    " exec \"$@\"' -"),
		       1, "CONFIG_DEBUG_INFO_BTF");
}

TEST(a_seccomp_filter)
{
	struct sock_filter no_bpf[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_bpf, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
	};
	const struct sock_fprog filter = { ARRAY_SIZE(no_bpf), no_bpf };

	SKIP_WITHOUT_NAMESPACES();
	ASSERT_EQ(0, prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter));
	EXPECT_REFUSAL(attach_under(""), 1, "seccomp");
	/* Nor does a command run unprofiled. */
	EXPECT_REFUSAL(run("misscurve run --sample -- echo ran"), 1, "seccomp");
}

/* Root, with its own PIDs, mounts and network, and only those capabilities. */
static struct job in_container(const char *capabilities, const char *target_prefix,
			       const char *options)
{
	return run(
		"cp " WORKLOAD_DIR "/culprit $T; chmod a+rx $T; " ALONE " --net sh -c '"
		"setpriv --bounding-set -all %s $T/culprit global 0 >/dev/null & sleep 0.2;"
		"setpriv --bounding-set -all,%s misscurve attach $! --json --duration 700ms --cache 32K:8 %s'",
		target_prefix, capabilities, options);
}

#define SAMPLING "+bpf,+perfmon"
#define TRACING SAMPLING ",+sys_ptrace,+checkpoint_restore"

PLAIN_FIXTURE(container, SKIP_WITHOUT_CONTAINERS(); scratch_dir());

TEST_F_TIMEOUT(container, sampling_needs_just_the_documented_capabilities, 120)
{
	struct job job;

	EXPECT_REFUSAL(in_container("+bpf", "", ""), 1, "CAP_PERFMON");
	EXPECT_REFUSAL(in_container("+perfmon", "", ""), 1, "CAP_BPF");
	EXPECT_HAS(in_container(SAMPLING, "", "--by line").out, "read_widely");

	job = in_container(SAMPLING, ANOTHER_USER, "--by line");
	EXPECT_GT(number_in(last_json(job.out), "refs"), 0.0);
	EXPECT_HAS(in_container(SAMPLING ",+sys_ptrace", ANOTHER_USER, "--by line").out,
		   "read_widely");
}

TEST_F_TIMEOUT(container, tracing_needs_just_the_documented_capabilities, 120)
{
	struct job job;

	EXPECT_REFUSAL(in_container(SAMPLING ",+sys_ptrace", "", "--exact"), 1,
		       "CAP_CHECKPOINT_RESTORE");
	EXPECT_REFUSAL(in_container(SAMPLING ",+checkpoint_restore", "", "--exact"), 1,
		       "CAP_SYS_PTRACE");
	job = in_container(TRACING, "", "--exact --by line");
	EXPECT_HAS(job.out, "read_widely");
	EXPECT_STREQ("", job.err);
	EXPECT_REFUSAL(in_container(TRACING, ANOTHER_USER, "--exact"), 1, "CAP_DAC_READ_SEARCH");
	job = in_container(TRACING ",+dac_read_search", ANOTHER_USER, "--exact --by line");
	EXPECT_HAS(job.out, "read_widely");
	EXPECT_STREQ("", job.err);
}

TEST_HARNESS_MAIN
