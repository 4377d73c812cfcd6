/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Carries a sample past a branch or an address that depends on an unknown value.
 *
 * To end there would be no more truthful, since it would leave all vector code out of the curve.
 * And the value is mostly data, such as a sum of pixels or a float, which decides which way the
 * program goes but hardly how it uses its caches. So the interpreter computes with unknown values
 * too, as if the vector registers had held zeros at the tick, and falls back on those bits when it
 * must. What follows is a course that the thread could take, and may not be the one that it takes.
 * The sample's header tells where that begins. Guesses are limited, so that a wrong one cannot fill
 * a sample with a loop that never ends.
 */
#ifndef X86_GUESS_H
#define X86_GUESS_H

#include "fetch.h"
#include "gather.h"
#include "spills.h"

#define MAX_GUESSES 256
/* Indexes that come from memory are known again after this many gathers, even if unrolled. */
#define MAX_BLIND_GATHERS 8

/*
 * A way that the branch has never been seen to go is most likely that of an error or of a failed
 * check, where the references are nothing like the usual ones. With nothing seen, only loops are
 * taken.
 */
X86_INLINE int guess_branch(struct x86_machine *cpu, const struct x86_insn *insn)
{
	bool is_taken;

	if (insn->ways_gone == (WAY_TAKEN | WAY_NOT_TAKEN))
		is_taken = test_condition(cpu, insn->variant).bits;
	else if (insn->ways_gone)
		is_taken = insn->ways_gone == WAY_TAKEN;
	else
		is_taken = insn->imm <= cpu->ip;
	if (is_taken)
		cpu->next_ip = insn->imm;
	return SAMPLE_CONTINUES;
}

/* Are dst and the flags all that it changes? */
X86_INLINE bool can_be_skipped(const struct x86_insn *insn)
{
	const __u64 scalar_ops = 1ULL << OP_MOV | 1ULL << OP_MOVSX | 1ULL << OP_ALU |
				 1ULL << OP_SHIFT | 1ULL << OP_CMOV | 1ULL << OP_SETCC |
				 1ULL << OP_IMUL | 1ULL << OP_BIT_COUNT;

	if (insn->op >= OP_FIRST_VECTOR)
		return insn->op != OP_VSEARCH && insn->op != OP_VGATHER;
	if (insn->op == OP_OPAQUE)
		return !insn->variant;
	return scalar_ops >> (insn->op & 63) & 1 && !(insn->traits & TRAIT_HIGH_BYTES);
}

/*
 * If the guessed address can be read, its registers count as known, and the instruction is tried
 * again. If not, the reference is left out.
 */
X86_INLINE int guess_address(struct x86_machine *cpu, const struct x86_insn *insn, __u64 addr)
{
	if (insn->traits & TRAIT_BIT_STRING)
		return SAMPLE_END_ADDRESS;
	if (x86_find_line(cpu, addr / X86_LINE_SIZE, USE_DATA) >= 0) {
		cpu->unknown[bounded(insn->base, REG_SCALAR_CNT)] = 0;
		cpu->unknown[bounded(insn->index, REG_SCALAR_CNT)] = 0;
		cpu->next_ip = cpu->ip;
		return SAMPLE_CONTINUES;
	}
	if (!can_be_skipped(insn))
		return SAMPLE_END_ADDRESS;
	forget_result(cpu, insn);
	forget_flags(cpu, FLAGS_ALL);
	return SAMPLE_CONTINUES;
}

/* Each lane of four bytes is odd, as the multiplier of a generator or of a hash has to be. */
X86_GLOBAL int x86_invent_vector(struct x86_machine *cpu, __u64 reg)
{
	struct x86_vector *vector;
	__u64 noise;

	if (!cpu || !vector_at(cpu, reg)->unknown)
		return 0;

	vector = vector_at(cpu, reg);
	noise = mix_in(cpu->clocks.monotonic_ns, (__u64)cpu->sample_number << 8 | reg);
	for (__u64 offset = 0; offset < X86_VEC_SIZE; offset += 8) {
		noise = mix_in(noise, offset);
		put_word(&vector->bytes[offset], noise | lane_bottoms(4));
	}
	vector->unknown = 0;
	return 0;
}

X86_INLINE bool has_invented(const struct x86_machine *cpu)
{
	return cpu->blind_gathers > MAX_BLIND_GATHERS;
}

/*
 * An unknown mask is taken to enable every lane, and the first gathers with unknown indexes are
 * left out. Indexes that stay unknown are carried round the loop in registers, as by a generator of
 * random numbers. Zeros would turn those into hits, so the unknown registers get random bits, which
 * the loop then shifts or scales into its table. If it does not, the addresses are wild, and the
 * sample ends.
 */
X86_GLOBAL int x86_guess_gather(struct x86_machine *cpu, const struct x86_insn *insn)
{
	if (!cpu || !insn || has_invented(cpu))
		return SAMPLE_END_ADDRESS;

	if (!has_unknown_indexes(cpu, insn)) {
		enable_all_lanes(cpu, insn);
		cpu->next_ip = cpu->ip;
		return SAMPLE_CONTINUES;
	}
	cpu->blind_gathers++;
	if (has_invented(cpu)) {
		cpu->ignores_gather_masks = has_unknown_gather_mask(cpu, insn);
		ROLLED
		for (__u64 reg = REG_V0; reg < REG_V0 + X86_VEC_CNT; reg++)
			x86_invent_vector(cpu, reg);
		/* This stands if the sample's time runs out. */
		cpu->record.header.end = SAMPLE_END_ADDRESS;
	}
	if (!(insn->variant & GATHER_SCATTERS))
		forget_result(cpu, insn);
	return x86_finish_gather(cpu, insn);
}

/* Returns @end if that is not for want of a value, or if the instruction allows no guess. */
X86_INLINE int guess(struct x86_machine *cpu, int end)
{
	const struct x86_insn *insn = &decoded_at(cpu, cpu->ip)->insn;
	struct x86_value address;

	if (end == SAMPLE_END_BRANCH && insn->op == OP_JCC)
		return guess_branch(cpu, insn);
	if (end != SAMPLE_END_ADDRESS || !(insn->traits & TRAIT_MEMORY))
		return end;
	address = operand_address(cpu, insn);
	if (address.unknown)
		return guess_address(cpu, insn, address.bits);
	return insn->op == OP_VGATHER ? x86_guess_gather(cpu, insn) : end;
}

/*
 * Call it when a step gives @end, or lacks a spilled value. Returns SAMPLE_CONTINUES if a guess
 * lets the sample go on, and else the reason to report for its end.
 */
X86_GLOBAL int x86_go_on(struct x86_machine *cpu, int end)
{
	struct sample_header *header;

	if (!cpu)
		return end;

	header = settled(&cpu->record.header);
	if (cpu->lacks_spilled_value) {
		cpu->lacks_spilled_value = false;
		if (header->guess_cnt >= MAX_GUESSES || !x86_recall_spill(cpu))
			return SAMPLE_CONTINUES;
	} else if (header->guess_cnt < MAX_GUESSES) {
		end = guess(cpu, end);
	}
	if (!end) {
		if (!header->guess_cnt++)
			cpu->sure_cnt = cpu->ref_cnt;
		/* Vectors do decide something here, so the next are worth computing. */
		cpu->idle_vector_ops = 0;
		return SAMPLE_CONTINUES;
	}
	if (has_invented(cpu) || (end == SAMPLE_END_UNREADABLE && header->guess_cnt))
		return SAMPLE_END_ADDRESS;
	return end;
}

#endif
