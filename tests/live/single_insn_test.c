// SPDX-License-Identifier: GPL-2.0
/*
 * Random instructions, from random states, on the interpreter and on the real CPU. In half of the
 * trials some of the interpreter's inputs are unknown, and are made wrong to prove it.
 */
#include <sys/mman.h>

#include "bpf/x86/flags.h"
#include "tests/support/harness.h"
#include "tests/support/oracle.h"
#include "tests/support/tracee.h"

#define PAGE 4096
#define MAX_COMPLAINTS 30

struct bench {
	struct tracee *tracee;
	struct x86_machine *cpu;
	__u8 *code; /* both pages are shared with the tracee */
	__u8 *data;
	struct cpu_state state;
	struct oracle oracle;
	uint64_t seed;
	bool wants_quick;
	bool wants_evex;
	int compared_cnt;
	int trials_of[ZYDIS_MNEMONIC_MAX_VALUE + 1];
};

static int read_line(void *ctx, __u64 addr, __u8 *bytes)
{
	const struct bench *bench = ctx;

	if (addr - (__u64)bench->code >= PAGE && addr - (__u64)bench->data >= PAGE)
		return SAMPLE_END_UNREADABLE;
	memcpy(bytes, (void *)addr, X86_LINE_SIZE);
	return SAMPLE_CONTINUES;
}

static __u8 *map_shared(void)
{
	return mmap(NULL, PAGE, PROT_READ | PROT_WRITE | PROT_EXEC,
		    MAP_SHARED | MAP_ANONYMOUS | MAP_32BIT, -1, 0);
}

static void spoil(void *bytes, int size, __u64 unknown, uint64_t *seed)
{
	for (int i = 0; i < size; i++)
		((__u8 *)bytes)[i] ^= unknown >> i & 1 ? random_below(seed, 256) : 0;
}

static __u64 some_bytes(uint64_t *seed)
{
	return random_below(seed, 4) ? 0 : awkward_value(seed);
}

static void forget_some(struct x86_machine *cpu, uint64_t *seed)
{
	cpu->unknown_flags = some_bytes(seed) & FLAGS_ALL;
	cpu->flags ^= next_random(seed) >> 32 & cpu->unknown_flags;
	for (int i = 0; i < REG_K0 + X86_MASK_CNT; i++) {
		cpu->unknown[i] = some_bytes(seed);
		spoil(&cpu->regs[i], 8, cpu->unknown[i], seed);
	}
	for (int i = 0; i < X86_VEC_CNT + X86_MMX_CNT; i++) {
		cpu->vectors[i].unknown = some_bytes(seed);
		spoil(cpu->vectors[i].bytes, X86_VEC_SIZE, cpu->vectors[i].unknown, seed);
	}
}

/* Returns false if the instruction cannot be tried. */
static bool set_up(struct bench *bench)
{
	struct x86_insn insn;

	oracle__draw(&bench->oracle, &bench->seed);
	insn = interpreter__decode(bench->oracle.code, X86_MAX_LEN, 0);
	if (insn.op <= OP_SYSCALL || oracle__may_overstep(&bench->oracle))
		return false;
	if ((bench->oracle.insn.encoding == ZYDIS_INSTRUCTION_ENCODING_EVEX) != bench->wants_evex)
		return false;
	if (bench->wants_quick && (!insn.quick.op || insn.quick.op == QUICK_FORGET))
		return false;
	/* A mnemonic with few encodings, such as a gather's, should get its share of trials too. */
	if (!bench->wants_quick &&
	    bench->trials_of[bench->oracle.insn.mnemonic] > bench->compared_cnt / 1000 &&
	    random_below(&bench->seed, 16))
		return false;
	/* What is not modelled has little to get wrong, and would take most of the trials. */
	if (insn.op == OP_OPAQUE && random_below(&bench->seed, 8))
		return false;

	cpu_state__randomise(&bench->state, &bench->seed);
	bench->state.ip = (__u64)bench->code + random_below(&bench->seed, 128);
	if (!oracle__aim(&bench->oracle, &bench->state, bench->data, &bench->seed))
		return false;
	memcpy((void *)bench->state.ip, bench->oracle.code, X86_MAX_LEN);
	for (int at = 1024; at < 1024 + 320; at += 8)
		put_word(&bench->data[at], awkward_value(&bench->seed));

	cpu_state__begin_sample(&bench->state, bench->cpu, true);
	if (random_below(&bench->seed, 2))
		forget_some(bench->cpu, &bench->seed);
	bench->cpu->forgets_moves = random_below(&bench->seed, 2);
	bench->cpu->idle_vector_ops = random_below(&bench->seed, 8) ? 0 : UINT16_MAX;
	if (random_below(&bench->seed, 2))
		interpreter__warm(bench->cpu, (__u64)bench->data + 1024, 320);
	return true;
}

FIXTURE(cpu)
{
	struct bench bench;
};

FIXTURE_VARIANT(cpu)
{
	bool is_evex;
	int trial_cnt;
};

