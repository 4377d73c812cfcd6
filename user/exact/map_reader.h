/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Looks up single mappings of a process, at a cost that does not grow with their number.
 *
 * Since Linux 6.11 the kernel answers such a question directly (PROCMAP_QUERY). Before that there
 * is only the whole of /proc/PID/maps, so the reader keeps a copy, and its callers say when that
 * copy, or a part of it, is out of date.
 */
#ifndef USER_EXACT_MAP_READER_H
#define USER_EXACT_MAP_READER_H

#include <limits.h>

#include "user/live/maps.h"

/* Zeroed, it is ready for use. */
struct map_reader {
	bool is_open;
	int fd;
	bool uses_copy; /* the kernel has no PROCMAP_QUERY */
	struct maps copy; /* a mapping in it that is out of date has no `rights` */
	/* The text of the latest answer: */
	char rights[sizeof("rwxp")];
	char path[PATH_MAX];
};

void map_reader__fini(struct map_reader *reader);

/*
 * Both ask through the thread @tid, and return false if there is no such mapping. The strings in
 * @out hold until the reader's next call. The second finds the mapping at @addr or else the first
 * above it.
 */
bool map_reader__find(struct map_reader *reader, pid_t tid, uint64_t addr, struct mapping *out);
bool map_reader__next(struct map_reader *reader, pid_t tid, uint64_t addr, struct mapping *out);
/* Finds an executable mapping. It takes a new copy before it answers that there is none. */
bool map_reader__find_code(struct map_reader *reader, pid_t tid, uint64_t addr,
			   struct mapping *out);
bool map_reader__find_vdso(struct map_reader *reader, pid_t tid, struct range *out);

/* Makes later answers as recent as this call, even if the process has made an exec. */
void map_reader__refresh(struct map_reader *reader, pid_t tid);
/* The mappings in @range are changing, so a lookup there has to take a new copy. */
void map_reader__invalidate(struct map_reader *reader, struct range range);

#endif
