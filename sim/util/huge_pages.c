// SPDX-License-Identifier: GPL-2.0
/*
 * Asks for huge pages for a block of malloc(). That gives a large block a mapping of its own, and
 * grows it with mremap(). The advice must cover all of the mapping, or it would be split and have
 * to be copied. When it moves, its huge pages stay whole only if its length is a multiple of
 * theirs.
 */
#include <malloc.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "huge_pages.h"

#define HUGE_PAGE (2UL << 20)
/* From here on, glibc never takes a block from its heap. */
#define MIN_HUGE_SIZE (32UL << 20)
/* More than malloc() adds to a block, and less than a page. */
#define HEADER_ROOM 256

void *realloc_huge(void *old, size_t size)
{
	size_t whole = (size + HEADER_ROOM + HUGE_PAGE - 1) & -HUGE_PAGE, in_page;
	char *block;

	if (size < MIN_HUGE_SIZE || whole < size)
		return realloc(old, size);
	size = old ? whole - HEADER_ROOM : size;
	block = realloc(old, size);
	if (!block)
		return NULL;
#ifdef __GLIBC__
	/* The table's smaller forms have left as much again in the heap, where nothing needs it. */
	malloc_trim(0);
#endif
	in_page = (uintptr_t)block % sysconf(_SC_PAGESIZE);
	/* Without the advice, the table is only slower. */
	(void)madvise(block - in_page, in_page + size, MADV_HUGEPAGE);
	return block;
}
