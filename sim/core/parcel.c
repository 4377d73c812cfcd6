// SPDX-License-Identifier: GPL-2.0
#include <stdint.h>

#include "sim/util/grow.h"
#include "misscurve/parcel.h"

static size_t padded(size_t len)
{
	return (len + sizeof(uint64_t) - 1) / sizeof(uint64_t) * sizeof(uint64_t);
}

void parcel__put(struct parcel *parcel, const void *bytes, size_t len)
{
	if (GROW(parcel->bytes, parcel->room, parcel->len + padded(len)))
		parcel->has_failed = true;
	if (parcel->has_failed || !len)
		return;
	memcpy(parcel->bytes + parcel->len, bytes, len);
	parcel->len += padded(len);
}

const void *parcel__view(struct parcel *parcel, size_t len)
{
	parcel->has_failed |= len > parcel->len || padded(len) > parcel->len - parcel->taken;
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
