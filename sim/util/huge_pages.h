/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Memory for tables that are large, and filled from end to end. An access to one spends most of its
 * time on a page walk, which transparent huge pages make shorter.
 */
#ifndef SIM_HUGE_PAGES_H
#define SIM_HUGE_PAGES_H

#include <stddef.h>

/* As realloc(), but asks for huge pages if @size is large. */
void *realloc_huge(void *old, size_t size);

#endif
