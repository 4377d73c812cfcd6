/* SPDX-License-Identifier: GPL-2.0 */
/* Bytes that one simulator packs for another of the same program, perhaps on another machine. */
#ifndef SIM_PARCEL_H
#define SIM_PARCEL_H

#include <stdbool.h>
#include <stddef.h>

/* Zeroed, it is empty. free() releases the bytes. */
struct parcel {
	char *bytes;
	size_t len;
	size_t room;
	size_t taken;
	bool has_failed; /* for want of memory, or of bytes to take */
};

void parcel__put(struct parcel *parcel, const void *bytes, size_t len);

/* Where the next @len bytes lie, aligned for any of the library's types; NULL if there are none. */
const void *parcel__view(struct parcel *parcel, size_t len);
/* Gives zeros if there are none. */
void parcel__take(struct parcel *parcel, void *bytes, size_t len);

#endif
