/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Fetches instructions through a cache of decoded ones, since decoding costs more than executing.
 *
 * The cache outlives a sample, and even the process, so an entry is tagged with its address plus a
 * digest of the code that it came from. For fixed code, which is a file's own and read-only, that
 * is a digest of the mapping, and the code is never read again. Any other code, such as a JIT
 * compiler's, is read and hashed line by line in every sample. Entries lie in the order of their
 * first use, which lets the CPU prefetch them, and the oldest is overwritten.
 */
#ifndef X86_FETCH_H
#define X86_FETCH_H

#include "decode.h"
#include "memory.h"
#include "quick_plan.h"

#define X86_FETCH_SIZE 16
#define WORK_PER_DECODE 16

/*
 * The includer defines it: the span around @addr, if that code cannot change unnoticed; else one of
 * size 0. Such code is read only to be decoded, and any other in every sample.
 */
X86_INLINE struct x86_span x86_find_fixed_code(__u64 addr);

X86_INLINE __u16 *decoded_slot(struct x86_machine *cpu, __u64 ip)
{
	return &cpu->decoded_slots[bounded(ip ^ ip >> 16, X86_DECODED_SLOTS)];
}

X86_INLINE struct x86_decoded *decoded_entry(struct x86_machine *cpu, __u64 index)
{
	return settled(&cpu->decoded[bounded(index, X86_DECODED_CNT)]);
}

X86_INLINE struct x86_decoded *decoded_at(struct x86_machine *cpu, __u64 ip)
{
	return decoded_entry(cpu, *decoded_slot(cpu, ip));
}

/* Its lowest bit is set, so that neither it nor its low half is 0. */
X86_INLINE __u64 digest_of(const __u8 *bytes)
{
	__u64 digest = 0;

	for (int offset = 0; offset < X86_LINE_SIZE; offset += 8)
		digest = mix_in(digest, get_word(&bytes[offset]));
	return digest | 1;
}

/* Copies the code at @addr, up to the end of its line, to the decoder's window at @pos. */
X86_INLINE int copy_code(struct x86_machine *cpu, __u64 addr, __u64 pos, __u64 *digest)
{
	int index = find_line(cpu, addr / X86_LINE_SIZE, USE_CODE);
	__u8 *window = &cpu->decoder.code[bounded(pos, X86_FETCH_SIZE)];
	struct x86_line *line = line_at(cpu, index);

	if (index < 0)
		return -index;
	if (line->unknown)
		return SAMPLE_END_UNSUPPORTED;
	if (!line->digest)
		line->digest = digest_of(line->bytes);
	*digest = line->digest;
	put_word(window, get_word(&line->bytes[bounded(addr, X86_LINE_SIZE)]));
	put_word(window + 8, get_word(&line->bytes[bounded(addr + 8, X86_LINE_SIZE)]));
	return SAMPLE_CONTINUES;
}

X86_INLINE struct x86_decoded *decode_afresh(struct x86_machine *cpu)
{
	struct x86_decoded *entry;

	cpu->work += WORK_PER_DECODE;
	x86_decode(&cpu->decoder, cpu->ip);
	for (int call = 0; call < CLOCK_CALL_CNT; call++) {
		if (cpu->ip == cpu->clocks.entries[call])
			cpu->decoder.insn = (struct x86_insn){ .op = OP_CLOCK, .variant = call };
	}
	x86_plan_quick(&cpu->decoder.insn);
	*decoded_slot(cpu, cpu->ip) = cpu->decoded_cnt++;
	entry = decoded_at(cpu, cpu->ip);
	entry->insn = cpu->decoder.insn;
	return entry;
}

/*
 * Makes cpu->code the span that holds @ip. Returns false if the sample has not met that code yet.
 */
