// SPDX-License-Identifier: GPL-2.0
/* The opcode tables against Zydis, over all encodings, whether or not this CPU has them. */
#include "bpf/x86/flags.h"
#include "tests/support/harness.h"
#include "tests/support/oracle.h"

#define CODE_ADDRESS 0x7f1234560000ULL
#define DRAW_CNT 1500000
#define MAX_COMPLAINTS 30

static int read_line(void *ctx, __u64 addr, __u8 *bytes)
{
	const struct oracle *oracle = ctx;

	memset(bytes, 1, X86_LINE_SIZE);
	if (addr == CODE_ADDRESS)
		memcpy(bytes, oracle->code, sizeof(oracle->code));
	return SAMPLE_CONTINUES;
}

static bool is_forgotten(const struct x86_machine *cpu, const ZydisDecodedOperand *operand)
{
	ZydisRegister reg = operand->reg.value;
	int number = (__u8)ZydisRegisterGetId(reg);

	if (gpr_of(reg) >= 0)
		return cpu->unknown[gpr_of(reg)] == ALL_UNKNOWN;
	switch (ZydisRegisterGetClass(reg)) {
	case ZYDIS_REGCLASS_MASK:
		return cpu->unknown[REG_K0 + number] == ALL_UNKNOWN;
	case ZYDIS_REGCLASS_MMX:
		return cpu->vectors[REG_MM0 - REG_V0 + number].unknown == ~0ULL;
	case ZYDIS_REGCLASS_XMM:
	case ZYDIS_REGCLASS_YMM:
	case ZYDIS_REGCLASS_ZMM:
		return cpu->vectors[number].unknown == ~0ULL;
	default:
		return true;
	}
}

static bool are_results_forgotten(const struct oracle *oracle, const struct x86_machine *cpu)
{
	const ZydisAccessedFlags *flags = oracle->insn.cpu_flags;

	for (int i = 0; i < oracle->insn.operand_count; i++) {
		const ZydisDecodedOperand *operand = &oracle->operands[i];

		if (operand->type == ZYDIS_OPERAND_TYPE_REGISTER &&
		    operand->actions & ZYDIS_OPERAND_ACTION_MASK_WRITE &&
		    !is_forgotten(cpu, operand))
			return false;
	}
	return !(flags_from_eflags(flags->modified | flags->set_0 | flags->set_1 |
				   flags->undefined) &
		 ~cpu->unknown_flags);
}

static const char *complaint(const struct oracle *oracle, const struct x86_insn *insn,
			     const struct cpu_state *state, struct x86_machine *cpu)
{
	if (insn->len != oracle->insn.length)
		return "length";
	cpu_state__begin_sample(state, cpu, true);
	if (interpreter__step(cpu))
		return insn->op == OP_SYSCALL || insn->op == OP_DIV ? NULL : "the sample ended";
	if (!oracle__agrees(oracle, state, cpu->record.refs, cpu->ref_cnt))
		return "references";
	if ((insn->op == OP_OPAQUE || insn->op == OP_NOP) && !are_results_forgotten(oracle, cpu))
		return "a result is still claimed to be known";
	return NULL;
}

TEST(lengths_references_and_results)
{
	static bool has_complained[ZYDIS_MNEMONIC_MAX_VALUE + 1];
	struct cpu_state state = { .ip = CODE_ADDRESS, .fs_base = 1 << 20, .gs_base = 1 << 24 };
	struct oracle oracle;
	struct x86_machine *cpu = interpreter__new(read_line, &oracle);
	int complaint_cnt = 0, supported_cnt = 0;
	uint64_t seed = 1;

	for (int i = 0; i < DRAW_CNT && complaint_cnt < MAX_COMPLAINTS; i++) {
		struct x86_insn insn;
		const char *fault;

		if (i % 64 == 0)
			cpu_state__randomise(&state, &seed);
		oracle__draw(&oracle, &seed);
		insn = interpreter__decode(oracle.code, sizeof(oracle.code), state.ip);
		if (insn.op == OP_UNSUPPORTED)
			continue;
		supported_cnt++;
		fault = complaint(&oracle, &insn, &state, cpu);
		if (fault && !has_complained[oracle.insn.mnemonic]) {
			TH_LOG("%s: %s", oracle__describe(&oracle), fault);
			has_complained[oracle.insn.mnemonic] = true;
			complaint_cnt++;
		}
	}
	EXPECT_EQ(0, complaint_cnt);
	EXPECT_GT(supported_cnt, DRAW_CNT * 3 / 4);
	free(cpu);
}

/* Under the sanitizers, this shows that no bytes can lead it out of its arrays. */
TEST(any_bytes_decode_to_a_sane_length)
{
	uint64_t seed = 2;

	for (int i = 0; i < DRAW_CNT; i++) {
		const uint64_t code[2] = { awkward_value(&seed), next_random(&seed) };
		struct x86_insn insn = interpreter__decode((const __u8 *)code, sizeof(code), 0);

		ASSERT_TRUE(insn.op == OP_UNSUPPORTED ||
			    (insn.len >= 1 && insn.len <= X86_MAX_LEN));
	}
}

TEST_HARNESS_MAIN
