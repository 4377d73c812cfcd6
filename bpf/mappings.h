/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Keeps the probe out of device memory, where a read has effects. No address is read until the
 * mapping that holds it has been found and is ordinary.
 *
 * bpf_find_vma() works once for each interrupt, so this walks the process's maple tree itself. It
 * takes no lock: a walk that races with a change finds no mapping that fits, and the sample
 * ends.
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
/* Gives 0, or a negative errno. Unlike BPF_CORE_READ(), it takes no stack. */
#define COPY_FIELD(to, field) bpf_probe_read_kernel(&(to), sizeof(to), &(field))

struct mapping_copy {
	__u64 start;
	__u64 end;
	__u64 flags;
	__u64 mm;
	__u64 anon_vma;
	__u64 page_offset;
	void *file;
	void *inode;
	__u64 inode_number;
	__u32 generation;
};

/* The ordinary mappings that this sample has met. */
struct mappings {
	__u64 mm;
	__u64 cnt;
	__u64 era;
	struct x86_span known[KNOWN_MAPPING_CNT]; /* with a digest if it is fixed code */
	/* Copies of what the kernel has, for which the stack has no room: */
	__u64 node[MAPLE_NODE_WORDS];
	struct mapping_copy copy;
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
X86_INLINE __u64 digest_of_mapping(struct mappings *mappings, struct vm_area_struct *vma)
{
	struct mapping_copy *copy = &mappings->copy;
	struct inode *inode;
	__u64 digest;

	if ((copy->flags & (VM_WRITE | VM_EXEC | VM_MAYSHARE)) != VM_EXEC)
		return 0;
	if (COPY_FIELD(copy->anon_vma, vma->anon_vma) || copy->anon_vma ||
	    COPY_FIELD(copy->page_offset, vma->vm_pgoff) || COPY_FIELD(copy->file, vma->vm_file) ||
	    COPY_FIELD(copy->inode, ((struct file *)copy->file)->f_inode))
		return 0;
	inode = copy->inode;
	if (COPY_FIELD(copy->inode_number, inode->i_ino) ||
	    COPY_FIELD(copy->generation, inode->i_generation))
		return 0;

	digest = mix_in(mappings->era, (__u64)copy->inode);
	digest = mix_in(digest, copy->inode_number << 32 | copy->generation);
	return mix_in(digest, copy->start - copy->page_offset * PAGE_SIZE) | 1;
}

/* Returns the address of the mapping that the tree has for @addr, or 0. */
X86_GLOBAL __u64 mappings__walk(struct mappings *mappings, __u64 addr)
{
	struct mm_struct *mm;
	__u64 entry;

	if (!mappings)
		return 0;

	mm = (struct mm_struct *)mappings->mm;
	entry = (__u64)BPF_CORE_READ(mm, mm_mt.ma_root);
	for (int i = 0; i < MAPLE_MAX_HEIGHT && entry; i++) {
		__u64 type = MAPLE_TYPE(entry);

		entry = maple_descend(mappings, entry, addr);
		if (type == bpf_core_enum_value(enum maple_type, maple_leaf_64))
			return entry;
	}
	return 0;
}

/*
 * Makes the mapping at @entry a known one, if it is ordinary and holds @addr. Returns its place
 * among them, or a negated enum sample_end.
 */
X86_GLOBAL int mappings__admit(struct mappings *mappings, __u64 entry, __u64 addr)
{
	struct vm_area_struct *vma = (struct vm_area_struct *)entry;
	struct mapping_copy *copy;
	__u64 digest, slot;

	if (!mappings || !vma)
		return -SAMPLE_END_UNREADABLE;

	copy = &mappings->copy;
	if (COPY_FIELD(copy->start, vma->vm_start) || COPY_FIELD(copy->end, vma->vm_end) ||
	    COPY_FIELD(copy->mm, vma->vm_mm) || COPY_FIELD(copy->flags, vma->vm_flags))
		return -SAMPLE_END_UNREADABLE;
	if (copy->mm != mappings->mm || addr < copy->start || addr >= copy->end)
		return -SAMPLE_END_UNREADABLE;
	if (copy->flags & (VM_IO | VM_PFNMAP))
		return -SAMPLE_END_DEVICE;

	digest = digest_of_mapping(mappings, vma);
	slot = bounded(mappings->cnt++, KNOWN_MAPPING_CNT);
	mappings->known[slot] = (struct x86_span){ copy->start, copy->end - copy->start, digest };
	return (int)slot;
}

/* Returns as mappings__admit(), but seldom needs a walk. Only if it succeeds may @addr be read. */
X86_INLINE int mappings__find(struct mappings *mappings, __u64 addr)
{
	for (__u64 i = 0; i < KNOWN_MAPPING_CNT && i < mappings->cnt; i++) {
		if (addr - mappings->known[i].start < mappings->known[i].size)
			return (int)i;
	}
	return mappings__admit(mappings, mappings__walk(mappings, addr), addr);
}

#endif
