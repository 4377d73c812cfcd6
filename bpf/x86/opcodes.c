// SPDX-License-Identifier: GPL-2.0
/* Sorts the rows of rules_*.c into the table that the decoder searches. Runs in user space. */
#include <errno.h>
#include <string.h>

#include "rules.h"

#define AES_AFFINE_CONSTANT 0x63

/* The modelled instructions come first, and so override the opaque ones. */
static const struct x86_rows *const lists[] = {
	x86_integer_rules,
	x86_vector_rules,
	x86_float_rules,
	x86_opaque_rules,
};

/* Turns what a row asks for into the bits that an instruction must not have: one test per rule. */
static __u32 ruled_out(__u32 when)
{
	static const __u32 groups[] = { WHEN_ENCODING, WHEN_PREFIX, WHEN_WIDTH, WHEN_MOD,
					WHEN_REX_B,    WHEN_DIGIT,  WHEN_RM };
	__u32 bits = 0;

	for (size_t i = 0; i < sizeof(groups) / sizeof(groups[0]); i++) {
		if (when & groups[i])
			bits |= groups[i] & ~when;
	}
	return bits;
}

static int add_rule(struct x86_opcodes *table, __u16 *cnt, struct x86_rule rule)
{
	if (*cnt == X86_MAX_RULES)
		return -E2BIG;
	rule.when = ruled_out(rule.when);
	table->rules[(*cnt)++] = rule;
	return 0;
}

static struct x86_rule mmx_form(struct x86_rule rule)
{
	rule.when = (rule.when & ~(WHEN_ENCODING | WHEN_PREFIX)) | LEGACY | NP;
	rule.is_mmx = true;
	/* The count of a shift takes a whole register. */
	if (rule.rm_size == X86_BLOCK)
		rule.rm_size = X86_MMX_SIZE;
	return rule;
}

static int add_rows(struct x86_opcodes *table, __u16 *cnt, const struct x86_rows *rows, __u8 opcode)
{
	for (size_t i = 0; i < rows->cnt; i++) {
		struct x86_rule rule = rows->rows[i].rule;
		bool is_only_mmx = (rule.when & (MMX | WHEN_PREFIX)) == MMX;

		if (opcode < rows->rows[i].first || opcode > rows->rows[i].last)
			continue;
		if (!(rule.when & WHEN_ENCODING))
			rule.when |= rows->encodings;
		if (rule.variant == CONDITION)
			rule.variant = opcode & 0x0f;
		if (!rule.rm_size)
			rule.rm_size = rule.size;

		if (rule.when & MMX && add_rule(table, cnt, mmx_form(rule)))
			return -E2BIG;
		if (!is_only_mmx && add_rule(table, cnt, rule))
			return -E2BIG;
	}
	return 0;
}

/* AES's S-box. In its field the powers of 3 are all the bytes but 0, which gives their inverses. */
static void fill_aes_box(__u8 *box)
{
	__u8 powers[256] = { 1 };

	for (int i = 0; i < 255; i++)
		powers[i + 1] = powers[i] ^ powers[i] << 1 ^ (powers[i] >> 7) * AES_MODULUS;
	box[0] = AES_AFFINE_CONSTANT;
	for (int i = 0; i < 255; i++) {
		unsigned int inverse = powers[255 - i];
		unsigned int mixed =
			inverse ^ inverse << 1 ^ inverse << 2 ^ inverse << 3 ^ inverse << 4;

		box[powers[i]] = mixed ^ mixed >> 8 ^ box[0];
	}
}

int x86_opcodes__build(struct x86_opcodes *table)
{
	__u16 cnt = 0;

	memset(table, 0, sizeof(*table));
	fill_aes_box(table->aes_box);
	for (unsigned int key = 0; key < X86_OPCODE_CNT; key++) {
		for (size_t i = 0; i < sizeof(lists) / sizeof(lists[0]); i++) {
			for (const struct x86_rows *rows = lists[i]; rows->cnt; rows++) {
				if (rows->map == key / 256 &&
				    add_rows(table, &cnt, rows, key % 256))
					return -E2BIG;
			}
		}
		if (cnt - table->first[key] > X86_MAX_RULES_PER_OPCODE)
			return -E2BIG;
		table->first[key + 1] = cnt;
	}
	return 0;
}
