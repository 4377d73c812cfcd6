// SPDX-License-Identifier: GPL-2.0
/* Real programs, single-stepped beside the interpreter. All that it knows must agree. */
#include "tests/support/harness.h"
#include "tests/support/oracle.h"
#include "tests/support/tracee.h"

#define EXERCISE "build/tests/workloads/exercise"
#define NO_AVX512 "glibc.cpu.hwcaps=-AVX512F,-AVX512VL,-AVX512BW"
#define WINDOW_CNT 4
#define STEPS_PER_WINDOW 10000
#define MICROSECONDS_BETWEEN_WINDOWS 30000

FIXTURE(program)
{
	struct tracee *tracee;
	struct x86_machine *cpu;
	int agreed_cnt;
	int ref_cnt;
	int wanted_cnt; /* of the agreed instructions, those that the variant is about */
};

FIXTURE_VARIANT(program)
{
	char *argv[6];
	const char *tunables;
	ZydisISAExt extension; /* if set, the program is there to run instructions of it */
};

FIXTURE_VARIANT_ADD(program, libc_avx512){ { EXERCISE }, NULL, ZYDIS_ISA_EXT_AVX512EVEX };
FIXTURE_VARIANT_ADD(program, libc_avx2){ { EXERCISE }, NO_AVX512, ZYDIS_ISA_EXT_AVX2 };
FIXTURE_VARIANT_ADD(program, libc_sse2){ { EXERCISE },
					 NO_AVX512 ",-AVX2,-AVX,-SSE4_2,-SSSE3",
					 ZYDIS_ISA_EXT_SSE2 };
FIXTURE_VARIANT_ADD(program,
		    vectors){ { "build/tests/workloads/vectors" }, NULL, ZYDIS_ISA_EXT_AVX2GATHER };
FIXTURE_VARIANT_ADD(program, xz){ { "xz", "-T1", "-c", "/usr/bin/qemu-system-x86_64" } };
FIXTURE_VARIANT_ADD(program, python){
	{ "/usr/bin/python3", "-c", "d = {}\nwhile 1: d[str(len(d) * 1.5)] = sorted('cache' * 3)" }
};
FIXTURE_VARIANT_ADD(program,
		    sqlite){ { "sqlite3", ":memory:",
			       "with recursive n(i) as (select 1 union all select i + 1 from n)"
			       "select count(distinct printf('%x', i * 7919 % 100003)) from n" } };

FIXTURE_SETUP(program)
{
	if (variant->tunables)
		setenv("GLIBC_TUNABLES", variant->tunables, 1);
	self->tracee = tracee__start(variant->argv);
	self->cpu = interpreter__new(tracee__read_line, self->tracee);
	self->agreed_cnt = self->ref_cnt = self->wanted_cnt = 0;
}

FIXTURE_TEARDOWN(program)
{
	tracee__kill(self->tracee);
	free(self->cpu);
}

static void step_together(struct __test_metadata *_metadata, FIXTURE_DATA(program) * self,
			  ZydisISAExt extension, bool knows_vectors)
{
	struct x86_machine *cpu = self->cpu;
	struct cpu_state before, after = { 0 };
	int end = SAMPLE_END_PAUSE;

	tracee__get(self->tracee, &after);
	for (int i = 0; i < STEPS_PER_WINDOW; i++) {
		struct oracle oracle = { 0 };
		size_t first_new_ref;
		const char *fault;

		before = after;
		tracee__read(self->tracee, before.ip, oracle.code, sizeof(oracle.code));
		ASSERT_TRUE(oracle__decode(&oracle));
		if (end)
			cpu_state__begin_sample(&before, cpu, knows_vectors);
		first_new_ref = cpu->ref_cnt;
		/* The first step may end or restart a system call in which it stopped. */
		end = i ? interpreter__step(cpu) : SAMPLE_END_SYSCALL;
		ASSERT_TRUE(tracee__step(self->tracee));
		tracee__get(self->tracee, &after);
		end = oracle__may_overstep(&oracle) ? SAMPLE_END_UNSUPPORTED : end;
		if (end)
			continue;

		fault = tracee__mismatch(self->tracee, &after, cpu, first_new_ref);
		if (!oracle__agrees(&oracle, &before, &cpu->record.refs[first_new_ref],
				    cpu->ref_cnt - first_new_ref))
			fault = "references";
		ASSERT_EQ(NULL, fault) TH_LOG("%s: %s", oracle__describe(&oracle), fault);
		self->agreed_cnt++;
		self->wanted_cnt += oracle.insn.meta.isa_ext == extension;
		self->ref_cnt += (int)(cpu->ref_cnt - first_new_ref);
	}
}

static bool cpu_has(ZydisISAExt extension)
{
	if (extension == ZYDIS_ISA_EXT_AVX512EVEX)
		return __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
	if (extension == ZYDIS_ISA_EXT_AVX2 || extension == ZYDIS_ISA_EXT_AVX2GATHER)
		return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
	return true;
}

/* The first window is the dynamic linker's. */
TEST_F_TIMEOUT(program, agrees_with_the_cpu, 200)
{
	if (!cpu_has(variant->extension))
		SKIP(return, "this CPU lacks %s", ZydisISAExtGetString(variant->extension));
	for (int window = 0; window < WINDOW_CNT; window++) {
		interpreter_trusts_code = window >= WINDOW_CNT / 2;
		step_together(_metadata, self, variant->extension, window % 2);
		tracee__run(self->tracee, !window && strcmp(variant->argv[0], EXERCISE) == 0
						  ? 0
						  : MICROSECONDS_BETWEEN_WINDOWS);
	}
	/* Giving up is never wrong, so it must be rare. */
	EXPECT_WITHIN(0.98, share(self->agreed_cnt, 1ULL * WINDOW_CNT * STEPS_PER_WINDOW), 1);
	EXPECT_GT(self->ref_cnt, self->agreed_cnt / 10);
	if (variant->extension)
		EXPECT_GT(self->wanted_cnt, 100);
}

TEST_HARNESS_MAIN
