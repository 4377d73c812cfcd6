// SPDX-License-Identifier: GPL-2.0
/*
 * A growing buffer that is written at its end and read from its start. Every item is padded to a
 * whole 64-bit word, so that an array can be used where it lies.
 */
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "misscurve/parcel.h"

/* No allocation is larger, and sums of such lengths cannot overflow. */
#define MAX_LEN (SIZE_MAX / 4)

static size_t padded(size_t len)
{
	return (len + sizeof(uint64_t) - 1) / sizeof(uint64_t) * sizeof(uint64_t);
}

/* Parcels can be large, so the room beyond the end is not cleared, and costs no page. */
static bool make_room(struct parcel *parcel, size_t len)
{
	size_t room = len + len / 2;
	char *bytes;

	if (len <= parcel->room)
		return true;
	bytes = realloc(parcel->bytes, room);
	if (!bytes)
		return false;
	parcel->bytes = bytes;
	parcel->room = room;
	return true;
}

void parcel__put(struct parcel *parcel, const void *bytes, size_t len)
{
	if (parcel->has_failed || !len)
		return;
	if (len > MAX_LEN || parcel->len > parcel->room ||
	    !make_room(parcel, parcel->len + padded(len))) {
		parcel->has_failed = true;
		return;
	}
	memcpy(parcel->bytes + parcel->len, bytes, len);
	memset(parcel->bytes + parcel->len + len, 0, padded(len) - len);
	parcel->len += padded(len);
}

const void *parcel__view(struct parcel *parcel, size_t len)
{
	if (parcel->taken > parcel->len || len > MAX_LEN ||
	    padded(len) > parcel->len - parcel->taken)
		parcel->has_failed = true;
	if (parcel->has_failed)
		return NULL;
	parcel->taken += padded(len);
	return parcel->bytes + parcel->taken - padded(len);
}

void parcel__take(struct parcel *parcel, void *bytes, size_t len)
{
	const void *view = parcel__view(parcel, len);

	if (view)
		memcpy(bytes, view, len);
	else
		memset(bytes, 0, len);
}
