// SPDX-License-Identifier: GPL-2.0
#include <linux/futex.h>
#include <sys/syscall.h>

#include "runtime.h"

#define IN_HEADER(field) IN_REGION(REGION_HEADER + (int32_t)offsetof(struct region_header, field))

static void begin(struct emitter *out, enum pc_source pc_source, unsigned int spilled)
{
	out->state = (struct mark){ .pc_source = pc_source, .spilled = spilled };
	emit_mark(out);
}

static void emit_jump_to(struct emitter *out, uint32_t target)
{
	patch_jump(out->region, emit_jump(out, JUMP_ALWAYS), target);
}

void emit_owner_check(struct emitter *out)
{
	emit_op(out, MEM_LOAD_32, GPR_CX, IN_HEADER(owner));
	emit_op(out, MEM_LEA_32, GPR_CX, AT(GPR_CX, -FUTEX_OWNER_DIED));
}

static void emit_futex_call(struct emitter *out, int operation)
{
	emit_constant(out, GPR_SI, operation);
	emit_constant(out, GPR_AX, SYS_futex);
	emit_syscall(out);
}

static void emit_ask(struct emitter *out)
{
	/* Those that a futex call takes or clobbers, and R8, which the tracer may want to see. */
	static const enum gpr clobbered[] = { GPR_AX, GPR_DX,  GPR_SI, GPR_DI,
					      GPR_R8, GPR_R10, GPR_R11 };
	uint32_t wait, to_answered, to_orphaned;
	unsigned int spilled;

	for (size_t i = 0; i < sizeof(clobbered) / sizeof(clobbered[0]); i++)
		emit_spill(out, clobbered[i]);
	emit_op(out, MEM_STORE_32, GPR_CX, IN_SLOT(request));
	emit_constant(out, GPR_DX, 1);
	emit_op(out, MEM_LEA, GPR_DI, IN_REGION(REGION_DOORBELL));
	emit_op(out, MEM_STORE_32, GPR_DX, AT(GPR_DI, 0));
	emit_futex_call(out, FUTEX_WAKE);
	emit_op(out, MEM_LOAD, GPR_DI, IN_SLOT(request_addr));
	emit_op(out, MEM_LEA, GPR_R10, IN_HEADER(wait_timeout));

	wait = out->at;
	emit_op(out, MEM_LOAD_32, GPR_CX, AT(GPR_DI, 0));
	to_answered = emit_short_jump(out, OPCODE_JRCXZ, 0);
	emit_op(out, MEM_LEA, GPR_DX, AT(GPR_CX, 0));
	emit_owner_check(out);
	to_orphaned = emit_short_jump(out, OPCODE_JRCXZ, 0);
	emit_futex_call(out, FUTEX_WAIT);
	emit_short_jump(out, OPCODE_JMP_SHORT, wait);

	patch_short_jump(out, to_answered);
	to_answered = emit_jump(out, JUMP_ALWAYS);

	patch_short_jump(out, to_orphaned);
	spilled = out->state.spilled;
	emit_restore(out, ALL_REGS);
	emit_store_constant(out, IN_SLOT(tid), 0);
	emit_jump_through(out, IN_SLOT(pc));

	patch_jump(out->region, to_answered, out->at);
	begin(out, PC_IN_SLOT, spilled);
	emit_restore(out, ALL_REGS);
	emit_jump_through(out, IN_SLOT(resume));
}

/* Falls through if the thread may stay. Otherwise it makes @request. */
static void emit_continue_check(struct emitter *out, const struct runtime *runtime,
				enum request request)
{
	uint32_t told, orphaned, stays;

	emit_op(out, MEM_LOAD_32, GPR_CX, IN_SLOT(may_continue));
	told = emit_short_jump(out, OPCODE_JRCXZ, 0);
	emit_owner_check(out);
	orphaned = emit_short_jump(out, OPCODE_JRCXZ, 0);
	stays = emit_short_jump(out, OPCODE_JMP_SHORT, 0);
	patch_short_jump(out, told);
	patch_short_jump(out, orphaned);
	emit_constant(out, GPR_CX, request);
	emit_jump_to(out, runtime->ask);
	patch_short_jump(out, stays);
}