X86_INLINE bool enter_span(struct x86_machine *cpu, __u64 ip)
{
	__u64 number = ip / X86_LINE_SIZE;
	const struct x86_line *line;
	__u32 index;

	for (int i = 0; i < X86_FIXED_SPANS; i++) {
		if (ip - cpu->fixed_code[i].start < cpu->fixed_code[i].size) {
			cpu->code = cpu->fixed_code[i];
			return true;
		}
	}
	index = likely_index(cpu, number);
	line = line_at(cpu, index);
	if (index >= cpu->line_cnt || line->number != number || !line->digest)
		return false;
	cpu->code = (struct x86_span){ number * X86_LINE_SIZE, X86_LINE_SIZE, line->digest };
	return true;
}

/*
 * Returns the entry that is good for @ip in this sample, or NULL. It first tries the one after the
 * last: straight code was decoded in order, and the table of slots is too large to stay in the
 * CPU's caches.
 */
X86_INLINE struct x86_decoded *current_entry(struct x86_machine *cpu, __u64 ip)
{
	struct x86_decoded *entry;

	if (RARELY(ip - cpu->code.start >= cpu->code.size) && !enter_span(cpu, ip))
		return NULL;
	entry = decoded_entry(cpu, ++cpu->last_entry);
	if (entry->tag != ip + cpu->code.digest) {
		cpu->last_entry = *decoded_slot(cpu, ip);
		entry = decoded_entry(cpu, cpu->last_entry);
		if (RARELY(entry->tag != ip + cpu->code.digest))
			return NULL;
	}
	return RARELY(entry->next_digest) && entry->checked_in != cpu->sample_number ? NULL : entry;
}

/* Is decoded_at() good for @ip? */
X86_INLINE bool is_fetched(struct x86_machine *cpu, __u64 ip)
{
	cpu->last_entry = *decoded_slot(cpu, ip) - 1;
	return current_entry(cpu, ip);
}

/* Returns 0 if the code at cpu->ip is not fixed. */
X86_GLOBAL __u64 x86_fixed_digest(struct x86_machine *cpu)
{
	struct x86_span span;

	if (!cpu)
		return 0;

	for (int i = 0; i < X86_FIXED_SPANS; i++) {
		if (cpu->ip - cpu->fixed_code[i].start < cpu->fixed_code[i].size)
			return cpu->fixed_code[i].digest;
	}
	span = x86_find_fixed_code(cpu->ip);
	if (!span.size)
		return 0;
	for (int i = X86_FIXED_SPANS - 1; i; i--)
		cpu->fixed_code[i] = cpu->fixed_code[i - 1];
	cpu->code = cpu->fixed_code[0] = span;
	return span.digest;
}

/* Makes the cache's entry for cpu->ip good for this sample. */
X86_GLOBAL int x86_fetch(struct x86_machine *cpu)
{
	__u64 room, tag, fixed_digest, digest = 0, next_digest = 0;
	struct x86_decoded *entry;
	int end;

	if (!cpu)
		return SAMPLE_END_UNSUPPORTED;

	fixed_digest = x86_fixed_digest(cpu);
	entry = decoded_at(cpu, cpu->ip);
	if (fixed_digest && entry->tag == cpu->ip + fixed_digest)
		return SAMPLE_CONTINUES;
	end = copy_code(cpu, cpu->ip, 0, &digest);
	if (end)
		return end;
	tag = cpu->ip + (fixed_digest ? fixed_digest : digest);
	if (entry->tag == tag && !entry->next_digest)
		return SAMPLE_CONTINUES;

	/* The next line may be unreadable, which matters only if the instruction reaches it. */
	room = X86_LINE_SIZE - cpu->ip % X86_LINE_SIZE;
	if (room < X86_FETCH_SIZE)
		end = copy_code(cpu, cpu->ip + room, room, &next_digest);
	if (entry->tag != tag || entry->next_digest != (__u32)next_digest)
		entry = decode_afresh(cpu);
	if (entry->insn.len <= room && entry->insn.op != OP_UNSUPPORTED) {
		end = SAMPLE_CONTINUES;
		next_digest = 0;
	}
	entry->tag = end ? ~tag : tag;
	entry->next_digest = fixed_digest ? 0 : next_digest;
	entry->checked_in = cpu->sample_number;
	return end;
}

#endif
