/* SPDX-License-Identifier: GPL-2.0 */
/* The last stretch of a profile, as a ring of slices that its intervals are added to. */
#ifndef USER_WINDOW_H
#define USER_WINDOW_H

#include "user/profile/snapshot.h"

#define WINDOW_SLICES 6

struct window;

/* NULL if memory is short. free() releases it. */
struct window *window__new(const struct cache_list *list);

void window__add(struct window *window, const struct snapshot *interval);
/* Forgets the oldest slice, and begins a new one. */
void window__slide(struct window *window);
/* Their wall time is left to the caller. */
struct collection window__collection(const struct window *window);
void window__snapshot(const struct window *window, struct snapshot *out);

#endif
