// SPDX-License-Identifier: GPL-2.0
/* Chooses the instructions and the registers of a block, and emits it. block.h explains how. */
#include <string.h>

#include "block.h"
#include "insn_memo.h"
#include "logging.h"
#include "runtime.h"

/* RAX to RDI, which an instruction can name without a REX prefix. */
#define LOW_REGS 0xff
#define RETURN_ADDRESS_SIZE 8

/* A taken branch. The code that restores the registers for it comes after the block. */
struct side_exit {
	uint32_t place;
	struct mark state;
};

struct translation {
	const struct source_code *source;
	struct emitter *out;
	struct block *block;
	struct logger logger;
	bool logs_fetches;
	uint32_t ask_on_new_stack;

	struct insn *insns;
	size_t insn_cnt;
	size_t source_len;
	unsigned int free_regs; /* a bit for each that no instruction uses */
	bool logs; /* some instruction makes a reference */
	bool needs_scratch; /* even if none does */
	bool loads_sp;
	bool can_loop; /* it has a backward or an indirect branch */

	struct side_exit *side_exits;
	size_t side_exit_cnt;
};

static bool is_last(const struct translation *tr, const struct insn *insn)
{
	const struct memory_access *last =
		&insn->accesses[insn->access_cnt ? insn->access_cnt - 1 : 0];

	if (!tr->source->may_change)
		return insn->flow != FLOW_NEXT && insn->flow != FLOW_BRANCH;
	/* In code that may change, a store could rewrite the very next instruction. */
	return insn->flow != FLOW_NEXT || (last->is_write && last->address.base != GPR_SP);
}

static unsigned int most_refs(const struct insn *insn)
{
	const struct memory_access *first = insn->accesses;

	return first->form.kind || first->size > REF_MAX_SIZE ? INSN_MAX_REFS
							      : insn->access_cnt + 1U;
}

static void choose_insns(struct translation *tr)
{
	const struct source_code *source = tr->source;
	unsigned int ref_cnt = 0;

	tr->free_regs = ALL_REGS & ~(1U << GPR_SP);
	while (tr->insn_cnt < BLOCK_MAX_INSNS && ref_cnt + INSN_MAX_REFS <= BLOCK_MAX_REFS) {
		struct insn *insn = &tr->insns[tr->insn_cnt];
		unsigned int left;

		if (!insn__decode_by_memo(insn, source->pc + tr->source_len,
					  &source->bytes[tr->source_len],
					  source->len - tr->source_len))
			return;
		left = tr->free_regs & ~insn->regs;
		/* The block needs two registers, and a low one for operands relative to RIP. */
		if (!(left & LOW_REGS) || __builtin_popcount(left) < 2)
			return;
		/* A repeated string instruction becomes a loop, and so a block of its own. */
		if (insn->flow == FLOW_REPEAT && tr->insn_cnt)
			return;
		tr->free_regs = left;
		tr->insn_cnt++;
		tr->source_len += insn->len;
		ref_cnt += most_refs(insn);
		tr->logs |= insn->access_cnt || tr->logs_fetches;
		tr->needs_scratch |= insn->modrm_offset || insn->target_reg != GPR_NONE;
		tr->loads_sp |= insn->loads_sp;
		tr->can_loop |=
			insn->target_reg != GPR_NONE || (insn->target && insn->target <= insn->pc);
		if (is_last(tr, insn))
			return;
	}
}

/* RCX is the best scratch register, as jrcxz at the start needs it anyway. */
static void choose_registers(struct translation *tr)
{
	unsigned int free_regs = tr->free_regs;

	tr->logger.out = tr->out;
	tr->logger.scratch = free_regs & 1U << GPR_CX ? GPR_CX : __builtin_ctz(free_regs);
	tr->logger.cursor = __builtin_ctz(free_regs & ~(1U << tr->logger.scratch));
}

static void emit_link(struct translation *tr, int condition, uint64_t pc, enum request request)
{
	tr->block->links[tr->block->link_cnt++] =
		(struct link){ pc, emit_jump(tr->out, condition), request };
}

