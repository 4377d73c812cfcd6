// SPDX-License-Identifier: GPL-2.0
/*
 * Names addresses from a target's mappings, its ELF files and its perf map. It remembers which
 * ranges it has named, and forgets those whose mapping has changed, so that an address that is
 * reused gets a new name.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/user.h>

#include "resolver.h"
#include "perf_map.h"
#include "user/base/base.h"
#include "user/base/message.h"
#include "user/base/units.h"
#include "user/live/process.h"

#define HEAP_NAME "[heap]"
#define STACK_NAME "[stack]"
#define JIT_NAME "[jit]"
#define REREAD_NS NSEC_PER_SEC
/* The pause between two readings of the mappings is this many times as long as one takes. */
#define REST_FACTOR 100
#define MAX_GUARD (64 * KIB)

struct resolver {
	const struct resolver_opts *opts;
	pid_t proc_pid;
	struct maps maps;
	uint64_t rested_ns; /* before which the mappings are not read again */
	uint64_t stale_ns; /* after which they are */
	struct range_map named[SYMBOL_KIND_CNT];
	struct perf_map perf_map;

	const struct sample_header *sample;
	bool has_read; /* the mappings, for this sample */
};

struct resolver *resolver__new(const struct resolver_opts *opts, pid_t pid)
{
	struct resolver *resolver = calloc(1, sizeof(*resolver));

	if (resolver)
		*resolver = (struct resolver){ .opts = opts, .proc_pid = process__proc_pid(pid) };
	return resolver;
}

void resolver__free(struct resolver *resolver)
{
	if (!resolver)
		return;
	maps__fini(&resolver->maps);
	for (int kind = 0; kind < SYMBOL_KIND_CNT; kind++)
		range_map__fini(&resolver->named[kind]);
	perf_map__fini(&resolver->perf_map);
	free(resolver);
}

void resolver__doubt(struct resolver *resolver)
{
	resolver->stale_ns = 0;
}

static bool is_same(const struct mapping *a, const struct mapping *b)
{
	return a && a->range.start == b->range.start && a->range.end == b->range.end &&
	       a->offset == b->offset && a->inode == b->inode && strcmp(a->path, b->path) == 0;
}

static int forget_changed(struct resolver *resolver, const struct maps *now)
{
	int err = 0;

	for (const struct mapping *mapping = now->all; !err && mapping < now->all + now->cnt;
	     mapping++) {
		if (is_same(maps__find(&resolver->maps, mapping->range.start), mapping))
			continue;
		err = range_map__set(&resolver->named[SYMBOL_CODE], mapping->range, 0);
		if (!err)
			err = range_map__set(&resolver->named[SYMBOL_DATA], mapping->range, 0);
	}
	return err;
}

/* If the process has gone or has exec'd, its last mappings stay in use. */
static int read_mappings(struct resolver *resolver)
{
	uint64_t start_ns = now_ns(), rest_ns;
	struct maps maps = maps__read(resolver->proc_pid);
	bool is_denied = !maps.cnt && errno == EACCES;
	int err = 0;

	/* Its first thread may have ended. */
	if (!maps.cnt && resolver->proc_pid == (pid_t)resolver->sample->pid) {
		maps__fini(&maps);
		maps = maps__read((pid_t)resolver->sample->tid);
	}
	if (is_denied && !resolver->rested_ns)
		message("warning: process %u has no names, as its mappings cannot be read; that needs CAP_SYS_PTRACE",
			resolver->sample->pid);
	rest_ns = (now_ns() - start_ns) * REST_FACTOR;
	resolver->rested_ns = start_ns + (resolver->opts->spares_target ? rest_ns : 0);
	resolver->stale_ns = start_ns + REREAD_NS + rest_ns;
	resolver->has_read = true;

	if (maps.cnt && resolver->opts->is_current(resolver->opts->ctx, resolver->sample)) {
		const struct maps old = resolver->maps;

		err = forget_changed(resolver, &maps);
		resolver->maps = maps;
		maps = old;
	}
	maps__fini(&maps);
	return err ? err : perf_map__catch_up(&resolver->perf_map, &resolver->named[SYMBOL_CODE]);
}

/* Returns the range around @addr for which @answer holds, cut to @bounds. */
static struct range within(struct range bounds, uint64_t addr, const struct name_answer *answer)
{
	return (struct range){
		answer->before < addr - bounds.start ? addr - answer->before : bounds.start,
		answer->after < bounds.end - addr ? addr + answer->after + 1 : bounds.end,
	};
}

static int name_code(struct resolver *resolver, const struct mapping *mapping, uint64_t ip,
		     struct symbol *symbol, struct name_answer *answer)
{
	const struct name_question question = { ip - mapping->range.start + mapping->offset, 0,
						SYMBOL_CODE };
	const char *name;
	int err;

	symbol->place.module = mapping->path;
	symbol->place.name = basename(mapping->path);
	if (strcmp(mapping->path, "[vdso]") == 0)
		return 0;
	if (mapping->inode && symbolizer__ask(resolver->opts->symbolizer, resolver->proc_pid,
					      mapping, &question, answer)) {
		symbol->range = within(mapping->range, ip, answer);
		symbol->place =
			(struct place_name){ *answer->name ? answer->name : symbol->place.name,
					     mapping->path, answer->file, answer->line };
		return 0;
	}

	if (!resolver->perf_map.file)
		resolver->perf_map.file = perf_map__open(resolver->proc_pid);
	err = perf_map__catch_up(&resolver->perf_map, &resolver->named[SYMBOL_CODE]);
	symbol->range = (struct range){ ip, ip + 1 };
	name = perf_map__find(&resolver->perf_map, ip, &symbol->range);
	if (name || !mapping->inode)
		symbol->place = (struct place_name){ name ? name : JIT_NAME, JIT_NAME, "", 0 };
	return err;
}

