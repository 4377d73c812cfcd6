// SPDX-License-Identifier: GPL-2.0
/* The targets that read files. */
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>
#include <zstd.h>

#include "targets.h"
#include "user/base/base.h"
#include "user/offline/threads.h"
#include "user/output/forms.h"
#include "user/report/comparison.h"
#include "user/report/exports.h"
#include "user/report/json_reader.h"
#include "user/symbols/perf_map.h"
#include "user/trace/codec.h"

#define MAX_WORK 100000

static FILE *nowhere(void)
{
	static FILE *out;

	return out = out ? out : fopen("/dev/null", "we");
}

static struct label path_of(int fd)
{
	return label("/proc/self/fd/%d", fd);
}

static void append(int fd, const void *bytes, size_t len)
{
	if (write(fd, bytes, len) != (ssize_t)len)
		abort();
}

static int file_of(const void *bytes, size_t len)
{
	int fd = memfd_create("input", MFD_CLOEXEC);

	append(fd, bytes, len);
	return fd;
}

static int on_snapshot(void *ctx __attribute__((unused)), const struct snapshot *snapshot)
{
	text__write(&(struct text){ .whole = snapshot },
		    &(struct page){ .rows = 24, .columns = 80 }, nowhere());
	csv__write(snapshot, SIZE_MAX, nowhere());
	return json__write(snapshot, SIZE_MAX, nowhere());
}

/* The file's length chooses among the ways to simulate it. Takes over @fd. */
static bool simulate_file(int fd, size_t way)
{
	static struct cache_list list;
	struct label name = path_of(fd);
	char *path = name.text;
	struct source source = { .paths = &path, .path_cnt = 1, .opts.wants_threads = way % 2 };
	struct replay_opts opts = { .memory_bytes = SIZE_MAX,
				    .were_jobs_given = true,
				    .on_snapshot = on_snapshot,
				    .reading = &source.reading };
	struct profile_opts *profile = &opts.profile;
	const struct trace_info *info = &source.info;
	int err = source__open(&source);

	*profile = (struct profile_opts){ .list = &list,
					  .mode = info->mode,
					  .is_from_file = true,
					  .reduction = info->reduction,
					  .jobs = way % 8 == 2 ? 3 : 1 };
	if (!mode__has_gaps(info->mode) && !info->reduction.method && way % 8 == 1)
		profile->protocol = PROTOCOL_MSI + way / 8 % (PROTOCOL_CNT - 1);
	if (info->mode != MODE_TRACE && way % 8 != 2)
		profile->by = way / 2 % BY_CNT;
	list.cnt = 0;
	list.machine = info->machine;
	list.names_objects = info->names_objects;
	list.needs_curve = info->mode != MODE_TRACE;
	list.is_coherent = profile->protocol;
	cache_list__add(&list, &(struct cache){ .size = 8 * KIB, .ways = 2 });
	err = err || cache_list__finish(&list, &(struct grid){ 0 }) ||
	      profile_opts__check(profile) ||
	      (profile->jobs > 1 && thread_pool__new(profile->jobs - 1, &profile->pool)) ||
	      replay_on_threads(&source, &opts);
	source__close(&source);
	thread_pool__free(profile->pool);
	close(fd);
	return !err;
}

/*
 * Returns whether the file can be read to its end within MAX_WORK. A short row can rightly ask for
 * billions of references, which would pass for a hang.
 */
static bool is_read_quickly(int fd, const struct read_opts *opts)
{
	const struct label path = path_of(fd);
	struct event event = { .kind = EVENT_REFS };
	struct reader *reader = NULL;
	int err = reader__open(path.text, opts, &reader);
	uint64_t work = 0;

	if (!err)
		free(trace_reading__description(reader__reading(reader)));
	while (!err && event.kind != EVENT_END && work < MAX_WORK) {
		err = reader__next(reader, &event);
		for (size_t i = 0; !err && i < event.ref_cnt; i++)
			work += 1 + event.refs[i].size / DEFAULT_LINE;
	}
	reader__free(reader);
	return !err && event.kind == EVENT_END;
}

