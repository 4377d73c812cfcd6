/* SPDX-License-Identifier: GPL-2.0 */
/* Finds the files of the bundle, wherever it has been unpacked. */
#ifndef TOOLS_BUNDLE_H
#define TOOLS_BUNDLE_H

#include <err.h>
#include <libgen.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

/* Returns the allocated path of @name, which is relative to the bundle's top. Exits on failure. */
static inline char *bundle__path(const char *name)
{
	char launcher[PATH_MAX] = "", *path;

	if (readlink("/proc/self/exe", launcher, sizeof(launcher) - 1) < 0)
		err(EXIT_FAILURE, "the bundle needs /proc to find its files: /proc/self/exe");
	if (asprintf(&path, "%s/%s", dirname(dirname(launcher)), name) < 0)
		errx(EXIT_FAILURE, "out of memory");
	return path;
}

#endif
