/* SPDX-License-Identifier: GPL-2.0 */
/* A symbol: the name of a range of a process's code or data, or of one of its threads. */
#ifndef USER_SYMBOL_H
#define USER_SYMBOL_H

#include "user/live/maps.h"

/* With its terminator. A longer name is cut. */
#define NAME_ROOM 4096
#define UNKNOWN_NAME "[unknown]"

/* The numbers are part of the format of recordings. */
enum symbol_kind {
	SYMBOL_CODE,
	SYMBOL_DATA,
	SYMBOL_THREADS,
	SYMBOL_KIND_CNT,
};

/* Text that is not known is empty. */
struct place_name {
	const char *name; /* of a function, a variable, a mapping or a thread */
	const char *module; /* the file that was mapped */
	const char *file; /* of the source */
	uint32_t line;
};

/* A symbol is valid until a later one of its kind overlaps it. */
struct symbol {
	enum symbol_kind kind;
	struct range range; /* of addresses, or of thread IDs */
	struct place_name place;
};

#endif
