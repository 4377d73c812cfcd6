/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How the opcode tables are written. A row reads
 *
 *	{ first opcode, last opcode, { when, op, variant, dst, a, b, size, immediate } }
 *
 * and an earlier row overrides a later one. An instruction that no row fits ends the sample.
 */
#ifndef X86_RULES_H
#define X86_RULES_H

#include <stddef.h>

#include "opcodes.h"

/* Rows leave out the trailing fields that they do not need. */
#pragma GCC diagnostic ignored "-Wmissing-field-initializers"

struct x86_row {
	__u8 first;
	__u8 last;
	struct x86_rule rule;
};

struct x86_rows {
	enum x86_map map;
	__u32 encodings; /* for rows that name none */
	const struct x86_row *rows;
	size_t cnt;
};

#define X86_ROWS(map, encodings, rows)                                 \
	{                                                              \
		map, encodings, rows, sizeof(rows) / sizeof((rows)[0]) \
	}

#define NOT_EVEX (LEGACY | VEX)

/* As a variant: the condition code in the opcode's low bits. */
#define CONDITION 0xff

/* Each list ends with an entry that has no rows. */
extern const struct x86_rows x86_integer_rules[];
extern const struct x86_rows x86_vector_rules[];
extern const struct x86_rows x86_float_rules[];
extern const struct x86_rows x86_opaque_rules[];

#endif
