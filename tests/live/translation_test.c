// SPDX-License-Identifier: GPL-2.0
/*
 * Random instructions, from random states, in their own place and translated, on the real CPU. The
 * translation is stopped after each of its steps, as a signal could stop it. What is recovered
 * there has to be the state before the instruction, or the state after it. Some are then
 * translated for a short log too, which must have the same addresses and sizes.
 */
#include <sys/mman.h>

#include "sim/reduce/prefilter.h"
#include "tests/support/harness.h"
#include "tests/support/oracle.h"
#include "tests/support/tracee.h"
#include "user/exact/code/code_cache.h"

#define TRIAL_CNT 8000
#define TRIALS_PER_SHORT_LOG 5
#define MAX_STEPS 400
#define MAX_COMPLAINTS 20
#define DATA_SIZE (4 * REGION_PAGE)
/* Carry, parity, adjust, zero, sign, direction and overflow. */
#define VISIBLE_FLAGS 0xcd5

struct outcome {
	struct cpu_state state;
	__u8 data[DATA_SIZE];
};

struct bench {
	struct tracee *tracee;
	struct code_cache *cache; /* one of the next two, which take turns in the region */
	struct code_cache *long_cache;
	struct code_cache *short_cache;
	__u8 *code; /* these three are shared with the tracee */
	__u8 *data;
	__u8 *region;
	struct slot *slot;
	struct oracle oracle;
	struct outcome before, after;
	struct sample_ref refs[BLOCK_MAX_REFS]; /* of the latest long log */
	size_t ref_cnt;
	uint64_t seed;
};

static __u8 *map_shared(size_t size, int flags)
{
	return mmap(NULL, size, PROT_READ | PROT_WRITE | PROT_EXEC,
		    MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE | flags, -1, 0);
}

static bool read_one_insn(void *ctx, struct source_code *source)
{
	struct bench *bench = ctx;

	source->len = bench->oracle.insn.length;
	source->may_change = !random_below(&bench->seed, 4);
	memcpy(source->bytes, bench->oracle.code, source->len);
	return source->pc == bench->before.state.ip;
}

/* Does its result depend on more than the state that is compared here? */
static bool is_unrepeatable(const struct oracle *oracle)
{
	static const ZydisInstructionCategory categories[] = {
		ZYDIS_CATEGORY_SYSTEM, ZYDIS_CATEGORY_SYSCALL, ZYDIS_CATEGORY_RDRAND,
		ZYDIS_CATEGORY_RDSEED, ZYDIS_CATEGORY_XSAVE,   ZYDIS_CATEGORY_XSAVEOPT,
		ZYDIS_CATEGORY_RDPRU,  ZYDIS_CATEGORY_PKU,     ZYDIS_CATEGORY_WAITPKG,
		ZYDIS_CATEGORY_CLZERO,
	};
	const ZydisDecodedInstruction *insn = &oracle->insn;
	bool is_so = insn->meta.isa_ext == ZYDIS_ISA_EXT_X87 ||
		     insn->attributes & (ZYDIS_ATTRIB_FPU_STATE_CR | ZYDIS_ATTRIB_FPU_STATE_CW) ||
		     insn->mnemonic == ZYDIS_MNEMONIC_POPF ||
		     insn->mnemonic == ZYDIS_MNEMONIC_POPFQ;

	for (size_t i = 0; i < ARRAY_SIZE(categories); i++)
		is_so |= insn->meta.category == categories[i];
	for (int i = 0; i < insn->operand_count; i++) {
		ZydisRegister reg = oracle->operands[i].type == ZYDIS_OPERAND_TYPE_REGISTER
					    ? oracle->operands[i].reg.value
					    : ZYDIS_REGISTER_NONE;

		is_so |= ZydisRegisterGetClass(reg) == ZYDIS_REGCLASS_MMX ||
			 ZydisRegisterGetClass(reg) == ZYDIS_REGCLASS_SEGMENT ||
			 reg == ZYDIS_REGISTER_MXCSR;
	}
	return is_so || oracle__may_overstep(oracle);
}

