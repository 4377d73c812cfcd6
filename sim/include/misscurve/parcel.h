/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A parcel is the buffer in which a worker's results travel to the repair; see duty.h.
 *
 * To send one to another process or machine, send the first `len` of its `bytes`, and put them into
 * an empty parcel there. Both sides must run the same build of the library. The caller may put
 * items of its own between those of the library, and must take them in the same order.
 */
#ifndef SIM_PARCEL_H
#define SIM_PARCEL_H

#include <stdbool.h>
#include <stddef.h>

/* A zeroed parcel is empty. The caller owns `bytes`, and releases it with free(). */
struct parcel {
	char *bytes;
	size_t len; /* bytes that have been put */
	size_t room; /* bytes allocated; needed only to put more */
	size_t taken; /* bytes that have been read */
	bool has_failed; /* memory ran out, or too much was taken; all later calls fail too */
};

/* Appends @len bytes, padded to a multiple of 8. If memory is short, it sets `has_failed`. */
void parcel__put(struct parcel *parcel, const void *bytes, size_t len);

/*
 * Takes the next @len bytes, and returns where they lie, aligned to 8. That holds until the next
 * parcel__put(). If fewer are left, it sets `has_failed` and returns NULL.
 */
const void *parcel__view(struct parcel *parcel, size_t len);
/* Copies out the next @len bytes. If fewer are left, it sets `has_failed` and gives zeros. */
void parcel__take(struct parcel *parcel, void *bytes, size_t len);

#endif
