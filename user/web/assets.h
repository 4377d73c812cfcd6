/* SPDX-License-Identifier: GPL-2.0 */
/* The files of the daemon's page and of reports, which the assembler builds into the program. */
#ifndef USER_ASSETS_H
#define USER_ASSETS_H

struct asset {
	const char *path;
	const char *type;
	const char *text;
};

/* NULL if there is none. */
const struct asset *asset__find(const char *path);

#endif