/* Marks that the instruction has taken effect, so that its references count. */
static void advance(struct translation *tr, enum pc_source pc_source, uint64_t pc)
{
	tr->out->state.pc = pc;
	tr->out->state.pc_source = pc_source;
	tr->out->state.pending = tr->logger.word_cnt;
	emit_mark(tr->out);
}

/* Moves the slot's cursor past the references that have been made. */
static void emit_commit(struct translation *tr)
{
	struct emitter *out = tr->out;
	enum gpr cursor = tr->logger.cursor;

	if (!out->state.pending)
		return;
	emit_op(out, MEM_LEA, cursor, AT(cursor, out->state.pending * LOG_WORD));
	emit_op(out, MEM_STORE, cursor, IN_SLOT(cursor));
	out->state.pending = 0;
	emit_mark(out);
}

static void emit_exit(struct translation *tr, enum request request)
{
	emit_commit(tr);
	emit_restore(tr->out, ALL_REGS);
	emit_link(tr, JUMP_ALWAYS, tr->out->state.pc, request);
}

static void add_side_exit(struct translation *tr, int condition, uint64_t pc)
{
	struct side_exit *side = &tr->side_exits[tr->side_exit_cnt++];

	side->state = (struct mark){ .pc = pc,
				     .spilled = tr->out->state.spilled,
				     .pending = tr->logger.word_cnt };
	side->place = emit_jump(tr->out, condition);
}

static void emit_branch(struct translation *tr, int condition, uint64_t pc)
{
	if (tr->out->state.spilled)
		add_side_exit(tr, condition, pc);
	else
		emit_link(tr, condition, pc, REQUEST_BLOCK);
}

/*
 * For loop and jrcxz, which reach only 127 bytes. The short jump at @taken is made to lead to a
 * long one to @target, and the path that does not take it skips that.
 */
static void emit_short_branch(struct translation *tr, uint32_t taken, uint64_t target,
			      const struct mark *not_taken)
{
	struct emitter *out = tr->out;
	uint32_t over;

	out->state = *not_taken;
	emit_mark(out);
	over = emit_short_jump(out, OPCODE_JMP_SHORT, 0);
	patch_short_jump(out, taken);
	advance(tr, PC_IN_MARK, target);
	emit_branch(tr, JUMP_ALWAYS, target);
	patch_short_jump(out, over);
	out->state = *not_taken;
	emit_mark(out);
}

static void emit_count_branch(struct translation *tr, const struct insn *insn)
{
	struct mark not_taken = tr->out->state;

	not_taken.pc = insn->pc + insn->len;
	not_taken.pending = tr->logger.word_cnt;
	emit_bytes(tr->out, insn->bytes, insn->len);
	emit_short_branch(tr, tr->out->at - 1, insn->target, &not_taken);
}

static void log_accesses(struct translation *tr, const struct insn *insn)
{
	for (int i = 0; i < insn->access_cnt; i++)
		log_access(&tr->logger, insn, &insn->accesses[i]);
}

/*
 * Does one element of a repeated string instruction; the block then jumps to itself. RCX is counted
 * down while its old value is in the slot, so the new count takes effect along with the element.
 */
static void emit_repeat(struct translation *tr, const struct insn *insn)
{
	struct emitter *out = tr->out;
	const struct mark before = out->state;

	emit_short_branch(tr, emit_short_jump(out, OPCODE_JRCXZ, 0), insn->pc + insn->len, &before);
	log_accesses(tr, insn);
	emit_spill(out, GPR_CX);
	emit_op(out, MEM_LEA, GPR_CX, AT(GPR_CX, -1));
	emit_bytes(out, insn->bytes, insn->byte_cnt);
	out->state.spilled &= ~(1U << GPR_CX);
	if (insn->condition != JUMP_ALWAYS) {
		out->state.insn_len = insn->len;
		advance(tr,
			insn->condition == CONDITION_EQUAL ? PC_REPEATS_IF_UNEQUAL
							   : PC_REPEATS_IF_EQUAL,
			insn->pc);
		emit_branch(tr, insn->condition, insn->pc + insn->len);
	}
	advance(tr, PC_IN_MARK, insn->pc);
}

