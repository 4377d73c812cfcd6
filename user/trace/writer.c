// SPDX-License-Identifier: GPL-2.0
/*
 * Writes a trace to a temporary file, the draft, and renames it once it is whole. A reference that
 * the format cannot hold is refused, except that din's loss of sizes only gets a warning.
 */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "dinero_record.h"
#include "formats/scan.h"
#include "recording_writer.h"
#include "user/base/message.h"
#include "writer.h"

const char *const written_format_names[WRITE_CNT] = { "din", "xdin", "dinero-bin", "recording" };

struct writer {
	enum written_format format;
	const char *path;
	char *real_path; /* with no link in it */
	char *draft_path; /* NULL once it is renamed, or if the output is no regular file */
	FILE *file;
	struct recording_writer *recording;
	uint64_t ref_cnt;
	uint64_t cut_cnt; /* references that din could not hold whole */
};

static int write_failure(const struct writer *writer, int err)
{
	return err == -EPIPE ? err : fail(err, "cannot write %s: %s", writer->path, strerror(-err));
}

/* Returns a descriptor, or -1 with errno set. A draft is private, since addresses defeat ASLR. */
static int open_output(struct writer *writer)
{
	struct stat info;
	char *draft_path;
	int fd;

	if (strcmp(writer->path, "-") == 0)
		return dup(STDOUT_FILENO);
	if (stat(writer->path, &info) == 0 && !S_ISREG(info.st_mode))
		return open(writer->path, O_WRONLY | O_CLOEXEC);

	writer->real_path = realpath(writer->path, NULL);
	if (!writer->real_path)
		writer->real_path = strdup(writer->path);
	if (!writer->real_path || asprintf(&draft_path, "%s.XXXXXX", writer->real_path) < 0)
		return -1;
	fd = mkostemp(draft_path, O_CLOEXEC);
	if (fd < 0)
		free(draft_path);
	else
		writer->draft_path = draft_path;
	return fd;
}

int writer__new(const char *path, enum written_format format, const struct trace_info *info,
		struct writer **out)
{
	struct writer *writer = calloc(1, sizeof(*writer));
	int fd, err;

	if (!writer)
		return fail(-ENOMEM, "out of memory");
	writer->format = format;
	writer->path = path;
	fd = open_output(writer);
	writer->file = fd < 0 ? NULL : fdopen(fd, "w");
	err = writer->file ? 0 : -errno;
	if (!err && format == WRITE_RECORDING)
		err = recording_writer__new(fd, info, &writer->recording);
	if (err) {
		err = write_failure(writer, err);
		writer__free(writer);
		return err;
	}
	*out = writer;
	return 0;
}

void writer__free(struct writer *writer)
{
	if (!writer)
		return;
	recording_writer__free(writer->recording);
	if (writer->file)
		fclose(writer->file);
	if (writer->draft_path)
		unlink(writer->draft_path);
	free(writer->draft_path);
	free(writer->real_path);
	free(writer);
}

static char *put_hex(char *text, uint64_t value)
{
	*text++ = ' ';
	for (int shift = (63 - __builtin_clzll(value | 1)) / 4 * 4; shift >= 0; shift -= 4)
		*text++ = "0123456789abcdef"[value >> shift & 0xf];
	return text;
}

/* Returns why the format cannot hold the reference, or NULL. */
static const char *write_ref(struct writer *writer, const struct ref *ref)
{
	const uint8_t *found = memchr(dinero_kinds, (int)ref->kind, DINERO_LABEL_CNT);
	uint8_t label = found ? found - dinero_kinds : REF_WRITE;
	uint32_t size = ref->size || ref__is_order(ref) ? ref->size : 1;
	char line[48], *end = line;

	if (writer->format == WRITE_DINERO_BIN) {
		const struct dinero_record record = { ref->addr, size, label, 0 };

		fwrite(&record, sizeof(record), 1, writer->file);
		return ref->addr > UINT32_MAX ? "its address has more than 32 bits" : NULL;
	}
	*end++ = (char)(writer->format == WRITE_DIN ? '0' + label : DINERO_LETTERS[label]);
	end = put_hex(end, ref->addr);
	if (writer->format == WRITE_XDIN)
		end = put_hex(end, size);
	*end++ = '\n';
	fwrite_unlocked(line, 1, end - line, writer->file);

	if (writer->format != WRITE_DIN)
		return NULL;
	writer->cut_cnt += ref->addr % DINERO_WORD + size > DINERO_WORD;
	return size ? NULL : "it copies back or deletes the whole cache";
}

static int write_refs(struct writer *writer, const struct event *event)
{
	for (size_t i = 0; i < event->ref_cnt; i++) {
		const char *flaw = write_ref(writer, &event->refs[i]);

		writer->ref_cnt++;
		if (flaw)
			return fail(-EINVAL,
				    "%s cannot hold reference %" PRIu64 ": %s; use --to xdin",
				    written_format_names[writer->format], writer->ref_cnt, flaw);
	}
	return ferror(writer->file) ? write_failure(writer, -errno) : 0;
}

static int finish(struct writer *writer)
{
	int err = fclose(writer->file) ? -errno : 0;

	writer->file = NULL;
	if (!err && writer->draft_path && rename(writer->draft_path, writer->real_path))
		err = -errno;
	if (err)
		return write_failure(writer, err);
	free(writer->draft_path);
	writer->draft_path = NULL;
	if (writer->cut_cnt)
		message("warning: din has no sizes, so %" PRIu64
			" references kept only their first word; --to xdin keeps all",
			writer->cut_cnt);
	return 0;
}

int writer__add(struct writer *writer, const struct event *event)
{
	int err = writer->recording ? recording_writer__add(writer->recording, event) : 0;

	if (err)
		return write_failure(writer, err);
	if (event->kind == EVENT_END)
		return finish(writer);
	return writer->recording ? 0 : write_refs(writer, event);
}