static bool is_guard(const struct mapping *mapping)
{
	return !mapping->inode && strncmp(mapping->rights, "---", 3) == 0;
}

/*
 * Returns the code of the file to which @mapping belongs, or NULL. A file's mappings lie together,
 * and its .bss follows them.
 */
static const struct mapping *code_near(const struct maps *maps, const struct mapping *mapping)
{
	const struct mapping *end = maps->all + maps->cnt, *at;
	uint64_t inode;

	if (!mapping->inode && mapping > maps->all && mapping[-1].range.end == mapping->range.start)
		mapping--;
	inode = mapping->inode;
	for (int step = -1; inode && step <= 1; step += 2) {
		for (at = mapping; at < end && (at->inode == inode || is_guard(at)); at += step) {
			if (mapping__allows(at, 'x'))
				return at;
			if (at == maps->all && step < 0)
				break;
		}
	}
	return NULL;
}

/* The C library puts a small guard below each thread's stack. */
static const char *kind_of_memory(const struct maps *maps, const struct mapping *mapping)
{
	const struct mapping *below = mapping > maps->all ? mapping - 1 : NULL;

	if (*mapping->path)
		return mapping->path;
	if (below && is_guard(below) && below->range.end == mapping->range.start &&
	    below->range.end - below->range.start <= MAX_GUARD)
		return STACK_NAME;
	return HEAP_NAME;
}

static void name_data(struct resolver *resolver, const struct mapping *mapping, uint64_t addr,
		      struct symbol *symbol, struct name_answer *answer)
{
	const struct mapping *code = code_near(&resolver->maps, mapping);
	struct name_question question = { .kind = SYMBOL_DATA };

	symbol->place.name = kind_of_memory(&resolver->maps, mapping);
	if (!code)
		return;
	question.offset = code->offset;
	question.distance = (int64_t)(addr - code->range.start);
	if (!symbolizer__ask(resolver->opts->symbolizer, resolver->proc_pid, code, &question,
			     answer))
		return;
	symbol->range = within(mapping->range, addr, answer);
	if (*answer->name)
		symbol->place = (struct place_name){ answer->name, code->path, "", 0 };
	else if (answer->is_zeroed_data)
		symbol->place.name = code->path;
}

static int announce(struct resolver *resolver, const struct symbol *symbol)
{
	int err = range_map__set(&resolver->named[symbol->kind], symbol->range, true);

	return err ? err : resolver->opts->on_symbol(resolver->opts->ctx, resolver->sample, symbol);
}

static int name_address(struct resolver *resolver, enum symbol_kind kind, uint64_t addr)
{
	struct symbol symbol = { kind,
				 { addr & PAGE_MASK, (addr & PAGE_MASK) + PAGE_SIZE },
				 { UNKNOWN_NAME, "", "", 0 } };
	const struct mapping *mapping;
	struct name_answer answer;
	int err = 0;

	if (!maps__find(&resolver->maps, addr) && !resolver->has_read &&
	    now_ns() >= resolver->rested_ns)
		err = read_mappings(resolver);
	if (err)
		return err;
	mapping = maps__at_or_below(&resolver->maps, addr);
	if (mapping && range__has(mapping->range, addr)) {
		symbol.range = mapping->range;
		if (kind == SYMBOL_CODE)
			err = name_code(resolver, mapping, addr, &symbol, &answer);
		else
			name_data(resolver, mapping, addr, &symbol, &answer);
	} else if (kind == SYMBOL_DATA && mapping && strcmp(mapping->path, HEAP_NAME) == 0 &&
		   addr - mapping->range.end < GIB) {
		/* The heap has shrunk since. */
		symbol.place.name = HEAP_NAME;
	}
	return err ? err : announce(resolver, &symbol);
}

static int name_thread(struct resolver *resolver, uint32_t tid)
{
	const struct sysfile comm = sysfile__read("/proc/%d/task/%u/comm", resolver->proc_pid, tid);
	char name[COMM_LEN];

	snprintf(name, sizeof(name), "%.*s", COMM_LEN - 1,
		 *comm.text ? comm.text : resolver->sample->comm);
	return announce(
		resolver,
		&(struct symbol){ SYMBOL_THREADS, { tid, tid + 1ULL }, { name, "", "", 0 } });
}

static bool lacks(struct resolver *resolver, enum symbol_kind kind, uint64_t addr, uint64_t ip)
{
	return resolver->opts->kinds >> kind & 1 &&
	       !range_map__find(&resolver->named[kind], addr, ip);
}

int resolver__examine(struct resolver *resolver, const struct sample_header *sample,
		      const struct sample_ref *refs)
{
	int err = 0;

	resolver->sample = sample;
	resolver->has_read = false;
	if (lacks(resolver, SYMBOL_THREADS, sample->tid, sample->tid))
		err = name_thread(resolver, sample->tid);
	if (err || resolver->opts->kinds == 1 << SYMBOL_THREADS)
		return err;

	if (now_ns() >= resolver->stale_ns)
		err = read_mappings(resolver);
	for (const struct sample_ref *ref = refs; !err && ref < refs + sample->ref_cnt; ref++) {
		uint64_t ip = ref->site & REF_IP_MASK;

		if (lacks(resolver, SYMBOL_CODE, ip, ip))
			err = name_address(resolver, SYMBOL_CODE, ip);
		if (!err && lacks(resolver, SYMBOL_DATA, ref->addr, ip))
			err = name_address(resolver, SYMBOL_DATA, ref->addr);
	}
	return err;
}
