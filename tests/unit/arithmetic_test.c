// SPDX-License-Identifier: GPL-2.0
/*
 * Floating point, text searches and hashes against this CPU. Random bits would seldom be numbers
 * that cancel or texts that match, and a result that is unknown is never wrong. So this draws
 * operands that matter, and wants the results known.
 */
#include <math.h>
#include <sys/mman.h>

#include "bpf/x86/flags.h"
#include "tests/support/harness.h"
#include "tests/support/oracle.h"

#define PAGE 4096
#define TRIAL_CNT 20000
#define OPCODE_RET 0xc3

enum operands {
	DOUBLES,
	SINGLES,
	TEXTS,
};

FIXTURE(insn)
{
	int unused;
};

/* The operands are XMM0 to XMM2, RAX and RDX. With `has_imm`, a random byte follows. */
FIXTURE_VARIANT(insn)
{
	const char *code;
	enum operands operands;
	bool has_imm;
};

#define BOTH(name, code, has_imm)                                             \
	FIXTURE_VARIANT_ADD(insn, name##sd){ "\xf2" code, DOUBLES, has_imm }; \
	FIXTURE_VARIANT_ADD(insn, name##ss)                                   \
	{                                                                     \
		"\xf3" code, SINGLES, has_imm                                 \
	}

BOTH(add, "\x0f\x58\xc1", false);
BOTH(sub, "\x0f\x5c\xc1", false);
BOTH(mul, "\x0f\x59\xc1", false);
BOTH(div, "\x0f\x5e\xc1", false);
BOTH(sqrt, "\x0f\x51\xc1", false);
BOTH(min, "\x0f\x5d\xc1", false);
BOTH(max, "\x0f\x5f\xc1", false);
BOTH(cmp, "\x0f\xc2\xc1", true);
BOTH(resize_, "\x0f\x5a\xc1", false);
BOTH(from_long_, "\x48\x0f\x2a\xc0", false);
BOTH(from_int_, "\x0f\x2a\xc0", false);
BOTH(to_long_, "\x48\x0f\x2d\xc1", false);
BOTH(truncate_to_int_, "\x0f\x2c\xc1", false);
FIXTURE_VARIANT_ADD(insn, ucomisd){ "\x66\x0f\x2e\xc1", DOUBLES };
FIXTURE_VARIANT_ADD(insn, comiss){ "\x0f\x2f\xc1", SINGLES };
FIXTURE_VARIANT_ADD(insn, roundsd){ "\x66\x0f\x3a\x0b\xc1", DOUBLES, true };
FIXTURE_VARIANT_ADD(insn, roundss){ "\x66\x0f\x3a\x0a\xc1", SINGLES, true };
FIXTURE_VARIANT_ADD(insn, vcmpsd){ "\xc5\xf3\xc2\xc2", DOUBLES, true };
FIXTURE_VARIANT_ADD(insn, vfmadd132sd){ "\xc4\xe2\xf1\x99\xc2", DOUBLES };
FIXTURE_VARIANT_ADD(insn, vfmsub213sd){ "\xc4\xe2\xf1\xab\xc2", DOUBLES };
FIXTURE_VARIANT_ADD(insn, vfnmadd231sd){ "\xc4\xe2\xf1\xbd\xc2", DOUBLES };
FIXTURE_VARIANT_ADD(insn, vfnmsub231ss){ "\xc4\xe2\x71\xbf\xc2", SINGLES };
FIXTURE_VARIANT_ADD(insn, pcmpistri){ "\x66\x0f\x3a\x63\xc1", TEXTS, true };
FIXTURE_VARIANT_ADD(insn, pcmpestri){ "\x66\x0f\x3a\x61\xc1", TEXTS, true };
FIXTURE_VARIANT_ADD(insn, aesenc){ "\x66\x0f\x38\xdc\xc1", DOUBLES };
FIXTURE_VARIANT_ADD(insn, crc32){ "\xf2\x48\x0f\x38\xf1\xc2", DOUBLES };
FIXTURE_VARIANT_ADD(insn, pext){ "\xc4\xe2\xfa\xf5\xc2", DOUBLES };
FIXTURE_VARIANT_ADD(insn, pdep){ "\xc4\xe2\xfb\xf5\xc2", DOUBLES };

FIXTURE_SETUP(insn)
{
	if (!__builtin_cpu_supports("fma") || !__builtin_cpu_supports("bmi2"))
		SKIP(return, "this CPU lacks FMA or BMI2");
}

FIXTURE_TEARDOWN(insn)
{
}

static int read_line(void *ctx __attribute__((unused)), __u64 addr, __u8 *bytes)
{
	memcpy(bytes, (void *)addr, X86_LINE_SIZE);
	return SAMPLE_CONTINUES;
}

static double draw_number(uint64_t *seed, double last)
{
	double digits = (double)(int64_t)awkward_value(seed);

	switch (random_below(seed, 6)) {
	case 0:
		return last +
		       ldexp(last, -(int)random_below(seed, 60)) * (double)random_below(seed, 3);
	case 1:
		return (double)random_below(seed, 41) / 4 - 5;
	case 2:
		return random_below(seed, 20) ? digits : NAN;
	default:
		return ldexp(fabs(digits), -(int)random_below(seed, 70));
	}
}

static void draw_operands(struct cpu_state *state, enum operands operands, uint64_t *seed)
{
	double number = 1;

	cpu_state__randomise(state, seed);
	for (int reg = 2; reg >= 0; reg--) {
		number = draw_number(seed, number);
		if (operands == DOUBLES)
			memcpy(state->vectors[reg], &number, sizeof(number));
		if (operands == SINGLES)
			memcpy(state->vectors[reg], &(float){ (float)number }, sizeof(float));
		for (int at = 0; operands == TEXTS && at < 16; at++)
			state->vectors[reg][at] =
				random_below(seed, 8) ? "aab\xff"[random_below(seed, 4)] : 0;
	}
	if (operands == TEXTS) {
		state->regs[REG_AX] = random_below(seed, 24) - 4;
		state->regs[REG_DX] = random_below(seed, 24) - 4;
	}
}

/* The flags go in cleared, and the stack pointer first steps over the red zone. */
static void run_on_cpu(struct cpu_state *state)
{
	__asm__ volatile("movdqu (%[vectors]), %%xmm0\n movdqu 64(%[vectors]), %%xmm1\n"
			 "movdqu 128(%[vectors]), %%xmm2\n"
			 "sub $128, %%rsp\n push $0\n popf\n call *%[code]\n pushf\n pop %[flags]\n"
			 "add $128, %%rsp\n movdqu %%xmm0, (%[vectors])"
			 : "+a"(state->regs[REG_AX]), "+c"(state->regs[REG_CX]),
			   "+d"(state->regs[REG_DX]), [flags] "=&r"(state->eflags)
			 : [vectors] "r"(state->vectors), [code] "r"(state->ip)
			 : "xmm0", "xmm1", "xmm2", "memory");
}

TEST_F(insn, is_known_and_right)
{
	__u8 *code = mmap(NULL, PAGE, PROT_READ | PROT_WRITE | PROT_EXEC,
			  MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	struct x86_machine *cpu = interpreter__new(read_line, NULL);
	size_t len = strlen(variant->code), known_cnt = 0;
	uint64_t seed = 1;

	memcpy(code, variant->code, len);
	for (int i = 0; i < TRIAL_CNT; i++) {
		struct cpu_state state = { .ip = (__u64)code };
		const char *fault;

		code[len] = random_below(&seed, 256);
		code[len + variant->has_imm] = OPCODE_RET;
		draw_operands(&state, variant->operands, &seed);
		state.eflags = 0;
		cpu_state__begin_sample(&state, cpu, true);
		ASSERT_EQ(SAMPLE_CONTINUES, interpreter__step(cpu));
		run_on_cpu(&state);
		state.ip += len + variant->has_imm;

		fault = cpu_state__mismatch(
			&state, cpu, (struct cpu_extent){ .vector_cnt = 1, .vector_size = 16 });
		ASSERT_EQ(NULL, fault) TH_LOG("trial %d: %s", i, fault);
		known_cnt += !(cpu->vectors[0].unknown | cpu->unknown[REG_AX] |
			       cpu->unknown[REG_CX] | cpu->unknown_flags);
	}
	/* NaNs, roots of negative numbers and quotients by zero may be unknown. */
	EXPECT_GT(known_cnt, TRIAL_CNT * 3UL / 4);
	free(cpu);
}

TEST_HARNESS_MAIN
