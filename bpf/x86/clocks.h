/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Calls of the vDSO's clocks. The vDSO reads the time from a page that is mapped like a device, and
 * from the TSC. A sample may read neither, so it steps over such a call, and answers with the time
 * of its tick.
 */
#ifndef X86_CLOCKS_H
#define X86_CLOCKS_H

#include "control.h"

#define X86_NS_PER_S 1000000000
#define X86_NS_PER_US 1000
#define CLOCK_ID_CNT 8
/* A bit for the ID of each clock that tells the date, and of each that counts from the boot. */
#define REAL_CLOCKS (1 << 0 | 1 << 5)
#define MONOTONIC_CLOCKS (1 << 1 | 1 << 4 | 1 << 6 | 1 << 7)

X86_GLOBAL int x86_read_clock(struct x86_machine *cpu, const struct x86_insn *insn)
{
	__u64 clock = REAL_CLOCKS, ns, seconds, rest;
	bool is_time;
	struct x86_value out;
	int end = 0;

	if (!cpu || !insn)
		return SAMPLE_END_UNSUPPORTED;

	out = get_reg(cpu, REG_DI, 8);
	if (insn->variant == CLOCK_CALL_GETTIME) {
		clock = (__u32)out.bits < CLOCK_ID_CNT && !(out.unknown & low_bits(4))
				? 1 << out.bits % CLOCK_ID_CNT
				: 0;
		out = get_reg(cpu, REG_SI, 8);
	}
	if (!(clock & (REAL_CLOCKS | MONOTONIC_CLOCKS)))
		return SAMPLE_END_SYSCALL;
	if (out.unknown)
		return SAMPLE_END_ADDRESS;

	ns = clock & REAL_CLOCKS ? cpu->clocks.real_ns : cpu->clocks.monotonic_ns;
	seconds = ns / X86_NS_PER_S;
	rest = ns % X86_NS_PER_S / (insn->variant == CLOCK_CALL_TIMEOFDAY ? X86_NS_PER_US : 1);
	is_time = insn->variant == CLOCK_CALL_TIME;
	if (out.bits)
		end = write_ref(cpu, out.bits, 8, make_value(seconds, 0));
	if (out.bits && !end && !is_time)
		end = write_ref(cpu, out.bits + 8, 8, make_value(rest, 0));
	set_reg(cpu, REG_AX, 8, make_value(is_time ? seconds : 0, 0));
	if (!end)
		end = pop(cpu, 8);
	return end ? end : jump(cpu, get_reg(cpu, REG_MEM, 8));
}

#endif
