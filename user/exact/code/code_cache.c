// SPDX-License-Identifier: GPL-2.0
/*
 * Translates blocks on request and links them. A jump to code that has no translation leads to a
 * stub that asks for one. Each address keeps a list of the jumps that lead to it, and all are
 * patched when it gets a block, or a new block because its code has changed.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "code_cache.h"
#include "sim/util/line_map.h"

/* A request costs as much as translating a dozen blocks, so likely successors are done too. */
#define BLOCKS_PER_REQUEST 24
#define FLAG_ZF 0x40

/* What is known of one original address. */
struct branch_target {
	uint32_t entry; /* of its newest block; 0: none */
	uint32_t last_jump; /* the index of the latest that leads here; 0: none */
	uint32_t stale_place; /* of the jump that its block takes if the code has changed */
	bool has_pad;
	bool follows_sp_load;
};

/* Targets and the jumps that lead to them share one array. */
union item {
	struct branch_target target;
	struct {
		uint32_t place;
		uint32_t earlier;
	} jump;
};

struct code_cache {
	struct code_cache_opts opts;
	struct runtime runtime;
	struct emitter runtime_code, blocks, stubs;
	struct line_map targets; /* from an address to an index */
	union item *items; /* from index 1 on */
	size_t item_cnt;
	size_t item_room;
	uint32_t pads[LOOKUP_ENTRIES]; /* a copy of the table that the target cannot change */
};

/* Addresses that are likely to be run soon, and are translated ahead. */
struct worklist {
	struct link next[BLOCKS_PER_REQUEST];
	size_t cnt;
};

int code_cache__new(const struct code_cache_opts *opts, struct code_cache **out)
{
	struct code_cache *cache = calloc(1, sizeof(*cache));

	if (!cache)
		return -ENOMEM;
	cache->opts = *opts;
	cache->runtime_code =
		(struct emitter){ opts->region, REGION_RUNTIME, .end = REGION_BLOCKS };
	cache->blocks = (struct emitter){ opts->region, REGION_BLOCKS, .end = REGION_STUBS };
	cache->stubs = (struct emitter){ opts->region, REGION_STUBS, .end = REGION_DATA };
	cache->item_cnt = 1;
	if (emitter__reserve(&cache->runtime_code) || line_map__reserve(&cache->targets, 0)) {
		code_cache__free(cache);
		return -ENOMEM;
	}
	cache->runtime = emit_runtime(&cache->runtime_code, opts->shows_registers);
	*out = cache;
	return 0;
}

void code_cache__free(struct code_cache *cache)
{
	if (!cache)
		return;
	free(cache->runtime_code.marks);
	free(cache->blocks.marks);
	free(cache->stubs.marks);
	line_map__fini(&cache->targets);
	free(cache->items);
	free(cache);
}

const struct runtime *code_cache__runtime(const struct code_cache *cache)
{
	return &cache->runtime;
}

void code_cache__clear(struct code_cache *cache)
{
	cache->blocks.at = REGION_BLOCKS;
	cache->stubs.at = REGION_STUBS;
	cache->blocks.mark_cnt = cache->stubs.mark_cnt = 0;
	cache->item_cnt = 1;
	line_map__clear(&cache->targets);
	memset(cache->pads, 0, sizeof(cache->pads));
	memset(&cache->opts.region[REGION_LOOKUP], 0, sizeof(cache->pads));
}

/* Room for one block with its pad, so that nothing fails half way. */
static int reserve(struct code_cache *cache)
{
	const size_t most_items = 2 * (BLOCK_MAX_LINKS + 1UL);
	int err = emitter__reserve(&cache->blocks);

	if (!err)
		err = emitter__reserve(&cache->stubs);
	if (!err && cache->item_cnt + most_items > cache->item_room) {
		size_t room = 2 * (cache->item_room + most_items);
		union item *items = reallocarray(cache->items, room, sizeof(*items));

		if (!items)
			return -ENOMEM;
		cache->items = items;
		cache->item_room = room;
	}
	return err ? err : line_map__reserve(&cache->targets, most_items);
}

static struct branch_target *target_at(struct code_cache *cache, uint64_t pc)
{
	struct line_slot *slot = line_map__find(&cache->targets, pc);

	if (!slot->value) {
		cache->items[cache->item_cnt].target = (struct branch_target){ 0 };
		line_map__set(&cache->targets, slot, pc, cache->item_cnt++);
	}
	return &cache->items[slot->value].target;
}

static void add_jump(struct code_cache *cache, struct branch_target *target, uint32_t place)
{
	cache->items[cache->item_cnt].jump.place = place;
	cache->items[cache->item_cnt].jump.earlier = target->last_jump;
	target->last_jump = cache->item_cnt++;
	if (target->entry)
		patch_jump(cache->opts.region, place, target->entry);
}

static void add_to_worklist(struct worklist *worklist, enum request request, uint64_t pc)
{
	if (worklist->cnt < BLOCKS_PER_REQUEST)
		worklist->next[worklist->cnt++] = (struct link){ .pc = pc, .request = request };
}

static void patch_link(struct code_cache *cache, const struct link *link, struct worklist *worklist)
{
	if (link->request == REQUEST_BLOCK) {
		struct branch_target *target = target_at(cache, link->pc);

		add_jump(cache, target, link->place);
		if (target->entry)
			return;
		add_to_worklist(worklist, REQUEST_BLOCK, link->pc);
	}
	patch_jump(cache->opts.region, link->place, cache->stubs.at);
	emit_stub(&cache->stubs, &cache->runtime, link->request, link->pc,
		  link->request == REQUEST_CONTINUE);
}