FIXTURE_VARIANT_ADD(cpu, up_to_avx2){ false, 120000 };
FIXTURE_VARIANT_ADD(cpu, avx512){ true, 40000 };

FIXTURE_SETUP(cpu)
{
	struct bench *bench = &self->bench;

	*bench = (struct bench){ .code = map_shared(), .data = map_shared(), .seed = 1 };
	bench->tracee = tracee__start(NULL);
	bench->cpu = interpreter__new(read_line, bench);
	tracee__get(bench->tracee, &bench->state);
}

FIXTURE_TEARDOWN(cpu)
{
	tracee__kill(self->bench.tracee);
	free(self->bench.cpu);
}

/* Of each family of vector instructions. To agree by knowing nothing would prove nothing. */
static const char *const modelled_up_to_avx2[] = {
	"paddsw",     "vpsubsb",    "pavgb",	 "vpsadbw",    "vpabsw",      "psignd",
	"vpmaxsb",    "vpmaddwd",   "pmaddubsw", "vpmulhrsw",  "pmulhuw",     "vpmuldq",
	"phaddw",     "vphsubsw",   "packsswb",	 "vpackusdw",  "vpmovsxbd",   "phminposuw",
	"psraw",      "vpsllvq",    "vpsravd",	 "pshufw",     "pshufb",      "vpalignr",
	"punpcklbw",  "vpermd",	    "vpermilpd", "vpblendw",   "vpblendvb",   "blendvps",
	"insertps",   "movshdup",   "movq2dq",	 "vaddpd",     "mulps",	      "vdivps",
	"sqrtpd",     "vmaxpd",	    "vcmpps",	 "vroundpd",   "vfmadd231pd", "vfnmsub132ps",
	"cvtdq2ps",   "vcvttpd2dq", "vcvtps2pd", "vpgatherdd", "vpgatherqd",  "vgatherdpd",
	"vgatherqpd", NULL,
};
static const char *const modelled_in_avx512[] = { "vmovdqu8", "vpternlogd", "vpminub", NULL };

static bool is_result_known(const struct bench *bench)
{
	const struct x86_insn insn = interpreter__decode(bench->oracle.code, X86_MAX_LEN, 0);

	return insn.dst >= REG_V0 &&
	       !(vector_at(bench->cpu, insn.dst)->unknown & low_bits(insn.vec_size));
}

static bool includes(const bool *mnemonics, const char *name)
{
	for (int i = 0; i <= ZYDIS_MNEMONIC_MAX_VALUE; i++) {
		if (mnemonics[i] && strcmp(ZydisMnemonicGetString(i), name) == 0)
			return true;
	}
	return false;
}

TEST_F_TIMEOUT(cpu, agrees_on_every_known_value, 200)
{
	static bool has_complained[ZYDIS_MNEMONIC_MAX_VALUE + 1];
	static bool was_known[ZYDIS_MNEMONIC_MAX_VALUE + 1];
	const char *const *modelled = variant->is_evex ? modelled_in_avx512 : modelled_up_to_avx2;
	struct bench *bench = &self->bench;
	int complaint_cnt = 0;
	struct cpu_state after;

	if (variant->is_evex ? !__builtin_cpu_supports("avx512bw")
			     : !__builtin_cpu_supports("avx2"))
		SKIP(return, "this CPU lacks those instructions");
	bench->wants_evex = variant->is_evex;
	for (int i = 0; i < variant->trial_cnt && complaint_cnt < MAX_COMPLAINTS; i++) {
		const char *fault;

		/* The commonest instructions are a small part of all encodings. */
		bench->wants_quick = !variant->is_evex && i % 4 == 0;
		while (!set_up(bench) || interpreter__step(bench->cpu))
			;
		tracee__set(bench->tracee, &bench->state);
		if (!tracee__step(bench->tracee))
			continue;
		tracee__get(bench->tracee, &after);
		bench->compared_cnt++;
		bench->trials_of[bench->oracle.insn.mnemonic]++;
		was_known[bench->oracle.insn.mnemonic] |= is_result_known(bench);

		fault = tracee__mismatch(bench->tracee, &after, bench->cpu, 0);
		if (!oracle__agrees(&bench->oracle, &bench->state, bench->cpu->record.refs,
				    bench->cpu->ref_cnt))
			fault = "references";
		if (fault && !has_complained[bench->oracle.insn.mnemonic]) {
			TH_LOG("%s: %s", oracle__describe(&bench->oracle), fault);
			has_complained[bench->oracle.insn.mnemonic] = true;
			complaint_cnt++;
		}
	}
	EXPECT_EQ(0, complaint_cnt);
	EXPECT_GT(bench->compared_cnt, variant->trial_cnt / 2);
	for (; *modelled; modelled++) {
		EXPECT_TRUE(includes(was_known, *modelled))
		TH_LOG("no known result of %s", *modelled);
	}
	TH_LOG("%d instructions compared", bench->compared_cnt);
}

TEST_HARNESS_MAIN
