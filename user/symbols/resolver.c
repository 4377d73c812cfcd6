// SPDX-License-Identifier: GPL-2.0
/*
 * Names addresses from a target's mappings, its ELF files and its perf map. It remembers which
 * ranges it has named, and forgets those whose mapping has changed, so that an address that is
 * reused gets a new name.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/uio.h>
#include <sys/user.h>

#include "resolver.h"
#include "mapping_history.h"
#include "neighbours.h"
#include "perf_map.h"
#include "sim/util/grow.h"
#include "user/base/base.h"
#include "user/base/sysfile.h"
#include "user/live/process.h"

/* For each mapping or name of a perf map, with its text. */
#define BYTES_PER_ENTRY 200
#define PREFETCHED_REFS 256

struct postponed_range {
	enum symbol_kind kind;
	struct range range;
};

struct resolver {
	const struct resolver_opts *opts;
	struct mapping_history history;
	uint64_t seen_read_cnt; /* of that */
	struct range_map named[SYMBOL_FRAME];
	struct postponed_range *postponed; /* in `named` only until the next sample */
	size_t postponed_cnt;
	size_t postponed_room;
	struct perf_map perf_map;
	bool has_jit_code;
	const char *jit_compiler; /* a path in the mappings; NULL until it is needed */

	const struct sample_header *sample;
	bool has_read_perf_map; /* for that sample */
};

struct resolver *resolver__new(const struct resolver_opts *opts, pid_t pid)
{
	struct resolver *resolver = calloc(1, sizeof(*resolver));

	if (!resolver)
		return NULL;
	resolver->opts = opts;
	resolver->history = (struct mapping_history){ .opts = opts,
						      .proc_pid = process__proc_pid(pid),
						      .named = resolver->named };
	return resolver;
}

void resolver__free(struct resolver *resolver)
{
	if (!resolver)
		return;
	mapping_history__fini(&resolver->history);
	for (int kind = 0; kind < SYMBOL_FRAME; kind++)
		range_map__fini(&resolver->named[kind]);
	free(resolver->postponed);
	perf_map__fini(&resolver->perf_map);
	free(resolver);
}

size_t resolver__memory(const struct resolver *resolver)
{
	return resolver ? (resolver->history.maps.cnt + resolver->perf_map.name_cnt) *
				  BYTES_PER_ENTRY
			: 0;
}

void resolver__doubt(struct resolver *resolver)
{
	resolver->history.stale_ns = 0;
}

/* The map may be written long after the code has been named without it. */
static int read_perf_map(struct resolver *resolver)
{
	if (!resolver->has_jit_code || resolver->has_read_perf_map)
		return 0;
	resolver->has_read_perf_map = true;
	return perf_map__catch_up(&resolver->perf_map, perf_map__open(resolver->history.proc_pid),
				  &resolver->named[SYMBOL_CODE]);
}

/* Call it after each use of the history. The perf map is read at least as often as the mappings. */
static int follow_history(struct resolver *resolver)
{
	if (resolver->seen_read_cnt == resolver->history.read_cnt)
		return 0;
	resolver->seen_read_cnt = resolver->history.read_cnt;
	resolver->jit_compiler = NULL;
	return read_perf_map(resolver);
}

static int find_mapping(struct resolver *resolver, enum symbol_kind kind, uint64_t addr,
			const struct mapping **out)
{
	int err = mapping_history__find(&resolver->history, resolver->sample, kind, addr, out);

	return err ? err : follow_history(resolver);
}

/* Returns the range around @addr for which @answer holds, cut to @bounds. */
static struct range within(struct range bounds, uint64_t addr, const struct name_answer *answer)
{
	return (struct range){
		answer->before < addr - bounds.start ? addr - answer->before : bounds.start,
		answer->after < bounds.end - addr ? addr + answer->after + 1 : bounds.end,
	};
}

static bool ask(struct resolver *resolver, struct inquiry *inquiry, const struct mapping *file,
		struct name_answer *answer)
{
	return inquiry__ask(inquiry, resolver->opts->symbolizer, resolver->history.proc_pid, file,
			    answer);
}