/* No thread can reach the block before all its own jumps are patched. */
static int translate(struct code_cache *cache, struct branch_target *target, uint64_t pc,
		     struct worklist *worklist)
{
	const struct block_opts opts = { cache->opts.logs_fetches,
					 cache->opts.shows_registers ? cache->runtime.ask : 0,
					 target->follows_sp_load, cache->opts.has_short_logs };
	struct source_code source = { .pc = pc };
	uint32_t stale_place = 0;
	struct block block;

	if (pc >= TRANSLATED_LIMIT || !cache->opts.read(cache->opts.ctx, &source) ||
	    !emit_block(&cache->blocks, &source, opts, &block))
		return -ENOEXEC;
	if (block.pc_after_sp_load)
		target_at(cache, block.pc_after_sp_load)->follows_sp_load = true;
	if (block.return_pc)
		add_to_worklist(worklist, REQUEST_PAD, block.return_pc);
	for (size_t i = 0; i < block.link_cnt; i++) {
		patch_link(cache, &block.links[i], worklist);
		if (block.links[i].request == REQUEST_FRESH_BLOCK)
			stale_place = block.links[i].place;
	}

	if (target->stale_place)
		patch_jump(cache->opts.region, target->stale_place, block.entry);
	target->stale_place = stale_place;
	target->entry = block.entry;
	for (uint32_t at = target->last_jump; at; at = cache->items[at].jump.earlier)
		patch_jump(cache->opts.region, cache->items[at].jump.place, block.entry);
	return 0;
}

static void add_pad(struct code_cache *cache, struct branch_target *target, uint64_t pc)
{
	uint32_t *table = (uint32_t *)&cache->opts.region[REGION_LOOKUP], pad = cache->blocks.at;

	add_jump(cache, target, emit_pad(&cache->blocks, pc, cache->pads[lookup_index(pc)]));
	target->has_pad = true;
	cache->pads[lookup_index(pc)] = pad;
	__atomic_store_n(&table[lookup_index(pc)], pad, __ATOMIC_RELEASE);
}

static int serve_one(struct code_cache *cache, const struct link *wanted, struct worklist *worklist)
{
	int err = reserve(cache);
	struct branch_target *target;

	if (err)
		return err;
	target = target_at(cache, wanted->pc);
	if (!target->entry || wanted->request == REQUEST_FRESH_BLOCK)
		err = translate(cache, target, wanted->pc, worklist);
	if (!err && wanted->request == REQUEST_PAD && !target->has_pad)
		add_pad(cache, target, wanted->pc);
	return err;
}

int code_cache__serve(struct code_cache *cache, enum request request, uint64_t pc, uint32_t *entry)
{
	struct worklist worklist = { .cnt = 0 };
	int err = serve_one(cache, &(struct link){ .pc = pc, .request = request }, &worklist);

	if (err)
		return err;
	/* If one of these fails, the thread asks for it when it gets there. */
	for (size_t i = 0; i < worklist.cnt; i++)
		serve_one(cache, &worklist.next[i], &worklist);
	*entry = target_at(cache, pc)->entry;
	return 0;
}

static uint64_t pc_at(const struct mark *mark, const struct slot *slot, bool is_equal)
{
	switch (mark->pc_source) {
	case PC_IN_SLOT:
		return slot->pc;
	case PC_AFTER_CALL:
		return slot->pc + SYSCALL_LEN;
	case PC_REPEATS_IF_EQUAL:
		return (uint64_t)mark->pc + (is_equal ? 0 : mark->insn_len);
	case PC_REPEATS_IF_UNEQUAL:
		return (uint64_t)mark->pc + (is_equal ? mark->insn_len : 0);
	default:
		return mark->pc;
	}
}

static const struct emitter *emitter_at(const struct code_cache *cache, uint64_t offset)
{
	if (offset < REGION_BLOCKS)
		return &cache->runtime_code;
	return offset < REGION_STUBS ? &cache->blocks : &cache->stubs;
}

bool code_cache__recover(const struct code_cache *cache, uint64_t offset, struct slot *slot,
			 struct user_regs_struct *regs)
{
	unsigned long long *const homes[GPR_CNT] = {
		&regs->rax, &regs->rcx, &regs->rdx, &regs->rbx, &regs->rsp, &regs->rbp,
		&regs->rsi, &regs->rdi, &regs->r8,  &regs->r9,	&regs->r10, &regs->r11,
		&regs->r12, &regs->r13, &regs->r14, &regs->r15,
	};
	const struct mark *mark = emitter__find(emitter_at(cache, offset), offset);

	if (!mark)
		return false;
	for (int reg = 0; reg < GPR_CNT; reg++) {
		if (mark->spilled & 1U << reg)
			*homes[reg] = slot->regs[reg];
	}
	regs->rip = pc_at(mark, slot, regs->eflags & FLAG_ZF);
	if (mark->pc_source == PC_AFTER_CALL)
		regs->rcx = regs->rip;
	/*
	 * A thread that has yet to check the result of its call is still at the end of that call.
	 * Any other call that it is in is the runtime's own, and must not be restarted.
	 */
	if (offset != cache->runtime.after_call)
		regs->orig_rax = slot->has_unchecked_result ? slot->call_nr : NO_CALL;
	else if ((int)regs->orig_rax == NO_CALL)
		regs->orig_rax = slot->call_nr;
	slot->cursor = (int64_t)(slot->cursor + mark->pending * LOG_WORD);
	return true;
}
