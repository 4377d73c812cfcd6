/* SPDX-License-Identifier: GPL-2.0 */
/* A child under ptrace: the real CPU, one instruction at a time. Failures abort the test. */
#ifndef TESTS_TRACEE_H
#define TESTS_TRACEE_H

#include <sys/types.h>

#include "cpu_state.h"

struct tracee;

/* Stops at the first instruction of @argv; with NULL, in a copy of the caller. */
struct tracee *tracee__start(char *const *argv);
void tracee__kill(struct tracee *tracee);

struct cpu_extent tracee__extent(void);
void tracee__get(struct tracee *tracee, struct cpu_state *state);
void tracee__set(struct tracee *tracee, const struct cpu_state *state);

/* Returns false if the instruction faulted. */
bool tracee__step(struct tracee *tracee);
/* Lets it run until it stops itself or, unless @microseconds is 0, for that long. */
void tracee__run(struct tracee *tracee, unsigned int microseconds);

/* Returns the number of bytes that could be read. */
size_t tracee__read(const struct tracee *tracee, __u64 addr, void *bytes, size_t size);
/* A line_reader. */
int tracee__read_line(void *tracee, __u64 addr, __u8 *bytes);

/* Names what is wrong with the interpreter's view of registers and memory; NULL if nothing is. */
const char *tracee__mismatch(const struct tracee *tracee, const struct cpu_state *state,
			     const struct x86_machine *cpu, size_t first_new_ref);

#endif
