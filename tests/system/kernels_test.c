// SPDX-License-Identifier: GPL-2.0
/* Debian's kernels under QEMU: their verifiers and structures differ. Needs no root. */
#include "tests/support/live.h"

FIXTURE(kernel)
{
	int unused;
};

FIXTURE_VARIANT(kernel)
{
	const char *version;
};

FIXTURE_VARIANT_ADD(kernel, linux_6_1){ "6.1" };
FIXTURE_VARIANT_ADD(kernel, linux_6_12){ "6.12" };

FIXTURE_SETUP(kernel)
{
}

FIXTURE_TEARDOWN(kernel)
{
}

static struct job in_guest(const char *version, const char *commands)
{
	return run("tools/boot.sh build/kernels/%s '%s' " PROGRAM_DIR "/misscurve " WORKLOAD_DIR
		   "/workload " WORKLOAD_DIR "/spin32 " WORKLOAD_DIR "/hazards",
		   version, commands);
}

/* An emulated CPU is slow, so the probe gets more time. */
#define ATTACH                                                                            \
	"sleep 1; misscurve attach $! --json --duration 3s --interval 1m --max-pause 5ms" \
	" --overhead 30% --cache 32K:8 --cache 32K; kill $!\n"

TEST_F_TIMEOUT(kernel, gives_curves_and_spares_devices, 240)
{
	struct job job = in_guest(variant->version, "workload conflict >/dev/null &\n" ATTACH
						    "workload device >/dev/null &\n" ATTACH
						    "workload mappings 5000 >/dev/null &\n" ATTACH
						    "misscurve run --sample --json -o - -- true");
	json_t *results = json_lines(job.out), *conflict = json_array_get(results, 0);
	json_t *device_ends = json_object_get(json_array_get(results, 1), "run_ends");
	json_t *mappings_ends = json_object_get(json_array_get(results, 2), "run_ends");

	ASSERT_EQ(0, job.status) TH_LOG("%s%s", job.out, job.err);
	EXPECT_NEAR(1, ratio_of(cache_in(conflict, 0)), 0.05);
	EXPECT_NEAR(0, ratio_of(cache_in(conflict, 1)), 0.05);
	EXPECT_GT(number_in(device_ends, "device_memory"), 0.0);
	EXPECT_GT(number_in(mappings_ends, "pause_limit"), 0.0);
	EXPECT_EQ(0.0, number_in(mappings_ends, "unreadable_page"));
	EXPECT_STREQ("true", text_in(last_json(job.out), "comm"));
}

TEST_F_TIMEOUT(kernel, traces_exactly_and_in_bursts, 240)
{
	struct job job = in_guest(
		variant->version,
		"workload conflict >/dev/null & sleep 1\n"
		"look() { misscurve attach $! --exact --json --interval 1m --cache 32K:8 $*; }\n"
		"look --duration 1s; look --duration 3s --overhead 50%; kill $!\n"
		"misscurve run --cache 32K -o /dev/null -- hazards faults,jit,waits 2 | grep -q ok");
	json_t *results = json_lines(job.out);

	ASSERT_EQ(0, job.status) TH_LOG("%s%s", job.out, job.err);
	EXPECT_NEAR(1, ratio_of(cache_in(json_array_get(results, 0), 0)), 0.01);
	EXPECT_STREQ("burst", text_in(json_array_get(results, 1), "mode"));
	EXPECT_GT(number_in(json_array_get(results, 1), "runs"), 0.0);
}

/* Only a guest has a kernel thread to aim at, can be locked down, and surely runs 32-bit code. */
TEST_F_TIMEOUT(kernel, refuses_kernel_threads_32_bit_processes_and_lockdown, 240)
{
	struct job job =
		in_guest(variant->version,
			 "misscurve attach 2; echo kernel thread $?\n"
			 "spin32 & sleep 1; misscurve attach $!; echo 32 bits $?; kill $!\n"
			 "misscurve run --sample -- timeout 2 spin32\n"
			 "misscurve run --cache 32K -o /dev/null -- timeout 2 spin32\n"
			 "mount -t securityfs none /sys/kernel/security\n"
			 "echo confidentiality >/sys/kernel/security/lockdown\n"
			 "misscurve attach $$");

	EXPECT_HAS(job.out, "2 (kthreadd) is a kernel thread");
	EXPECT_HAS(job.out, "kernel thread 1");
	EXPECT_HAS(job.out, "(spin32) is a 32-bit process");
	EXPECT_HAS(job.out, "32 bits 1");
	EXPECT_HAS(job.out, "runs 32-bit code, which cannot be profiled");
	EXPECT_HAS(job.out, "(spin32): it runs 32-bit code\n");
	EXPECT_HAS(job.out, "lockdown=integrity");
	EXPECT_EQ(1, job.status);
}

TEST_HARNESS_MAIN
