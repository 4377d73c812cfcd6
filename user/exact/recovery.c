// SPDX-License-Identifier: GPL-2.0
/* Recognises the shared regions of other tracers, and takes threads and mappings out of them. */
#include <linux/futex.h>
#include <string.h>

#include "user/exact/code/emitter.h"
#include "recovery.h"
#include "user/base/base.h"

/* Unlike remote__read(), ptrace can read a region that has yet to be given any rights. */
static bool read_header(pid_t tid, uint64_t addr, struct region_header *header)
{
	long words[sizeof(*header) / sizeof(long)];

	for (size_t i = 0; i < ARRAY_SIZE(words); i++)
		words[i] = ptrace(PTRACE_PEEKDATA, tid, addr + REGION_HEADER + i * sizeof(long), 0);
	memcpy(header, words, sizeof(*header));
	return header->magic == REGION_MAGIC;
}

void old_regions__find(struct old_regions *old, pid_t tid)
{
	struct maps maps = maps__read(tid);

	old->cnt = 0;
	for (size_t i = 0; i < maps.cnt && old->cnt < MAX_OLD_REGIONS; i++) {
		if (mapping__could_begin_shared_region(&maps.all[i]))
			old->addrs[old->cnt++] = maps.all[i].range.start;
	}
	maps__fini(&maps);
}

static bool is_shared_region(struct map_reader *maps, pid_t tid, uint64_t addr,
			     struct region_header *header)
{
	struct shared_region shared = { .addr = addr };
	struct mapping first;

	if (!map_reader__find(maps, tid, addr, &first))
		return false;
	shared.inode = first.inode;
	return shared_region__is_whole(&shared, maps, tid) && read_header(tid, addr, header);
}

bool old_regions__have_live_owner(const struct old_regions *old, struct map_reader *maps, pid_t tid)
{
	struct region_header header;

	for (size_t i = 0; i < old->cnt; i++) {
		if (is_shared_region(maps, tid, old->addrs[i], &header) &&
		    header.owner != FUTEX_OWNER_DIED)
			return true;
	}
	return false;
}

static bool has_no_thread_inside(pid_t tid, uint64_t addr, const struct region_header *header)
{
	for (size_t i = 0; i < header->slot_cnt && i < REGION_SLOT_CNT; i++) {
		uint32_t slot_tid = 0;

		remote__read(tid, addr + slot_offset(i) + offsetof(struct slot, tid), &slot_tid,
			     sizeof(slot_tid));
		if (slot_tid)
			return false;
	}
	return true;
}

void old_regions__unmap(struct old_regions *old, struct map_reader *maps,
			struct injection *injection)
{
	size_t kept = 0;

	for (size_t i = 0; i < old->cnt; i++) {
		uint64_t addr = old->addrs[i];
		const struct call call = region_step__call(REGION_UNMAP, addr);
		struct region_header header;

		/* The tracer's own region may get the address of one that has gone. */
		if (!is_shared_region(maps, injection->tid, addr, &header))
			continue;
		if (header.owner != FUTEX_OWNER_DIED ||
		    !has_no_thread_inside(injection->tid, addr, &header) ||
		    injection__call(injection, &call) < 0)
			old->addrs[kept++] = addr;
	}
	old->cnt = kept;
}

static uint64_t read_word(pid_t tid, uint64_t addr)
{
	uint64_t word = 0;

	remote__read(tid, addr, &word, sizeof(word));
	return word;
}

bool recovery__free_thread(pid_t tid, const struct shared_region *own,
			   struct user_regs_struct *regs)
{
	uint64_t slot = regs->gs_base - SLOT_GS_OFFSET, page = regs->rip & -(uint64_t)REGION_PAGE;
	uint64_t tid_addr = slot + offsetof(struct slot, tid);
	struct region_header header;
	bool is_inside;

	if (regs->gs || regs->gs_base % REGION_PAGE != TRACED_GS_TAG)
		return !regs->gs && !regs->gs_base;
	is_inside = !range__has(shared_region__range(own), slot) &&
		    (uint32_t)read_word(tid, tid_addr) &&
		    read_word(tid, slot + offsetof(struct slot, request_addr)) ==
			    slot + offsetof(struct slot, request);
	if (is_inside) {
		if (!read_header(tid, page, &header) || regs->rip != page + header.after_call)
			return false;
		regs->rcx = regs->rip =
			read_word(tid, slot + offsetof(struct slot, pc)) + SYSCALL_LEN;
	}
	regs->gs_base = 0;
	return remote__set_regs(tid, regs) &&
	       (!is_inside || remote__write(tid, tid_addr, &(uint64_t){ 0 }, 1));
}
