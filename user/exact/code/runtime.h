/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The routines that all translated code shares: asking the tracer, making a system call, and
 * finding the translation of an address. They need no tracer to get back to the original code.
 */
#ifndef USER_EXACT_RUNTIME_H
#define USER_EXACT_RUNTIME_H

#include "emitter.h"

/* Offsets into the area. Each goes on at the address in the slot. */
struct runtime {
	uint32_t ask; /* with RCX spilled, and the request in it */
	uint32_t call; /* with RCX spilled */
	uint32_t allowed_call;
	uint32_t after_call;
};

struct runtime emit_runtime(struct emitter *out);

/* Jumps to the translation of the address in the slot. Only RCX and @scratch may be spilled. */
void emit_lookup(struct emitter *out, enum gpr scratch);
/* Where a lookup arrives. It goes to @next for any address but @pc. Returns its last jump. */
uint32_t emit_pad(struct emitter *out, uint64_t pc, uint32_t next);
/* Makes the request about @pc. With @has_spilled, it is reached with RCX spilled. */
void emit_stub(struct emitter *out, const struct runtime *runtime, enum request request,
	       uint64_t pc, bool has_spilled);
/* Leaves 0 in RCX if the tracer has died. */
void emit_owner_check(struct emitter *out);

#endif
