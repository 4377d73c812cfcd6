/* SPDX-License-Identifier: GPL-2.0 */
/* Draws top's screen with ncurses, from the API's documents. They may be anything at all. */
#ifndef USER_SCREEN_H
#define USER_SCREEN_H

#include <jansson.h>

struct view {
	const char *source;
	const char *trouble; /* NULL if there is none */
	json_t *list;
	json_t *detail; /* of the selected process; may be NULL */
	size_t selected; /* in the list */
};

void screen__draw(const struct view *view);

#endif