/* Returns a mapping of the ELF file that the code comes from, and its @answer; or NULL. */
static const struct mapping *ask_about_code(struct resolver *resolver, struct inquiry *inquiry,
					    const struct mapping *mapping,
					    struct name_answer *answer)
{
	if (mapping->inode && ask(resolver, inquiry, mapping, answer))
		return mapping;
	/* A mapping that has been unloaded has no neighbours. */
	if (mapping != maps__find(&resolver->history.maps, inquiry->addr))
		return NULL;
	for (int above = false; above <= true && !inquiry->is_postponed; above++) {
		const struct mapping *file =
			maps__file_beside(&resolver->history.maps, mapping, above);

		if (file && ask(resolver, inquiry, file, answer) && answer->is_code)
			return file;
	}
	return NULL;
}

static int name_jit_code(struct resolver *resolver, const struct mapping *mapping, uint64_t ip,
			 struct symbol *symbol)
{
	const char *name;
	int err;

	resolver->has_jit_code = true;
	err = read_perf_map(resolver);
	symbol->range = (struct range){ ip, ip + 1 };
	name = perf_map__find(&resolver->perf_map, ip, &symbol->range);
	if (name) {
		symbol->place = (struct place_name){ name, JIT_NAME, "", 0 };
	} else if (!mapping->inode || mapping__allows(mapping, 's')) {
		if (!resolver->jit_compiler)
			resolver->jit_compiler = maps__jit_compiler(&resolver->history.maps);
		if (!resolver->jit_compiler)
			resolver->jit_compiler = JIT_NAME;
		symbol->place = (struct place_name){ JIT_NAME, resolver->jit_compiler, "", 0 };
	}
	return err;
}

/* @answer->is_code tells whether an ELF file has it. */
static int name_code(struct resolver *resolver, struct inquiry *inquiry,
		     const struct mapping *mapping, struct symbol *symbol,
		     struct name_answer *answer)
{
	const struct mapping *file = NULL;
	uint64_t ip = inquiry->addr;

	symbol->place.module = mapping->path;
	symbol->place.name = basename(mapping->path);
	if (!mapping__is_vdso(mapping))
		file = ask_about_code(resolver, inquiry, mapping, answer);
	answer->is_code = file != NULL;
	if (mapping__is_vdso(mapping) || inquiry->is_postponed)
		return 0;
	if (!file)
		return name_jit_code(resolver, mapping, ip, symbol);
	symbol->range = within(mapping->range, ip, answer);
	symbol->place = (struct place_name){ *answer->name ? answer->name : basename(file->path),
					     file->path, answer->file, answer->line };
	return 0;
}

static void name_data(struct resolver *resolver, struct inquiry *inquiry,
		      const struct mapping *mapping, struct symbol *symbol,
		      struct name_answer *answer)
{
	const struct mapping *file = maps__file_of_data(&resolver->history.maps, mapping);

	if (file && ask(resolver, inquiry, file, answer)) {
		symbol->range = within(mapping->range, inquiry->addr, answer);
		if (*answer->name) {
			symbol->place = (struct place_name){ answer->name, file->path, "", 0 };
			return;
		}
		if (answer->is_zeroed_data) {
			symbol->place.name = file->path;
			return;
		}
	}
	maps__name_memory(&resolver->history.maps, mapping, answer->name);
	symbol->place.name = answer->name;
}

static int announce(struct resolver *resolver, const struct symbol *symbol)
{
	int err = range_map__set(&resolver->named[symbol->kind], symbol->range, true);

	return err ? err : resolver->opts->on_symbol(resolver->opts->ctx, resolver->sample, symbol);
}

/* The heap may have shrunk since the sample. */
static bool was_in_heap(const struct maps *maps, uint64_t addr)
{
	const struct mapping *below = maps__at_or_below(maps, addr);

	return below && strcmp(below->path, HEAP_NAME) == 0 && addr - below->range.end < GIB;
}

