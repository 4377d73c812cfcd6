// SPDX-License-Identifier: GPL-2.0
/* Finds the depth of every node of a substack in every level, to visit the nodes or to drop them.
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "substack.h"

/* Visits the nodes that take up a way in one level. With @held, it marks them there instead. */
static void walk_level(const struct substack *stack, const struct levels *levels, size_t index,
		       uint32_t *depths, bool *held, node_visitor *visit, void *ctx)
{
	const struct level *level = &levels->at[index];
	const uint64_t set_mask = level->sets / levels->at[0].sets - 1;

	for (size_t at = stack->top; at < stack->room; at++) {
		struct node *node = substack__node(stack, levels->cnt, at);
		bool is_hole = stack->tags[at] & HOLE_BIT;
		uint32_t depth;

		if (is_hole && !(node->hole_levels >> index & 1))
			continue;
		depth = depths[stack->tags[at] & set_mask]++;
		if (held)
			held[at] |= depth < level->ways;
		else if (!is_hole && depth < level->ways)
			visit(ctx, level, node, depth);
	}
	for (size_t at = stack->top; at < stack->room; at++)
		depths[stack->tags[at] & set_mask] = 0;
}

void substack__visit(const struct substack *stack, const struct levels *levels, uint32_t *depths,
		     node_visitor *visit, void *ctx)
{
	for (size_t i = 0; stack->top < stack->room && i < levels->cnt; i++)
		walk_level(stack, levels, i, depths, NULL, visit, ctx);
}

int substack__make_room(struct substack *stack, const struct levels *levels, uint32_t *depths)
{
	const size_t node_size = node__size(levels->cnt);
	bool *held = calloc(stack->room + 1UL, sizeof(*held));
	struct substack new = { 0 };
	size_t room = MIN_ROOM;

	if (!held)
		return -ENOMEM;
	for (size_t i = 0; i < levels->cnt; i++)
		walk_level(stack, levels, i, depths, held, NULL, NULL);
	/* Twice the room that is needed spreads this work over as many misses. */
	for (size_t at = stack->top; at < stack->room; at++)
		room += 2UL * held[at];
	if (room <= UINT32_MAX)
		new = (struct substack){ malloc(room * (sizeof(uint64_t) + node_size)), room,
					 room };
	for (size_t at = stack->room; new.tags &&at-- > stack->top;) {
		if (!held[at])
			continue;
		new.tags[--new.top] = stack->tags[at];
		memcpy(substack__node(&new, levels->cnt, new.top),
		       substack__node(stack, levels->cnt, at), node_size);
	}
	free(held);
	if (!new.tags)
		return -ENOMEM;
	free(stack->tags);
	*stack = new;
	return 0;
}