bool fuzz_trace(const uint8_t *bytes, size_t len)
{
	int fd = file_of(bytes, len);

	if (is_read_quickly(fd, &(struct read_opts){ 0 }))
		return simulate_file(fd, len);
	close(fd);
	return false;
}

/* The first line has a byte whose bits stand for options, and then --columns. A file follows. */
bool fuzz_columns(const uint8_t *bytes, size_t len)
{
	const uint8_t *newline = len ? memchr(bytes + 1, '\n', len - 1) : NULL;
	char *columns = newline ? strndup((const char *)bytes + 1, newline - bytes - 1) : NULL;
	bool is_taken;
	int fd;

	if (!columns)
		return false;
	fd = file_of(newline + 1, bytes + len - newline - 1);
	is_taken = is_read_quickly(fd, &(struct read_opts){ .columns = *columns ? columns : NULL,
							    .wants_threads = *bytes & 1,
							    .block = *bytes & 2 ? 4 * KIB : 0,
							    .wants_sizes = *bytes & 4,
							    .wants_lines = *bytes & 8,
							    .wants_short_refs = *bytes & 16 });
	close(fd);
	free(columns);
	return is_taken;
}

static void append_block(int fd, uint8_t number, const uint8_t *bytes, size_t len)
{
	size_t room = ZSTD_compressBound(len + 1);
	uint8_t *block = malloc(len + 1 + room);
	uint32_t frame_len;

	if (!block)
		abort();
	block[0] = number;
	memcpy(block + 1, bytes, len);
	frame_len = ZSTD_compress(block + 1 + len, room, block, len + 1, 1);
	append(fd, &(struct block_header){ frame_len, ~frame_len }, sizeof(struct block_header));
	append(fd, block + 1 + len, frame_len);
	free(block);
}

/*
 * No mutation would get past a checksum. So the input is one byte, and then two uncompressed
 * blocks, which are framed here. That byte is the length of the first, plus 64 for each version
 * after 1.
 */
bool fuzz_recording(const uint8_t *bytes, size_t len)
{
	struct recording_header header = { RECORDING_MAGIC, 1 };
	size_t first_len = len ? bytes[0] % 64 : 0;
	int fd;

	if (first_len >= len)
		return false;
	header.version += bytes[0] / 64;
	fd = file_of(&header, sizeof(header));
	append_block(fd, 0, bytes + 1, first_len);
	append_block(fd, 1, bytes + 1 + first_len, len - 1 - first_len);
	return simulate_file(fd, len);
}

static void export_all(const struct saved *saved)
{
	const struct saved sides[] = { *saved, *saved };
	json_t *comparison = comparison__new(sides, &(struct comparison_opts){ .site_cnt = 10 });

	if (comparison)
		comparison__write_text(comparison, nowhere());
	json_decref(comparison);
	html__write_report(saved, &(struct design){ 0 }, nowhere());
	svg__write(saved, nowhere());
	pprof__write(saved, nowhere());
	cachegrind__write(saved, nowhere());
}

bool fuzz_result(const uint8_t *bytes, size_t len)
{
	struct saved_choice choice = { 0 };
	struct saved saved = { .name = "result" };
	int fd = file_of(bytes, len);
	struct input input;
	bool is_taken = !input__open(&input, path_of(fd).text) && is_json(&input);

	input.name = saved.name;
	is_taken = is_taken && !json_reader__read(&input, 0, &saved, &choice) &&
		   !saved__settle(&saved, &choice);
	if (is_taken)
		export_all(&saved);
	saved__fini(&saved);
	input__close(&input);
	close(fd);
	return is_taken;
}

bool fuzz_perf_map(const uint8_t *bytes, size_t len)
{
	int fd = file_of(bytes, len / 2);
	struct perf_map map = { .file = fopen(path_of(fd).text, "re") };
	struct range_map stale = { 0 };
	bool is_taken;

	perf_map__catch_up(&map, NULL, &stale);
	append(fd, bytes + len / 2, len - len / 2);
	is_taken = !perf_map__catch_up(&map, NULL, &stale) && map.code.tree;
	perf_map__fini(&map);
	close(fd);
	return is_taken;
}
