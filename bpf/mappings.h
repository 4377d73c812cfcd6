/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Keeps the probe out of device memory, where a read has effects. No address is read until the
 * mapping that holds it has been found and is ordinary.
 *
 * bpf_find_vma() works once for each interrupt, so this walks the process's maple tree itself. It
 * takes no lock: a walk that races with a change finds no mapping that fits, and the run ends.
 */
#ifndef BPF_MAPPINGS_H
#define BPF_MAPPINGS_H

#include "kernel.h"
#include "x86/machine.h"

#define KNOWN_MAPPING_CNT 32
/* A file can be rewritten in place, so the digests of fixed code change every 17 s. */
#define ERA_SHIFT 34
#define MAPLE_NODE_WORDS 32
#define MAPLE_MAX_PIVOTS 15
#define MAPLE_MAX_HEIGHT 10
#define MAPLE_TAG_MASK 0xffULL
#define MAPLE_TYPE(tagged) ((tagged) >> 3 & 0x0f)

/* The ordinary mappings that this run has met. */
struct mappings {
	__u64 mm;
	__u64 cnt;
	__u64 era;
	struct x86_span known[KNOWN_MAPPING_CNT]; /* with a digest if it is fixed code */
	__u64 node[MAPLE_NODE_WORDS];
};

X86_INLINE void mappings__begin_sample(struct mappings *mappings, struct task_struct *task,
				       __u64 now_ns)
{
	mappings->era = now_ns >> ERA_SHIFT;
	mappings->mm = (__u64)BPF_CORE_READ(task, mm);
	mappings->cnt = 0;
}

/* Returns what the node @tagged holds for @addr: a tagged child, a mapping or 0. */
X86_INLINE __u64 maple_descend(struct mappings *mappings, __u64 tagged, __u64 addr)
{
	__u64 pivots, slots, i;

	if (bpf_probe_read_kernel(mappings->node, sizeof(mappings->node),
				  (void *)(tagged & ~MAPLE_TAG_MASK)))
		return 0;

	if (MAPLE_TYPE(tagged) == bpf_core_enum_value(enum maple_type, maple_arange_64)) {
		pivots = bpf_core_field_offset(struct maple_arange_64, pivot) / 8;
		slots = bpf_core_field_offset(struct maple_arange_64, slot) / 8;
	} else {
		pivots = bpf_core_field_offset(struct maple_range_64, pivot) / 8;
		slots = bpf_core_field_offset(struct maple_range_64, slot) / 8;
	}
	/* A pivot is the last address of its slot. The slots follow, and number one more. */
	for (i = 0; i < MAPLE_MAX_PIVOTS && pivots + i < slots; i++) {
		__u64 last = mappings->node[bounded(pivots + i, MAPLE_NODE_WORDS)];

		if (addr <= last || (i && !last))
			break;
	}
	return mappings->node[bounded(slots + i, MAPLE_NODE_WORDS)];
}

/* Code is fixed if it is a file's own, read-only, and has never been patched. Else this gives 0. */
X86_INLINE __u64 digest_of_mapping(const struct mappings *mappings, struct vm_area_struct *vma,
				   __u64 start, unsigned long flags)
{
	struct inode *inode;
	__u64 digest;

	if ((flags & (VM_WRITE | VM_EXEC | VM_MAYSHARE)) != VM_EXEC || BPF_CORE_READ(vma, anon_vma))
		return 0;
	inode = BPF_CORE_READ(vma, vm_file, f_inode);
	digest = mix_in(mappings->era, (__u64)inode);
	digest = mix_in(digest,
			BPF_CORE_READ(inode, i_ino) << 32 | BPF_CORE_READ(inode, i_generation));
	return inode ? mix_in(digest, start - BPF_CORE_READ(vma, vm_pgoff) * PAGE_SIZE) | 1 : 0;
}

/* Returns where it has put the mapping among the known ones, or a negated enum sample_end. */
X86_GLOBAL int mappings__look_up(struct mappings *mappings, __u64 addr)
{
	__u64 entry, start, end, slot;
	struct vm_area_struct *vma;
	struct mm_struct *mm;
	unsigned long flags;
	bool is_leaf = false;

	if (!mappings)
		return -SAMPLE_END_UNREADABLE;

	mm = (struct mm_struct *)mappings->mm;
	entry = (__u64)BPF_CORE_READ(mm, mm_mt.ma_root);
	for (int i = 0; i < MAPLE_MAX_HEIGHT && entry && !is_leaf; i++) {
		is_leaf = MAPLE_TYPE(entry) == bpf_core_enum_value(enum maple_type, maple_leaf_64);
		entry = maple_descend(mappings, entry, addr);
	}
	if (!is_leaf || !entry)
		return -SAMPLE_END_UNREADABLE;

	vma = (struct vm_area_struct *)entry;
	start = BPF_CORE_READ(vma, vm_start);
	end = BPF_CORE_READ(vma, vm_end);
	if (BPF_CORE_READ(vma, vm_mm) != mm || addr < start || addr >= end ||
	    bpf_core_read(&flags, sizeof(flags), &vma->vm_flags))
		return -SAMPLE_END_UNREADABLE;
	if (flags & (VM_IO | VM_PFNMAP))
		return -SAMPLE_END_DEVICE;

	slot = bounded(mappings->cnt++, KNOWN_MAPPING_CNT);
	mappings->known[slot] = (struct x86_span){ start, end - start,
						   digest_of_mapping(mappings, vma, start, flags) };
	return (int)slot;
}

/* The same, but seldom with a walk. Only if it succeeds may @addr be read. */
X86_INLINE int mappings__find(struct mappings *mappings, __u64 addr)
{
	for (__u64 i = 0; i < KNOWN_MAPPING_CNT && i < mappings->cnt; i++) {
		if (addr - mappings->known[i].start < mappings->known[i].size)
			return (int)i;
	}
	return mappings__look_up(mappings, addr);
}

#endif
