/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Recovers the pointers and bounds that a compiler has spilled to vector registers, as the JVM does
 * around its busiest loops.
 *
 * Such a value is moved to a general register just before each use. A tick that falls soon after
 * that move finds the value there. So when the sample comes round to the move, and sees that
 * nothing overwrites the register between it and the place of the tick, it has the value of the
 * last round, which is taken to hold for this one. Each tick reveals one or two of a loop's values,
 * so they are remembered from sample to sample, and soon all are there.
 */
#ifndef X86_SPILLS_H
#define X86_SPILLS_H

#include "fetch.h"

/* How many instructions may lie between a move and the tick. */
#define MAX_SPILL_DISTANCE 32

/* Call it before the first step. */
X86_GLOBAL int x86_note_tick(struct x86_machine *cpu)
{
	if (!cpu)
		return 0;

	cpu->tick_ip = cpu->next_ip;
	for (int reg = 0; reg < X86_GPR_CNT; reg++)
		cpu->tick_regs[reg] = cpu->regs[reg];
	return 0;
}

/* Does it go on to the next instruction, or at least may it, with @reg as it was? */
X86_INLINE bool passes_on(const struct x86_insn *insn, __u64 reg)
{
	const __u64 plain_ops = 1ULL << OP_NOP | 1ULL << OP_LEA | 1ULL << OP_MOV |
				1ULL << OP_MOVSX | 1ULL << OP_ALU | 1ULL << OP_JCC |
				1ULL << OP_SHIFT | 1ULL << OP_CMOV | 1ULL << OP_IMUL |
				1ULL << OP_VMOV | 1ULL << OP_FLOAT;

	return plain_ops >> (insn->op & 63) & 1 && insn->dst != reg;
}

/* Does straight code lead from cpu->next_ip to the place of the tick, and leave @reg alone? */
X86_INLINE bool lasts_until_tick(struct x86_machine *cpu, __u64 reg)
{
	__u64 ip = cpu->next_ip;

	ROLLED
	for (int i = 0; i < MAX_SPILL_DISTANCE && ip != cpu->tick_ip; i++) {
		const struct x86_insn *insn = &decoded_at(cpu, ip)->insn;

		if (insn->low_ip != (__u16)ip || !passes_on(insn, reg))
			return false;
		ip += insn->len;
	}
	return ip == cpu->tick_ip;
}

/*
 * Call it after the move. If there is a value for it, both of its registers get that as if it were
 * known, and this returns true.
 */
X86_GLOBAL int x86_recall_spill(struct x86_machine *cpu)
{
	const struct sample_header *header;
	const struct x86_insn *move;
	struct x86_vector *source;
	struct x86_spill *spill;
	__u64 key;

	if (!cpu)
		return false;

	header = settled(&cpu->record.header);
	move = &decoded_at(cpu, cpu->ip)->insn;
	key = mix_in(mix_in(mix_in(1, header->target_id), header->exec_cnt), cpu->ip);
	spill = &cpu->spills[bounded(key, X86_SPILL_CNT)];
	if (lasts_until_tick(cpu, move->dst)) {
		spill->key = key;
		spill->bits =
			cpu->tick_regs[bounded(move->dst, X86_GPR_CNT)] & low_bytes(move->size);
	}
	if (spill->key != key)
		return false;

	set_reg(cpu, move->dst, move->size, make_value(spill->bits, 0));
	source = vector_at(cpu, move->b);
	put_word(source->bytes, spill->bits);
	source->unknown &= ~low_bits(move->size);
	return true;
}

#endif