static struct symbol unknown_page(enum symbol_kind kind, uint64_t addr)
{
	return (struct symbol){ .kind = kind,
				.range = { addr & PAGE_MASK, (addr & PAGE_MASK) + PAGE_SIZE },
				.place = { UNKNOWN_NAME, "", "", 0 } };
}

/* Without a symbol of its own, the address would keep that of whatever was there before. */
static int postpone(struct resolver *resolver, enum symbol_kind kind, uint64_t addr)
{
	const struct symbol symbol = unknown_page(kind, addr);

	if (GROW(resolver->postponed, resolver->postponed_room, resolver->postponed_cnt + 1))
		return -ENOMEM;
	resolver->postponed[resolver->postponed_cnt++] =
		(struct postponed_range){ kind, symbol.range };
	return announce(resolver, &symbol);
}

static int forget_postponed(struct resolver *resolver)
{
	while (resolver->postponed_cnt) {
		const struct postponed_range *last =
			&resolver->postponed[--resolver->postponed_cnt];

		if (range_map__set(&resolver->named[last->kind], last->range, 0))
			return -ENOMEM;
	}
	return 0;
}

static int name_address(struct resolver *resolver, struct inquiry *inquiry)
{
	struct symbol symbol = unknown_page(inquiry->kind, inquiry->addr);
	const struct mapping *mapping;
	struct name_answer answer;
	int err = find_mapping(resolver, symbol.kind, inquiry->addr, &mapping);

	if (err)
		return err;
	if (mapping)
		symbol.range = mapping->range;
	if (mapping && symbol.kind == SYMBOL_CODE)
		err = name_code(resolver, inquiry, mapping, &symbol, &answer);
	else if (mapping)
		name_data(resolver, inquiry, mapping, &symbol, &answer);
	else if (symbol.kind == SYMBOL_DATA && was_in_heap(&resolver->history.maps, inquiry->addr))
		symbol.place.name = HEAP_NAME;
	if (err)
		return err;
	if (inquiry->is_postponed)
		return postpone(resolver, symbol.kind, inquiry->addr);
	return announce(resolver, &symbol);
}

/*
 * Reads code that no file has from the target. This is safe: the code has just run or waits for a
 * call to return, and process_vm_readv() refuses the memory of devices.
 */
static void read_instruction(const struct resolver *resolver, uint64_t ip,
			     struct name_answer *answer)
{
	const struct iovec here = { answer->code, MAX_INSN_LEN },
			   there = { (void *)ip, MAX_INSN_LEN };
	ssize_t len = process_vm_readv((pid_t)resolver->sample->tid, &here, 1, &there, 1, 0);

	answer->code_len = len > 0 ? len : 0;
}

int resolver__describe(struct resolver *resolver, struct inquiry *inquiry,
		       struct code_description *out)
{
	struct symbol symbol = { .kind = SYMBOL_FRAME, .place = { UNKNOWN_NAME, "", "", 0 } };
	struct name_answer *answer = &out->answer;
	const struct mapping *mapping;
	uint64_t ip = inquiry->addr;
	int err = find_mapping(resolver, SYMBOL_FRAME, ip, &mapping);

	out->is_code = !err && mapping__allows(mapping, 'x');
	out->is_in_vdso = out->is_code && mapping__is_vdso(mapping);
	if (out->is_code)
		err = name_code(resolver, inquiry, mapping, &symbol, answer);
	if (inquiry->is_postponed)
		return err;
	out->is_in_file = out->is_code && answer->is_code;
	out->module = symbol.place.module;
	if (symbol.place.name != answer->name)
		snprintf(answer->name, NAME_ROOM, "%s", symbol.place.name);
	if (out->is_in_file)
		return err;
	answer->rule = (struct frame_rule){ .kind = FRAME_NO_RULE };
	answer->code_len = 0;
	if (out->is_code)
		read_instruction(resolver, ip, answer);
	return err;
}

