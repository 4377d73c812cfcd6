/* SPDX-License-Identifier: GPL-2.0 */
/* The parser for a list of line sizes, which convert shares with the options for caches. */
#ifndef USER_CACHE_OPTIONS_H
#define USER_CACHE_OPTIONS_H

#include "user/profile/cache_list.h"

/* Appends the sizes in @text, which it overwrites. Returns what is wrong with them, or NULL. */
const char *take_line_sizes(char *text, struct axis *axis);

#endif