/* The oracle knows nothing of these; the workload "lanes" has them. */
static bool has_lanes(const struct oracle *oracle)
{
	return strstr(ZydisMnemonicGetString(oracle->insn.mnemonic), "maskmov") ||
	       oracle->insn.meta.category == ZYDIS_CATEGORY_AVX2GATHER ||
	       oracle->insn.meta.category == ZYDIS_CATEGORY_GATHER ||
	       oracle->insn.meta.category == ZYDIS_CATEGORY_SCATTER;
}

/* Returns false if the instruction cannot be tried. */
static bool run_natively(struct bench *bench, uint32_t *entry)
{
	struct cpu_state *state = &bench->before.state;

	oracle__draw(&bench->oracle, &bench->seed);
	cpu_state__randomise(state, &bench->seed);
	state->ip = (__u64)bench->code + random_below(&bench->seed, 128);
	state->gs_base = (__u64)bench->slot + SLOT_GS_OFFSET;
	if (is_unrepeatable(&bench->oracle) || has_lanes(&bench->oracle) ||
	    !oracle__aim(&bench->oracle, state, bench->data, &bench->seed))
		return false;
	bench->cache = bench->long_cache;
	code_cache__clear(bench->cache);
	if (code_cache__serve(bench->cache, REQUEST_BLOCK, state->ip, entry))
		return false;

	memcpy((void *)state->ip, bench->oracle.code, X86_MAX_LEN);
	for (int at = 0; at < AIMED_RANGE; at += 8)
		put_word(&bench->data[at], awkward_value(&bench->seed));
	memcpy(bench->before.data, bench->data, DATA_SIZE);
	tracee__set(bench->tracee, state);
	tracee__get(bench->tracee, state);
	if (!tracee__step(bench->tracee))
		return false;
	/* Registers that this CPU lacks stay as they were. */
	bench->after.state = *state;
	tracee__get(bench->tracee, &bench->after.state);
	memcpy(bench->after.data, bench->data, DATA_SIZE);
	memcpy(bench->data, bench->before.data, DATA_SIZE);
	/* Some hypervisors cannot resume a thread whose stack pointer is no address. */
	return state->regs[GPR_SP] < TRANSLATED_LIMIT &&
	       bench->after.state.regs[GPR_SP] < TRANSLATED_LIMIT;
}

/* Returns how many words have been logged. */
static size_t recover(struct bench *bench, struct cpu_state *state)
{
	struct user_regs_struct regs = { .eflags = state->eflags };
	unsigned long long *const homes[] = {
		&regs.rax, &regs.rcx, &regs.rdx, &regs.rbx, &regs.rsp, &regs.rbp,
		&regs.rsi, &regs.rdi, &regs.r8,	 &regs.r9,  &regs.r10, &regs.r11,
		&regs.r12, &regs.r13, &regs.r14, &regs.r15,
	};
	int64_t cursor = bench->slot->cursor;
	size_t cnt;

	for (size_t i = 0; i < ARRAY_SIZE(homes); i++)
		*homes[i] = state->regs[i];
	code_cache__recover(bench->cache, state->ip - (__u64)bench->region, bench->slot, &regs);
	for (size_t i = 0; i < ARRAY_SIZE(homes); i++)
		state->regs[i] = *homes[i];
	state->ip = regs.rip;

	cnt = (bench->slot->cursor - EMPTY_CURSOR) / LOG_WORD;
	bench->slot->cursor = cursor;
	return cnt;
}

static bool is_log_right(struct bench *bench, size_t word_cnt)
{
	uint64_t words[BLOCK_MAX_REFS * WORDS_PER_REF];
	bool is_same;

	if (bench->cache == bench->long_cache) {
		memcpy(bench->refs, bench->slot->log, word_cnt * LOG_WORD);
		bench->ref_cnt = recipes__expand(bench->refs, word_cnt / WORDS_PER_REF);
		return oracle__agrees(&bench->oracle, &bench->before.state, bench->refs,
				      bench->ref_cnt);
	}
	memcpy(words, bench->slot->log, word_cnt * LOG_WORD);
	is_same = recipes__expand_short(words, word_cnt) == bench->ref_cnt;
	for (size_t i = 0; is_same && i < bench->ref_cnt; i++)
		is_same = short_ref__addr(words[i]) == bench->refs[i].addr &&
			  short_ref__size(words[i]) ==
				  (bench->refs[i].site >> REF_SIZE_SHIFT & REF_SIZE_MASK);
	return is_same;
}

