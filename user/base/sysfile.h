/* SPDX-License-Identifier: GPL-2.0 */
/* Reads the small text files of /proc and /sys. */
#ifndef USER_SYSFILE_H
#define USER_SYSFILE_H

#include <stdbool.h>

/* The start of a file, without its last newline; empty if it cannot be read. */
struct sysfile {
	char text[4096];
};

struct sysfile sysfile__read(const char *path_format, ...) __attribute__((format(printf, 1, 2)));

/* Returns the whole of a file, which the caller frees; or NULL if it is empty or cannot be read. */
char *sysfile__read_whole(const char *path);

/* Sets @out from the line "@name: number". Returns false if there is no such line. */
bool sysfile__field(const struct sysfile *file, const char *name, int base, long long *out);

#endif
