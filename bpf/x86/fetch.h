/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Fetches instructions through a cache of decoded ones. The cache outlives a run, and even the
 * process, so each run compares an entry with the target's code before it first uses it.
 */
#ifndef X86_FETCH_H
#define X86_FETCH_H

#include "decode.h"
#include "memory.h"

#define X86_FETCH_SIZE 16
#define WORK_PER_DECODE 8

X86_INLINE struct x86_decoded *decoded_at(struct x86_machine *cpu, __u64 ip)
{
	return &cpu->decoded[bounded(ip ^ ip >> 12, X86_DECODED_CNT)];
}

/* Copies the code at @addr, up to the end of its line, to the decoder's window at @pos. */
X86_GLOBAL int x86_copy_code(struct x86_machine *cpu, __u64 addr, __u64 pos)
{
	struct x86_line *line;
	__u8 *window;
	int index;

	if (!cpu)
		return RUN_END_UNSUPPORTED;

	index = find_line(cpu, addr / X86_LINE_SIZE);
	if (index < 0)
		return -index;
	line = line_at(cpu, index);
	if (line->unknown)
		return RUN_END_UNSUPPORTED;
	line->is_code = true;

	window = &cpu->decoder.code[bounded(pos, X86_FETCH_SIZE)];
	put_word(window, get_word(&line->bytes[bounded(addr, X86_LINE_SIZE)]));
	put_word(window + 8, get_word(&line->bytes[bounded(addr + 8, X86_LINE_SIZE)]));
	return RUN_CONTINUES;
}

/* Makes the cache's entry for cpu->ip good for this run. */
X86_GLOBAL int x86_fetch(struct x86_machine *cpu)
{
	struct x86_decoded *entry;
	int end, next_end = 0;
	__u64 room, code[2];

	if (!cpu)
		return RUN_END_UNSUPPORTED;

	end = x86_copy_code(cpu, cpu->ip, 0);
	if (end)
		return end;
	/* The next line may be unreadable, which matters only if the instruction reaches it. */
	room = X86_LINE_SIZE - cpu->ip % X86_LINE_SIZE;
	if (room < X86_FETCH_SIZE)
		next_end = x86_copy_code(cpu, cpu->ip + room, room);

	entry = decoded_at(cpu, cpu->ip);
	code[0] = get_word(&cpu->decoder.code[0]);
	code[1] = get_word(&cpu->decoder.code[8]);
	if (entry->ip != cpu->ip || entry->code[0] != code[0] || entry->code[1] != code[1]) {
		cpu->work += WORK_PER_DECODE;
		x86_decode(&cpu->decoder, cpu->ip);
		entry->ip = cpu->ip;
		entry->code[0] = code[0];
		entry->code[1] = code[1];
		entry->insn = cpu->decoder.insn;
	}
	if (next_end && entry->insn.len > room)
		return next_end;
	entry->run = cpu->run;
	return RUN_CONTINUES;
}

#endif
