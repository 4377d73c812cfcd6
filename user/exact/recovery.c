// SPDX-License-Identifier: GPL-2.0
#include <linux/futex.h>
#include <string.h>

#include "user/exact/code/emitter.h"
#include "recovery.h"
#include "user/base/base.h"

/* Unlike remote__read(), ptrace can read an area that has yet to be given any rights. */
static bool read_header(pid_t tid, uint64_t addr, struct region_header *header)
{
	long words[sizeof(*header) / sizeof(long)];

	for (size_t i = 0; i < ARRAY_SIZE(words); i++)
		words[i] = ptrace(PTRACE_PEEKDATA, tid, addr + REGION_HEADER + i * sizeof(long), 0);
	memcpy(header, words, sizeof(*header));
	return header->magic == REGION_MAGIC;
}

static bool is_shared_region(pid_t tid, const struct maps *maps, size_t index,
			     struct region_header *header)
{
	const struct mapping *mapping = &maps->all[index];
	const struct shared_region shared = { .addr = mapping->range.start,
					      .inode = mapping->inode };

	return mapping__allows(mapping, 's') && shared_region__is_whole(&shared, maps) &&
	       read_header(tid, shared.addr, header);
}

bool has_foreign_region(pid_t tid, const struct maps *maps, const struct shared_region *own)
{
	struct region_header header;

	for (size_t i = 0; i < maps->cnt; i++) {
		if (maps->all[i].range.start != own->addr &&
		    is_shared_region(tid, maps, i, &header) && header.owner != FUTEX_OWNER_DIED)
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

void recovery__unmap(struct injection *injection, const struct maps *maps)
{
	for (size_t i = 0; !injection->err && i < maps->cnt; i++) {
		uint64_t addr = maps->all[i].range.start;
		const struct call call = region_step__call(REGION_UNMAP, addr);
		struct region_header header;

		if (is_shared_region(injection->tid, maps, i, &header) &&
		    header.owner == FUTEX_OWNER_DIED &&
		    has_no_thread_inside(injection->tid, addr, &header))
			injection__call(injection, &call);
	}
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