static void emit_copy(struct translation *tr, const struct insn *insn)
{
	uint8_t bytes[sizeof(insn->bytes)];

	log_accesses(tr, insn);
	memcpy(bytes, insn->bytes, insn->len);
	if (insn->modrm_offset) {
		emit_constant(tr->out, tr->logger.scratch, insn->relative_addr);
		bytes[insn->modrm_offset] |= tr->logger.scratch;
	}
	emit_bytes(tr->out, bytes, insn->len);
	advance(tr, PC_IN_MARK, insn->pc + insn->len);
}

/*
 * For a jump, a call or a return. Only the last instruction before advance() changes anything that
 * the thread could see.
 */
static void emit_transfer(struct translation *tr, const struct insn *insn)
{
	enum gpr scratch = tr->logger.scratch, target = insn->target_reg;
	struct emitter *out = tr->out;
	int logged = 0;

	if (!insn->target && target == GPR_NONE) {
		enum gpr pointer = log_access(&tr->logger, insn, &insn->accesses[logged++]);

		emit_op(out, MEM_LOAD, scratch, AT(pointer, 0));
		target = scratch;
	}
	if (!insn->target)
		emit_op(out, MEM_STORE, target, IN_SLOT(pc));
	if (insn->flow == FLOW_RETURN)
		emit_op(out, MEM_LEA, GPR_SP, AT(GPR_SP, RETURN_ADDRESS_SIZE + insn->popped));
	if (insn->flow == FLOW_CALL) {
		tr->block->return_pc = insn->pc + insn->len;
		log_access(&tr->logger, insn, &insn->accesses[logged]);
		emit_constant(out, scratch, tr->block->return_pc);
		emit_push(out, scratch);
	}
	advance(tr, insn->target ? PC_IN_MARK : PC_IN_SLOT, insn->target);
}

static void emit_insn(struct translation *tr, const struct insn *insn)
{
	if (tr->logs_fetches)
		log_fetch(&tr->logger, insn);
	switch (insn->flow) {
	case FLOW_NEXT:
		emit_copy(tr, insn);
		break;
	case FLOW_REPEAT:
		emit_repeat(tr, insn);
		break;
	case FLOW_BRANCH:
		emit_branch(tr, insn->condition, insn->target);
		advance(tr, PC_IN_MARK, insn->pc + insn->len);
		break;
	case FLOW_COUNT_BRANCH:
		emit_count_branch(tr, insn);
		break;
	case FLOW_SYSCALL:
		advance(tr, PC_IN_MARK, insn->pc);
		break;
	default:
		emit_transfer(tr, insn);
	}
}

static void emit_end(struct translation *tr)
{
	enum gpr spare = tr->logger.cursor;

	if (tr->out->state.pc_source == PC_IN_MARK) {
		emit_exit(tr, tr->insns[tr->insn_cnt - 1].flow == FLOW_SYSCALL ? REQUEST_CALL
									       : REQUEST_BLOCK);
		return;
	}
	emit_commit(tr);
	if (tr->ask_on_new_stack && tr->loads_sp && tr->insns[tr->insn_cnt - 1].flow == FLOW_JUMP) {
		emit_restore(tr->out, ALL_REGS & ~(1U << GPR_CX));
		emit_spill(tr->out, GPR_CX);
		emit_constant(tr->out, GPR_CX, REQUEST_CONTINUE);
		patch_jump(tr->out->region, emit_jump(tr->out, JUMP_ALWAYS), tr->ask_on_new_stack);
		return;
	}
	emit_restore(tr->out, ALL_REGS & ~(1U << GPR_CX | 1U << spare));
	emit_lookup(tr->out, spare);
}

/*
 * Jumps to @stale unless the original code is as it was. It reads no byte beyond that code, so the
 * last piece may overlap the one before. It subtracts with lea, which leaves the flags alone.
 */
