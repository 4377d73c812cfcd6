// SPDX-License-Identifier: GPL-2.0
/*
 * Reads files of /proc and /sys. They may vanish at any time, so one that is missing reads as
 * empty.
 */
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "sysfile.h"

struct sysfile sysfile__read(const char *path_format, ...)
{
	struct sysfile file = { "" };
	char path[PATH_MAX];
	va_list args;
	FILE *stream;
	size_t len;

	va_start(args, path_format);
	vsnprintf(path, sizeof(path), path_format, args);
	va_end(args);

	stream = fopen(path, "re");
	if (!stream)
		return file;
	len = fread(file.text, 1, sizeof(file.text) - 1, stream);
	fclose(stream);
	if (len && file.text[len - 1] == '\n')
		file.text[len - 1] = '\0';
	return file;
}

char *sysfile__read_whole(const char *path)
{
	FILE *stream = fopen(path, "re");
	char *text = NULL;
	size_t room = 0;

	if (!stream)
		return NULL;
	if (getdelim(&text, &room, '\0', stream) <= 0) {
		free(text);
		text = NULL;
	}
	fclose(stream);
	return text;
}

bool sysfile__field(const struct sysfile *file, const char *name, int base, long long *out)
{
	size_t len = strlen(name);

	for (const char *line = file->text; line; line = strchr(line, '\n')) {
		line += *line == '\n';
		if (strncmp(line, name, len) == 0 && line[len] == ':') {
			*out = strtoll(line + len + 1, NULL, base);
			return true;
		}
	}
	return false;
}
