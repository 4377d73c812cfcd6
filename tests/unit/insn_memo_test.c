// SPDX-License-Identifier: GPL-2.0
/* Instructions from the translator's memo, against the same ones decoded afresh. */
#include "tests/support/harness.h"
#include "tests/support/seeded.h"
#include "user/base/base.h"
#include "user/exact/code/insn_memo.h"

#define MOST_CODE (128 << 10)
#define WINDOW 32

/* NOLINTNEXTLINE(bugprone-reserved-identifier) */
extern const uint8_t __executable_start[], etext[];

static bool is_same_access(const struct memory_access *a, const struct memory_access *b)
{
	return a->address.base == b->address.base && a->address.index == b->address.index &&
	       a->address.disp == b->address.disp &&
	       a->address.scale_shift == b->address.scale_shift &&
	       a->address.is_32_bit == b->address.is_32_bit && a->constant == b->constant &&
	       a->size == b->size && a->is_write == b->is_write && a->via_fs == b->via_fs &&
	       !memcmp(&a->form, &b->form, sizeof(a->form)) && a->mask == b->mask &&
	       a->indexes == b->indexes;
}

static bool is_same(const struct insn *a, const struct insn *b)
{
	return a->pc == b->pc && a->len == b->len && a->byte_cnt == b->byte_cnt &&
	       !memcmp(a->bytes, b->bytes, a->len) && a->regs == b->regs && a->flow == b->flow &&
	       a->condition == b->condition && a->target == b->target &&
	       a->target_reg == b->target_reg && a->loads_sp == b->loads_sp &&
	       a->popped == b->popped && a->modrm_offset == b->modrm_offset &&
	       a->relative_addr == b->relative_addr && a->access_cnt == b->access_cnt &&
	       is_same_access(&a->accesses[0], &b->accesses[0]) &&
	       is_same_access(&a->accesses[1], &b->accesses[1]);
}

static bool agrees(uint64_t pc, const uint8_t *code)
{
	struct insn fresh, remembered;
	bool is_valid = insn__decode(&fresh, pc, code, WINDOW);

	return is_valid == insn__decode_by_memo(&remembered, pc, code, WINDOW) &&
	       (!is_valid || is_same(&fresh, &remembered));
}

/* From every byte, so most are instructions that no compiler would make. Some targets wrap. */
TEST(this_program_decodes_alike)
{
	size_t size = lesser(etext - __executable_start, MOST_CODE);
	const uint8_t *code = etext - size;

	for (size_t at = 0; at + WINDOW <= size; at++) {
		ASSERT_TRUE(agrees(at % 2 ? at : TRANSLATED_LIMIT - at, &code[at]))
		TH_LOG("at %zu", at);
	}
}

TEST(random_code_decodes_alike_with_another_tail)
{
	uint8_t code[WINDOW] = { 0 };
	uint64_t seed = 1;

	for (int i = 0; i < 200000; i++) {
		for (size_t at = i % 4 ? random_below(&seed, 8) : 0; at < WINDOW; at++)
			code[at] = next_random(&seed) >> 56;
		ASSERT_TRUE(agrees(next_random(&seed) % TRANSLATED_LIMIT, code));
	}
}

TEST_HARNESS_MAIN