static void emit_comparison(struct translation *tr, uint32_t stale)
{
	static const enum memory_op loads[] = {
		[1] = MEM_LOAD_8, [2] = MEM_LOAD_16, [4] = MEM_LOAD_32, [8] = MEM_LOAD
	};
	enum gpr spare = tr->logger.cursor;
	struct emitter *out = tr->out;
	size_t size = sizeof(uint64_t);

	while (size > tr->source_len)
		size /= 2;
	for (size_t done = 0; done < tr->source_len; done += size) {
		size_t at = done + size <= tr->source_len ? done : tr->source_len - size;
		uint64_t value = 0;
		uint32_t is_same;

		memcpy(&value, &tr->source->bytes[at], size);
		emit_constant(out, spare, tr->source->pc + at);
		emit_op(out, loads[size], GPR_CX, AT(spare, 0));
		emit_constant(out, spare, -value);
		emit_op(out, MEM_LEA, GPR_CX, (struct address){ GPR_CX, spare, .disp = 0 });
		is_same = emit_short_jump(out, OPCODE_JRCXZ, 0);
		patch_jump(out->region, emit_jump(out, JUMP_ALWAYS), stale);
		patch_short_jump(out, is_same);
	}
}

static void begin(struct translation *tr, unsigned int spilled)
{
	tr->out->state = (struct mark){ .pc = tr->source->pc, .spilled = spilled };
	emit_mark(tr->out);
}

/*
 * A block begins by checking that the log has room. A thread whose tracer has died finds that out
 * when its log is full, so a loop that logs nothing checks for the tracer's death instead. The
 * exits of these checks come before the entry, where a short jump can reach them.
 */
static void emit_start(struct translation *tr)
{
	bool has_check = tr->logs || tr->can_loop, may_change = tr->source->may_change;
	struct emitter *out = tr->out;
	uint32_t stale = out->at, must_ask;

	if (may_change) {
		begin(tr, 1U << GPR_CX | 1U << tr->logger.cursor);
		emit_exit(tr, REQUEST_FRESH_BLOCK);
	}
	must_ask = out->at;
	if (has_check) {
		begin(tr, 1U << GPR_CX);
		emit_link(tr, JUMP_ALWAYS, tr->source->pc, REQUEST_CONTINUE);
	}

	tr->block->entry = out->at;
	begin(tr, 0);
	if (has_check || may_change)
		emit_spill(out, GPR_CX);
	if (tr->logs)
		emit_op(out, MEM_LOAD_32, GPR_CX, IN_SLOT_AT(cursor, sizeof(uint32_t)));
	else if (has_check)
		emit_owner_check(out);
	if (has_check)
		emit_short_jump(out, OPCODE_JRCXZ, must_ask);
	if (tr->logs || may_change)
		emit_spill(out, tr->logger.cursor);
	if (may_change)
		emit_comparison(tr, stale);

	if (tr->logs || tr->needs_scratch)
		emit_spill(out, tr->logger.scratch);
	if (tr->logs)
		emit_op(out, MEM_LOAD, tr->logger.cursor, IN_SLOT(cursor));
	emit_restore(out, tr->logs || tr->needs_scratch ? ~tr->free_regs : ALL_REGS);
}

bool emit_block(struct emitter *out, const struct source_code *source, struct block_opts opts,
		struct block *block)
{
	/* These are kept out of the rest, so that they need not be cleared. */
	struct side_exit side_exits[BLOCK_MAX_INSNS + 1];
	struct insn insns[BLOCK_MAX_INSNS];
	struct translation tr = { .source = source,
				  .insns = insns,
				  .side_exits = side_exits,
				  .out = out,
				  .block = block,
				  .logger.is_short = opts.has_short_log,
				  .logs_fetches = opts.logs_fetches,
				  .ask_on_new_stack = opts.ask_on_new_stack,
				  .loads_sp = opts.follows_sp_load };

	choose_insns(&tr);
	if (!tr.insn_cnt)
		return false;
	choose_registers(&tr);

	block->return_pc = block->pc_after_sp_load = 0;
	if (tr.loads_sp && tr.insns[tr.insn_cnt - 1].flow == FLOW_NEXT)
		block->pc_after_sp_load = source->pc + tr.source_len;
	block->link_cnt = 0;
	emit_start(&tr);
	for (size_t i = 0; i < tr.insn_cnt; i++)
		emit_insn(&tr, &tr.insns[i]);
	emit_end(&tr);
	for (size_t i = 0; i < tr.side_exit_cnt; i++) {
		patch_jump(out->region, tr.side_exits[i].place, out->at);
		out->state = tr.side_exits[i].state;
		emit_mark(out);
		emit_exit(&tr, REQUEST_BLOCK);
	}
	return true;
}
