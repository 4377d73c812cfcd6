/* SPDX-License-Identifier: GPL-2.0 */
/* Arrays that grow by half again when they are full. */
#ifndef SIM_GROW_H
#define SIM_GROW_H

#include <errno.h>
#include <stdlib.h>
#include <string.h>

static inline int grow(void *array_address, size_t *room, size_t cnt, size_t item_size)
{
	size_t new_room = cnt + cnt / 2;
	char *array;

	memcpy(&array, array_address, sizeof(array));
	array = reallocarray(array, new_room, item_size);
	if (!array)
		return -ENOMEM;
	memset(array + *room * item_size, 0, (new_room - *room) * item_size);
	memcpy(array_address, &array, sizeof(array));
	*room = new_room;
	return 0;
}

/* Makes room in @array for @cnt items, and updates @room. New items are 0. Gives 0 or -ENOMEM. */
#define GROW(array, room, cnt) \
	((cnt) <= (room) ? 0 : grow(&(array), &(room), (cnt), sizeof(__typeof__(*(array)))))

#endif