static void emit_call(struct emitter *out, struct runtime *runtime)
{
	const struct address table_entry = { GPR_R11, GPR_CX, .disp = 0 };
	uint32_t is_plain;

	runtime->call = out->at;
	begin(out, PC_IN_SLOT, 1U << GPR_CX);
	emit_store_constant(out, IN_SLOT(is_in_call), true);
	emit_continue_check(out, runtime, REQUEST_CALL);
	emit_spill(out, GPR_R11);
	emit_op(out, MEM_LEA, GPR_R11, IN_REGION(REGION_CALLS));
	emit_bytes(out, "\x0f\xb7\xc8", 3); /* movzx ecx, ax */
	emit_op(out, MEM_LOAD_8, GPR_CX, table_entry);
	is_plain = emit_short_jump(out, OPCODE_JRCXZ, 0);
	emit_restore(out, 1U << GPR_R11);
	emit_constant(out, GPR_CX, REQUEST_CALL);
	emit_jump_to(out, runtime->ask);

	runtime->allowed_call = out->at;
	begin(out, PC_IN_SLOT, 0);
	emit_spill(out, GPR_CX);
	emit_spill(out, GPR_R11);
	patch_short_jump(out, is_plain);
	emit_syscall(out);

	/* The CPU leaves the address after the call in RCX. */
	runtime->after_call = out->at;
	begin(out, PC_AFTER_CALL, 0);
	emit_op(out, MEM_LOAD, GPR_CX, IN_SLOT(pc));
	emit_op(out, MEM_LEA, GPR_CX, AT(GPR_CX, SYSCALL_LEN));
	emit_spill(out, GPR_CX);
	emit_op(out, MEM_STORE, GPR_CX, IN_SLOT(pc));
	begin(out, PC_IN_SLOT, 1U << GPR_CX);
	/* An exchange, so that the tracer sees this before the thread looks whether it may stay. */
	emit_constant(out, GPR_CX, false);
	emit_op(out, MEM_EXCHANGE_32, GPR_CX, IN_SLOT(is_in_call));
	emit_continue_check(out, runtime, REQUEST_CONTINUE);
	emit_lookup(out, GPR_AX);
}

struct runtime emit_runtime(struct emitter *out)
{
	struct runtime runtime;

	/* An empty entry of the lookup table leads here. */
	begin(out, PC_IN_SLOT, 1U << GPR_CX);
	emit_constant(out, GPR_CX, REQUEST_PAD);
	runtime.ask = out->at;
	emit_ask(out);
	emit_call(out, &runtime);
	return runtime;
}

/* Each indirect branch keeps a jump of its own, for the CPU to predict. */
void emit_lookup(struct emitter *out, enum gpr scratch)
{
	emit_spill(out, GPR_CX);
	emit_spill(out, scratch);
	emit_op(out, MEM_LOAD_16, GPR_CX, IN_SLOT(pc));
	emit_op(out, MEM_LEA, scratch, IN_REGION(0));
	emit_op(out, MEM_LOAD_32, GPR_CX,
		(struct address){ scratch, GPR_CX, REGION_LOOKUP, .scale_shift = 2 });
	emit_op(out, MEM_LEA, GPR_CX, (struct address){ scratch, GPR_CX, .disp = 0 });
	emit_restore(out, 1U << scratch);
	emit_jump_to_register(out, GPR_CX);
}

/* The table has matched 16 bits, and this matches the 32 more that translated addresses have. */
uint32_t emit_pad(struct emitter *out, uint64_t pc, uint32_t next)
{
	uint32_t matches;

	begin(out, PC_IN_SLOT, 1U << GPR_CX);
	emit_op(out, MEM_LOAD_32, GPR_CX, VIA_GS(GPR_NONE, FROM_GS(pc) + 2));
	emit_op(out, MEM_LEA_32, GPR_CX, AT(GPR_CX, (int32_t) - (uint32_t)(pc >> 16)));
	matches = emit_short_jump(out, OPCODE_JRCXZ, 0);
	emit_jump_to(out, next);
	patch_short_jump(out, matches);
	emit_restore(out, ALL_REGS);
	return emit_jump(out, JUMP_ALWAYS);
}

void emit_stub(struct emitter *out, const struct runtime *runtime, enum request request,
	       uint64_t pc, bool has_spilled)
{
	out->state = (struct mark){ .pc = pc, .spilled = has_spilled << GPR_CX };
	emit_mark(out);
	emit_spill(out, GPR_CX);
	emit_constant(out, GPR_CX, pc);
	emit_op(out, MEM_STORE, GPR_CX, IN_SLOT(pc));
	emit_constant(out, GPR_CX, request);
	emit_jump_to(out, request == REQUEST_CALL ? runtime->call : runtime->ask);
}
