// SPDX-License-Identifier: GPL-2.0
/*
 * Follows a perf map as it grows. A later line replaces what it overlaps, since a JIT compiler
 * reuses memory.
 */
#include <ctype.h>
#include <unistd.h>

#include "symbol.h"
#include "perf_map.h"
#include "sim/util/grow.h"
#include "target_file.h"
#include "user/base/base.h"
#include "user/base/message.h"
#include "user/base/units.h"
#include "user/live/process.h"

#define MAX_MAP_BYTES (256L << 20)
#define BYTE_ORDER_MARK "\xef\xbb\xbf"
/* File times are coarse, and the clock may have been set. */
#define CLOCK_SLACK_S 2

void perf_map__fini(struct perf_map *map)
{
	if (map->file)
		fclose(map->file);
	range_map__fini(&map->code);
	for (size_t i = 0; i < map->name_cnt; i++)
		free(map->names[i]);
	free(map->names);
}

/* The last number of the line is the PID that the process knows itself by. */
static long own_pid_in(const struct sysfile *status)
{
	const char *line = strstr(status->text, "\nNSpid:");
	const char *tab = line ? memrchr(line, '\t', strcspn(line + 1, "\n") + 1) : NULL;

	return tab ? strtol(tab, NULL, 10) : 0;
}

/*
 * Anybody can write to /tmp, so the file must be the user's or root's, and newer than the process.
 */
FILE *perf_map__open(pid_t proc_pid)
{
	const struct sysfile status = sysfile__read("/proc/%d/status", proc_pid);
	int fd = open_in_root_of(proc_pid, label("/tmp/perf-%ld.map", own_pid_in(&status)).text);
	FILE *file = NULL;
	long long uid = 0;
	struct stat info;

	if (fd < 0)
		return NULL;
	sysfile__field(&status, "Uid", 10, &uid);
	if (!fstat(fd, &info) && (!info.st_uid || info.st_uid == uid) &&
	    info.st_mtime + CLOCK_SLACK_S >= process__start_time(proc_pid))
		file = fdopen(fd, "r");
	if (!file)
		close(fd);
	return file;
}

static bool take_hex(char **text, uint64_t *out)
{
	*text += strspn(*text, " \t");
	if (!isxdigit((unsigned char)**text))
		return false;
	*out = strtoull(*text, text, 16);
	return isblank((unsigned char)**text);
}

/* A line of any other form is passed over. */
static int add_line(struct perf_map *map, char *line, struct range_map *stale)
{
	struct range range;
	size_t len;

	if (strncmp(line, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)) == 0)
		line += strlen(BYTE_ORDER_MARK);
	if (!take_hex(&line, &range.start) || !take_hex(&line, &range.end))
		return 0;
	range.end += range.start;
	line += strspn(line, " \t");
	for (len = strlen(line); len && isspace((unsigned char)line[len - 1]);)
		len--;
	if (!len)
		return 0;

	if (GROW(map->names, map->name_room, map->name_cnt + 1))
		return -ENOMEM;
	map->names[map->name_cnt] = strndup(line, len);
	if (!map->names[map->name_cnt])
		return -ENOMEM;
	if (range_map__set(&map->code, range, ++map->name_cnt))
		return -ENOMEM;
	return range_map__set(stale, range, 0);
}

/* Cuts a long line. Returns what ended it. */
static int read_line(FILE *file, char *line)
{
	size_t len = 0;
	int byte;

	while ((byte = getc_unlocked(file)) != EOF && byte != '\n' && byte != '\r') {
		if (len < NAME_ROOM - 1)
			line[len++] = (char)byte;
	}
	line[len] = '\0';
	return byte;
}

int perf_map__catch_up(struct perf_map *map, struct range_map *stale)
{
	char line[NAME_ROOM];
	struct stat info;
	int err = 0, end = 0;
	off_t start = 0;

	if (!map->file || fstat(fileno(map->file), &info) || info.st_size == map->size ||
	    map->size > MAX_MAP_BYTES)
		return 0;
	if (info.st_size < map->size)
		rewind(map->file);
	map->size = info.st_size;
	if (map->size > MAX_MAP_BYTES) {
		message("warning: a perf map has grown past %s, so newer JIT code has no names",
			size_label(MAX_MAP_BYTES).text);
		return 0;
	}

	while (!err && end != EOF && (start = ftello(map->file)) < map->size) {
		end = read_line(map->file, line);
		err = add_line(map, line, stale);
	}
	/* The rest of an unfinished line may follow. */
	fseeko(map->file, start, SEEK_SET);
	return err;
}

const char *perf_map__find(const struct perf_map *map, uint64_t addr, struct range *range)
{
	const struct range_entry entry = range_map__entry(&map->code, addr);

	if (!entry.value)
		return NULL;
	*range = entry.range;
	return map->names[entry.value - 1];
}
