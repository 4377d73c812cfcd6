// SPDX-License-Identifier: GPL-2.0
/* Makes up registers, hands them to the interpreter, and compares what it makes of them. */
#include <string.h>

#include "bpf/x86/flags.h"
#include "cpu_state.h"
#include "seeded.h"
#include "user/base/units.h"

/* CF, PF, ZF, SF, DF and OF. */
#define KEPT_EFLAGS 0xcc5

void cpu_state__begin_sample(const struct cpu_state *state, struct x86_machine *cpu,
			     bool knows_vectors)
{
	interpreter__begin_sample(cpu, state->ip, state->eflags);
	memcpy(cpu->regs, state->regs, sizeof(state->regs));
	cpu->regs[REG_FS] = state->fs_base;
	cpu->regs[REG_GS] = state->gs_base;

	for (int i = 0; knows_vectors && i < X86_MASK_CNT; i++)
		set_reg(cpu, REG_K0 + i, 8, make_value(state->masks[i], 0));
	for (int i = 0; knows_vectors && i < X86_VEC_CNT; i++) {
		memcpy(cpu->vectors[i].bytes, state->vectors[i], X86_VEC_SIZE);
		cpu->vectors[i].unknown = 0;
	}
	for (int i = 0; knows_vectors && i < X86_MMX_CNT; i++) {
		put_word(vector_at(cpu, REG_MM0 + i)->bytes, state->mmx[i]);
		vector_at(cpu, REG_MM0 + i)->unknown = 0;
	}
}

bool known_bytes_differ(const void *claimed, const void *real, int size, __u64 unknown)
{
	const __u8 *a = claimed, *b = real;

	if (memcmp(claimed, real, size) == 0)
		return false;
	for (int i = 0; i < size; i++) {
		if (a[i] != b[i] && !(unknown >> i & 1))
			return true;
	}
	return false;
}

static const char *describe(const char *name, int number, __u64 claimed, __u64 real)
{
	static struct label text;

	text = label("%s%d: %llx, not %llx", name, number, claimed, real);
	return text.text;
}

const char *cpu_state__mismatch(const struct cpu_state *state, const struct x86_machine *cpu,
				struct cpu_extent extent)
{
	if (cpu->next_ip != state->ip)
		return describe("ip", 0, cpu->next_ip, state->ip);
	if ((cpu->flags ^ flags_from_eflags(state->eflags)) & ~cpu->unknown_flags)
		return describe("flags", 0, cpu->flags, flags_from_eflags(state->eflags));
	if (cpu->downwards != direction_from_eflags(state->eflags))
		return "the direction flag";

	for (int i = 0; i < X86_GPR_CNT; i++) {
		if (known_bytes_differ(&cpu->regs[i], &state->regs[i], 8, cpu->unknown[i]))
			return describe("r", i, cpu->regs[i], state->regs[i]);
	}
	for (int i = 0; i < extent.mask_cnt; i++) {
		if (known_bytes_differ(&cpu->regs[REG_K0 + i], &state->masks[i], 8,
				       cpu->unknown[REG_K0 + i]))
			return describe("k", i, cpu->regs[REG_K0 + i], state->masks[i]);
	}
	for (int i = 0; i < X86_MMX_CNT; i++) {
		const struct x86_vector *mmx = &cpu->vectors[REG_MM0 - REG_V0 + i];

		if (known_bytes_differ(mmx->bytes, &state->mmx[i], X86_MMX_SIZE, mmx->unknown))
			return describe("mm", i, get_word(mmx->bytes), state->mmx[i]);
	}
	for (int i = 0; i < extent.vector_cnt; i++) {
		if (known_bytes_differ(cpu->vectors[i].bytes, state->vectors[i], extent.vector_size,
				       cpu->vectors[i].unknown))
			return describe("vector ", i, get_word(cpu->vectors[i].bytes),
					get_word(state->vectors[i]));
	}
	return NULL;
}

__u64 awkward_value(uint64_t *seed)
{
	__u64 edge = 1ULL << ((8 << random_below(seed, 4)) - 1), bits = next_random(seed);

	switch (random_below(seed, 8)) {
	case 0:
		return random_below(seed, 3) - 1;
	case 1:
		return random_below(seed, 70);
	case 2:
		return (random_below(seed, 2) ? edge : -edge) + random_below(seed, 3) - 1;
	case 3:
		return bits >> random_below(seed, 64);
	case 4:
		/* Few different bytes, so that lanes are often equal or zero. */
		return bits & next_random(seed) & 0x8101810181018101ULL;
	default:
		return bits;
	}
}

/* A double, which is also two singles, all near enough to 1 for their products to be normal. */
static __u64 modest_floats(uint64_t *seed)
{
	const __u64 signs_and_fractions = 0x80ffffff87ffffffULL;
	const __u64 exponents =
		random_below(seed, 2) ? 0x4000000040000000ULL : 0x3f00000038000000ULL;

	return (next_random(seed) & signs_and_fractions) | exponents;
}

void cpu_state__randomise(struct cpu_state *state, uint64_t *seed)
{
	bool has_floats = !random_below(seed, 4);

	state->eflags = (state->eflags & ~KEPT_EFLAGS) | (next_random(seed) >> 20 & KEPT_EFLAGS);
	for (int i = 0; i < X86_GPR_CNT; i++)
		state->regs[i] = awkward_value(seed);
	/* Some hypervisors cannot resume a thread whose stack pointer is not a user address. */
	state->regs[REG_SP] &= low_bits(46);
	for (int i = 0; i < X86_MASK_CNT; i++)
		state->masks[i] = awkward_value(seed);
	for (int i = 0; i < X86_MMX_CNT; i++)
		state->mmx[i] = awkward_value(seed);
	for (int i = 0; i < X86_VEC_CNT; i++) {
		for (int at = 0; at < X86_VEC_SIZE; at += 8)
			put_word(&state->vectors[i][at],
				 has_floats ? modest_floats(seed) : awkward_value(seed));
	}
}
