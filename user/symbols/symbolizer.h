/* SPDX-License-Identifier: GPL-2.0 */
/* The profiler's side of the helpers. Processes that map the same file share its helper. */
#ifndef USER_SYMBOLIZER_H
#define USER_SYMBOLIZER_H

#include <stddef.h>

#include "elf_names.h"

struct module;

/* The first two are to be set, and the rest zeroed. */
struct symbolizer {
	bool with_lines;
	uint64_t patience_ns; /* with one answer */
	struct module *modules;
	size_t module_cnt;
	size_t module_room;
	size_t helper_cnt;
	uint64_t question_cnt;
};

void symbolizer__fini(struct symbolizer *symbolizer);

/*
 * Asks about the file that @code maps. False if it cannot be read. A file that is too much for its
 * helper gets a warning, and loses first its lines and then its names.
 */
bool symbolizer__ask(struct symbolizer *symbolizer, pid_t proc_pid, const struct mapping *code,
		     const struct name_question *question, struct name_answer *answer);

#endif
