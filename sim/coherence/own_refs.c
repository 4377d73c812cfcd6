// SPDX-License-Identifier: GPL-2.0
/*
 * Splits a trace by CPU. Neither the CPU of a touch nor whether it is a repeat can be predicted, so
 * every touch is stored, and the next one overwrites it if it was a repeat.
 *
 * Where speculative store bypass is disabled, as in many clouds, a load waits for the addresses of
 * all earlier stores. So a few touches are loaded together, then placed, and only then stored.
 */
#include "own_refs.h"
#include "sim/util/grow.h"

#define GROUP_LEN 4

/* Where one CPU's next reference goes, and what it has just done. */
struct hand {
	struct own_ref *next;
	uint64_t last_line;
	/* To that line: 0 before any use, 1 after reads alone, and 2 after a write. */
	unsigned int last_use;
};

static int add_shared(struct own_refs *refs, struct own_ref *ref, uint64_t others)
{
	if (GROW(refs->shared, refs->shared_room, refs->shared_cnt + 1))
		return -ENOMEM;
	refs->shared[refs->shared_cnt++] =
		(struct shared_ref){ .others = others, .index = ref - refs->all };
	ref->shared = refs->shared_cnt;
	return 0;
}

/* Returns where the touch goes. */
static inline struct own_ref *place(struct hand *hand, uint64_t line, bool is_write, bool is_shared)
{
	unsigned int earlier = hand->last_use & -(hand->last_line == line), use = 1 + is_write;
	struct own_ref *ref = hand->next;

	hand->next = ref + ((use > earlier) | is_shared);
	hand->last_line = line;
	hand->last_use = use > earlier ? use : earlier;
	return ref;
}

/* The fast path. Deals GROUP_LEN touches, or returns false if any is shared. */
static inline bool deal_private(struct hand *hands, const struct touch *touches, uint32_t time)
{
	struct own_ref *places[GROUP_LEN];
	struct touch group[GROUP_LEN];
	bool is_any_shared = false;

#pragma GCC unroll 4
	for (int i = 0; i < GROUP_LEN; i++) {
		group[i] = touches[i];
		is_any_shared |= group[i].is_shared;
	}
	if (is_any_shared)
		return false;
#pragma GCC unroll 4
	for (int i = 0; i < GROUP_LEN; i++)
		places[i] = place(&hands[group[i].cpu], group[i].line, group[i].is_write, false);
#pragma GCC unroll 4
	for (int i = 0; i < GROUP_LEN; i++)
		*places[i] = (struct own_ref){ group[i].line, time + i, group[i].is_write, 0 };
	return true;
}

static int deal_any(struct own_refs *refs, struct hand *hand, const struct touch *touch,
		    uint32_t time)
{
	struct own_ref *ref = place(hand, touch->line, touch->is_write, touch->is_shared);

	*ref = (struct own_ref){ touch->line, time, touch->is_write, 0 };
	return touch->is_shared ? add_shared(refs, ref, touch->others) : 0;
}

int warp_window__deal(struct warp_window *window, const struct touch *touches, size_t cnt,
		      uint32_t time, unsigned int cpu_cnt)
{
	struct hand hands[MAX_CPUS] = { 0 };

	for (unsigned int cpu = 0; cpu < cpu_cnt; cpu++) {
		struct own_refs *refs = &window->of[cpu];

		if (GROW(refs->all, refs->room, cnt + 1))
			return -ENOMEM;
		hands[cpu].next = refs->all;
		refs->shared_cnt = 0;
	}
	for (size_t at = 0, end; at < cnt; at = end) {
		end = cnt - at < GROUP_LEN ? cnt : at + GROUP_LEN;
		if (end - at == GROUP_LEN && deal_private(hands, &touches[at], time + at))
			continue;
		for (size_t i = at; i < end; i++) {
			unsigned int cpu = touches[i].cpu;

			if (deal_any(&window->of[cpu], &hands[cpu], &touches[i], time + i))
				return -ENOMEM;
		}
	}
	for (unsigned int cpu = 0; cpu < cpu_cnt; cpu++)
		window->of[cpu].cnt = hands[cpu].next - window->of[cpu].all;
	window->touch_cnt = cnt;
	return 0;
}

static int append_own(struct own_refs *refs, const struct own_refs *more)
{
	if (GROW(refs->all, refs->room, refs->cnt + more->cnt) ||
	    GROW(refs->shared, refs->shared_room, refs->shared_cnt + more->shared_cnt))
		return -ENOMEM;
	memcpy(&refs->all[refs->cnt], more->all, more->cnt * sizeof(*more->all));
	for (size_t i = 0; i < more->shared_cnt; i++) {
		struct shared_ref shared = more->shared[i];

		shared.index += refs->cnt;
		refs->shared[refs->shared_cnt++] = shared;
		refs->all[shared.index].shared = refs->shared_cnt;
	}
	refs->cnt += more->cnt;
	return 0;
}

int warp_window__append(struct warp_window *window, const struct warp_window *more)
{
	for (int cpu = 0; cpu < MAX_CPUS; cpu++) {
		if (more->of[cpu].cnt && append_own(&window->of[cpu], &more->of[cpu]))
			return -ENOMEM;
	}
	window->touch_cnt += more->touch_cnt;
	return 0;
}

void warp_window__clear(struct warp_window *window)
{
	window->touch_cnt = 0;
	for (int cpu = 0; cpu < MAX_CPUS; cpu++)
		window->of[cpu].cnt = window->of[cpu].shared_cnt = 0;
}

void warp_window__fini(struct warp_window *window)
{
	for (int cpu = 0; cpu < MAX_CPUS; cpu++) {
		free(window->of[cpu].all);
		free(window->of[cpu].shared);
	}
}
