/* SPDX-License-Identifier: GPL-2.0 */
/* The probe's interpreter, compiled natively. */
#ifndef TESTS_INTERPRETER_H
#define TESTS_INTERPRETER_H

#include <stddef.h>

#include "bpf/x86/machine.h"

/* Copies a line of the target to @bytes; returns an enum sample_end. */
typedef int line_reader(void *ctx, __u64 addr, __u8 *bytes);

/* There is one target at a time. free() releases the machine. */
struct x86_machine *interpreter__new(line_reader *read_line, void *ctx);
/* Set it if no code will ever change. */
extern bool interpreter_trusts_code;

void interpreter__begin_sample(struct x86_machine *cpu, __u64 ip, __u64 eflags);
/* Takes one instruction, and never guesses. Returns an enum sample_end. */
int interpreter__step(struct x86_machine *cpu);
/* Goes on as the probe does, guesses included, until the sample ends. Returns the reason. */
int interpreter__finish_sample(struct x86_machine *cpu);
/* Gives the sample its next instruction and these bytes, without which no step is a quick one. */
void interpreter__warm(struct x86_machine *cpu, __u64 addr, size_t len);

struct x86_insn interpreter__decode(const __u8 *code, size_t len, __u64 ip);

#endif
