/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The sliding window of one target: a ring of slices, to the newest of which each interval is
 * added.
 */
#ifndef USER_WINDOW_H
#define USER_WINDOW_H

#include "user/profile/snapshot.h"

#define WINDOW_SLICES 6

struct window;

/* The memory that a window takes for these caches. */
size_t window__bytes(const struct cache_list *list);

/* Returns NULL if memory is short. free() releases it. */
struct window *window__new(const struct cache_list *list);

void window__add(struct window *window, const struct snapshot *interval);

/* Forgets the oldest slice, and begins a new one. */
void window__slide(struct window *window);

/* Both sum all slices. The wall time is left to the caller, since idle time has no intervals. */
struct collection window__collection(const struct window *window);
void window__snapshot(const struct window *window, struct snapshot *out);

#endif