static bool is_outcome(const struct bench *bench, struct cpu_state state,
		       const struct outcome *outcome)
{
	state.eflags = (state.eflags & VISIBLE_FLAGS) | (outcome->state.eflags & ~VISIBLE_FLAGS);
	return !memcmp(&state, &outcome->state, sizeof(state)) &&
	       !memcmp(bench->data, outcome->data, DATA_SIZE);
}

/* Returns what went wrong, or NULL. */
static const char *run_translated(struct bench *bench, uint32_t entry)
{
	bool repeats = bench->oracle.insn.meta.category == ZYDIS_CATEGORY_STRINGOP;
	struct cpu_state state = bench->before.state;
	bool is_done = false;

	bench->slot->cursor = EMPTY_CURSOR;
	bench->slot->fs_base = state.fs_base;
	state.ip = (__u64)bench->region + entry;
	tracee__set(bench->tracee, &state);
	for (int step = 0; step < MAX_STEPS; step++) {
		bool has_left;
		size_t cnt;

		if (!tracee__step(bench->tracee))
			return "a fault";
		tracee__get(bench->tracee, &state);
		has_left = state.ip - (__u64)bench->region < REGION_BLOCKS;
		cnt = recover(bench, &state);
		if (!is_done && !cnt && is_outcome(bench, state, &bench->before))
			continue;
		/* A repeat with nothing left to do is as good as over. */
		if (repeats && !state.regs[REG_CX])
			state.ip = bench->after.state.ip;
		if (!is_outcome(bench, state, &bench->after))
			return "registers or memory";
		if (!is_log_right(bench, cnt))
			return "references";
		if (has_left || state.ip == bench->before.state.ip)
			return NULL;
		is_done = true;
	}
	return bench->after.state.ip == bench->before.state.ip ? NULL : "no end";
}

static const char *run_with_short_log(struct bench *bench)
{
	uint32_t entry;

	bench->cache = bench->short_cache;
	code_cache__clear(bench->cache);
	memcpy(bench->data, bench->before.data, DATA_SIZE);
	if (code_cache__serve(bench->cache, REQUEST_BLOCK, bench->before.state.ip, &entry))
		return "no translation";
	return run_translated(bench, entry);
}

FIXTURE(cpu)
{
	struct bench bench;
};

FIXTURE_SETUP(cpu)
{
	struct bench *bench = &self->bench;
	struct code_cache_opts opts;

	*bench = (struct bench){ .code = map_shared(REGION_PAGE, MAP_32BIT),
				 .data = map_shared(DATA_SIZE, MAP_32BIT),
				 .region = map_shared(REGION_SLOTS + SLOT_SIZE, 0),
				 .seed = 1 };
	bench->slot = (struct slot *)&bench->region[REGION_SLOTS];
	opts = (struct code_cache_opts){ bench->region, false, read_one_insn, bench };
	ASSERT_EQ(0, code_cache__new(&opts, &bench->long_cache));
	opts.has_short_logs = true;
	ASSERT_EQ(0, code_cache__new(&opts, &bench->short_cache));
	bench->tracee = tracee__start(NULL);
	tracee__get(bench->tracee, &bench->before.state);
}

FIXTURE_TEARDOWN(cpu)
{
	tracee__kill(self->bench.tracee);
	code_cache__free(self->bench.long_cache);
	code_cache__free(self->bench.short_cache);
}

TEST_F_TIMEOUT(cpu, can_be_stopped_anywhere_in_a_translation, 200)
{
	struct bench *bench = &self->bench;
	int complaint_cnt = 0;

	for (int i = 0; i < TRIAL_CNT && complaint_cnt < MAX_COMPLAINTS; i++) {
		const char *fault;
		uint32_t entry;

		while (!run_natively(bench, &entry))
			;
		fault = run_translated(bench, entry);
		if (!fault && i % TRIALS_PER_SHORT_LOG == 0)
			fault = run_with_short_log(bench);
		if (fault) {
			TH_LOG("%s: %s", oracle__describe(&bench->oracle), fault);
			complaint_cnt++;
		}
	}
	EXPECT_EQ(0, complaint_cnt);
}

TEST_HARNESS_MAIN
