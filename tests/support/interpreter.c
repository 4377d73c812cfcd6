// SPDX-License-Identifier: GPL-2.0
/* Compiles the interpreter natively, with a reader of the target's memory that a test provides. */
#include <stdlib.h>
#include <string.h>

#include "bpf/x86/step.h"
#include "interpreter.h"

#define FIXED_SPAN 0x10000

struct x86_opcodes x86_opcodes;
bool interpreter_trusts_code;

static line_reader *read_target_line;
static void *target;

X86_INLINE int x86_read_target(__u64 addr, __u8 *bytes, enum x86_use use __attribute__((unused)))
{
	return read_target_line(target, addr, bytes);
}

X86_INLINE struct x86_span x86_find_fixed_code(__u64 addr)
{
	return (struct x86_span){ addr - addr % FIXED_SPAN,
				  interpreter_trusts_code ? FIXED_SPAN : 0, 1 };
}

__attribute__((constructor)) static void build_opcodes(void)
{
	if (x86_opcodes__build(&x86_opcodes))
		abort();
}

struct x86_machine *interpreter__new(line_reader *read_line, void *ctx)
{
	read_target_line = read_line;
	target = ctx;
	return calloc(1, sizeof(struct x86_machine));
}

void interpreter__begin_sample(struct x86_machine *cpu, __u64 ip, __u64 eflags)
{
	x86_begin_sample(cpu, ip, eflags);
}

int interpreter__step(struct x86_machine *cpu)
{
	if (!x86_has_room(cpu, 1))
		return SAMPLE_END_FULL;
	return x86_quick_steps(cpu, 1) ? SAMPLE_CONTINUES : x86_step(cpu);
}

int interpreter__finish_sample(struct x86_machine *cpu)
{
	int end = SAMPLE_CONTINUES;

	while (!end)
		end = x86_advance(cpu);
	return end;
}

void interpreter__warm(struct x86_machine *cpu, __u64 addr, size_t len)
{
	cpu->ip = cpu->next_ip;
	x86_fetch(cpu);
	for (size_t done = 0; done < len; done += X86_LINE_SIZE)
		x86_load(cpu, addr + done, 1);
}

struct x86_insn interpreter__decode(const __u8 *code, size_t len, __u64 ip)
{
	struct x86_decoder decoder = { 0 };

	memcpy(decoder.code, code, len);
	x86_decode(&decoder, ip);
	x86_plan_quick(&decoder.insn);
	return decoder.insn;
}