uint32_t resolver__code_version(const struct resolver *resolver, bool is_in_file)
{
	const struct mapping_history *history = &resolver->history;
	uint32_t version = 1 + history->file_changes;

	return is_in_file ? version
			  : version + history->code_changes + resolver->perf_map.change_cnt;
}

static int name_thread(struct resolver *resolver, uint32_t tid)
{
	const struct sysfile comm =
		sysfile__read("/proc/%d/task/%u/comm", resolver->history.proc_pid, tid);
	char name[COMM_LEN];

	snprintf(name, sizeof(name), "%.*s", COMM_LEN - 1,
		 *comm.text ? comm.text : resolver->sample->comm);
	return announce(
		resolver,
		&(struct symbol){ SYMBOL_THREADS, { tid, tid + 1ULL }, { name, "", "", 0 }, 0 });
}

static bool lacks(struct resolver *resolver, enum symbol_kind kind, uint64_t addr, uint64_t ip)
{
	return resolver->opts->kinds >> kind & 1 &&
	       !range_map__find(&resolver->named[kind], addr, ip);
}

static int name_listed(struct resolver *resolver, struct inquiry *inquiry)
{
	int err = 0;

	while (!err && inquiry__next(inquiry)) {
		/* One symbol often covers the next addresses too. */
		if (lacks(resolver, inquiry->kind, inquiry->addr, inquiry->addr))
			err = name_address(resolver, inquiry);
	}
	return err;
}

static inline bool is_named(struct range_map *named, enum symbol_kind kind, uint64_t addr,
			    uint64_t ip)
{
	if (kind == SYMBOL_DATA)
		return range_map__find_data(named, addr, ip);
	return named->points ? range_map__find_point(named, ip) : range_map__find(named, ip, ip);
}

/* @kind is SYMBOL_CODE or SYMBOL_DATA. */
static int name_refs(struct resolver *resolver, enum symbol_kind kind,
		     const struct sample_ref *refs, size_t cnt)
{
	/* Only an exact log has enough references to be worth the memory. */
	bool has_points = kind == SYMBOL_CODE && !resolver->opts->spares_target;
	struct range_map *named = &resolver->named[kind];
	struct inquiry inquiry;

	if (!(resolver->opts->kinds >> kind & 1))
		return 0;
	if (has_points && range_map__keep_points(named))
		return -ENOMEM;
	inquiry__init(&inquiry, kind);
	for (const struct sample_ref *ref = refs; ref < refs + cnt; ref++) {
		uint64_t ip = ref->site & REF_IP_MASK, addr = kind == SYMBOL_CODE ? ip : ref->addr;

		/* This is the first to read them since another CPU wrote them. */
		__builtin_prefetch(ref + PREFETCHED_REFS);
		if (is_named(named, kind, addr, ip))
			continue;
		if (inquiry__add(&inquiry, addr) && name_listed(resolver, &inquiry))
			return -ENOMEM;
	}
	return name_listed(resolver, &inquiry);
}

int resolver__examine(struct resolver *resolver, const struct sample_header *sample,
		      const struct sample_ref *refs)
{
	int err = forget_postponed(resolver);

	resolver->sample = sample;
	resolver->has_read_perf_map = false;
	if (!err && lacks(resolver, SYMBOL_THREADS, sample->tid, sample->tid))
		err = name_thread(resolver, sample->tid);
	if (err || resolver->opts->kinds == 1 << SYMBOL_THREADS)
		return err;

	err = mapping_history__go_to(&resolver->history, sample);
	if (!err)
		err = follow_history(resolver);
	if (!err)
		err = name_refs(resolver, SYMBOL_CODE, refs, sample->ref_cnt);
	return err ? err : name_refs(resolver, SYMBOL_DATA, refs, sample->ref_cnt);
}

int resolver__check_code(struct resolver *resolver, const struct sample_header *sample,
			 const struct sample_ref *refs)
{
	return mapping_history__check_code(&resolver->history, sample, refs);
}
