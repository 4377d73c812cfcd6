// SPDX-License-Identifier: GPL-2.0
/*
 * Finds critical sections before they run. Nothing lists them, so this searches a file's data for
 * what looks like a descriptor: one whose section lies in the code, and whose handler is signed.
 */
#include <errno.h>
#include <linux/rseq.h>
#include <stddef.h>
#include <stdlib.h>

#include "rseq.h"

#define DESCRIPTORS_PER_READ 2048
/* A file's data is among the few mappings that follow its code. */
#define MAX_MAPPINGS_AFTER_CODE 32

static struct __ptrace_rseq_configuration configuration_of(pid_t tid)
{
	struct __ptrace_rseq_configuration configuration = { 0 };

	ptrace(PTRACE_GET_RSEQ_CONFIGURATION, tid, sizeof(configuration), &configuration);
	return configuration;
}

bool rseq_sections__learn_signature(struct rseq_sections *sections, pid_t tid)
{
	if (sections->has_signature)
		return false;
	sections->signature = configuration_of(tid).signature;
	sections->has_signature = configuration_of(tid).rseq_abi_pointer;
	return sections->has_signature;
}

static struct rseq_section section_of(const struct rseq_cs *descriptor)
{
	return (struct rseq_section){
		{ descriptor->start_ip, descriptor->start_ip + descriptor->post_commit_offset },
		descriptor->abort_ip,
	};
}

static int add_if_valid(struct rseq_sections *sections, pid_t tid, struct range code,
			const struct rseq_cs *descriptor)
{
	const struct rseq_section section = section_of(descriptor);
	struct rseq_section *all;
	uint32_t signature;

	if (descriptor->version || !range__has(code, section.range.start) ||
	    section.range.end <= section.range.start || section.range.end > code.end ||
	    range__has(section.range, section.abort_pc) ||
	    remote__read(tid, section.abort_pc - sizeof(signature), &signature,
			 sizeof(signature)) != sizeof(signature) ||
	    signature != sections->signature)
		return 0;
	all = reallocarray(sections->all, sections->cnt + 1, sizeof(*all));
	if (!all)
		return -ENOMEM;
	all[sections->cnt++] = section;
	sections->all = all;
	return 0;
}

static int scan_data(struct rseq_sections *sections, pid_t tid, struct range code,
		     struct range data)
{
	struct rseq_cs batch[DESCRIPTORS_PER_READ];
	int err = 0;

	for (uint64_t at = data.start; !err && at < data.end; at += sizeof(batch)) {
		size_t len = data.end - at < sizeof(batch) ? data.end - at : sizeof(batch);

		len = remote__read(tid, at, batch, len);
		for (size_t i = 0; !err && i < len / sizeof(batch[0]); i++)
			err = add_if_valid(sections, tid, code, &batch[i]);
	}
	return err;
}

/* Descriptors hold addresses, so they are in writable data, or in the RELRO just before it. */
static int scan_file(struct rseq_sections *sections, struct map_reader *maps, pid_t tid,
		     const struct mapping *code)
{
	struct range unscanned = { 0 };
	struct mapping at = *code;

	for (int i = 0; i < MAX_MAPPINGS_AFTER_CODE; i++) {
		bool is_same_file = at.inode == code->inode;

		if (is_same_file && mapping__allows(&at, 'w')) {
			int err = scan_data(sections, tid, code->range, unscanned);

			if (!err)
				err = scan_data(sections, tid, code->range, at.range);
			if (err)
				return err;
			unscanned = (struct range){ 0 };
		} else {
			unscanned = is_same_file ? at.range : (struct range){ 0 };
		}
		if (!map_reader__next(maps, tid, at.range.end, &at))
			break;
		/* Code of another file, or another copy of this one, has its own data. */
		if (mapping__allows(&at, 'x') && at.inode &&
		    (at.inode != code->inode || at.offset <= code->offset))
			break;
	}
	return 0;
}

int rseq_sections__scan(struct rseq_sections *sections, struct map_reader *maps, pid_t tid,
			const struct mapping *code)
{
	size_t kept = 0;

	for (size_t i = 0; i < sections->cnt; i++) {
		if (!range__overlaps(sections->all[i].range, code->range))
			sections->all[kept++] = sections->all[i];
	}
	sections->cnt = kept;
	return sections->has_signature && code->inode ? scan_file(sections, maps, tid, code) : 0;
}

const struct rseq_section *rseq_sections__find(const struct rseq_sections *sections,
					       struct range range)
{
	const struct rseq_section *lowest = NULL;

	for (size_t i = 0; i < sections->cnt; i++) {
		const struct rseq_section *section = &sections->all[i];

		if (range__overlaps(section->range, range) &&
		    (!lowest || section->range.start < lowest->range.start))
			lowest = section;
	}
	return lowest;
}

void rseq__abort_section(pid_t tid, struct user_regs_struct *regs)
{
	uint64_t registration = configuration_of(tid).rseq_abi_pointer, current = 0;
	struct rseq_cs descriptor;

	if (registration)
		remote__read(tid, registration + offsetof(struct rseq, rseq_cs), &current,
			     sizeof(current));
	if (current &&
	    remote__read(tid, current, &descriptor, sizeof(descriptor)) == sizeof(descriptor) &&
	    range__has(section_of(&descriptor).range, regs->rip))
		regs->rip = descriptor.abort_ip;
}
