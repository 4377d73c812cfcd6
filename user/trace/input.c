// SPDX-License-Identifier: GPL-2.0
/*
 * Fills the input's window through up to three stages: the file, libarchive if the file is
 * compressed or an archive, and iconv if the text is UTF-16 or UTF-32. A pipe cannot be rewound, so
 * when the first bytes show that a stage is needed, they are handed back to it.
 */
#include <archive.h>
#include <archive_entry.h>
#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "input.h"
#include "user/base/base.h"
#include "user/base/message.h"

#define ENCODING_SAMPLE 512
#define MAX_SKIPPED_BYTES MIB
#define MIN_ENTRY_BYTES 512
/* The first partition has nothing to note for the repair, so it is faster and gets more bytes. */
#define FIRST_PARTITION_BONUS_PERCENT 4

/* The state of the stages. */
struct unpacker {
	int fd;
	uint64_t file_size;
	uint64_t bytes_read;
	uint64_t most_bytes; /* to read */
	bool is_stdin;
	struct archive *archive;
	char compressed[INPUT_WINDOW];
	size_t compressed_len; /* read to find out what it is, and not yet given to libarchive */
	const char *encoding;
	iconv_t converter;
	char encoded[INPUT_WINDOW];
	size_t encoded_len;
};

struct signature {
	const char *bytes;
	size_t len;
	size_t offset;
	const char *name;
};

#define SIGNATURE(bytes, offset, name)                 \
	{                                              \
		bytes, sizeof(bytes) - 1, offset, name \
	}

static const struct signature *find_signature(const struct input *input,
					      const struct signature *signatures, size_t cnt)
{
	for (const struct signature *it = signatures; it < signatures + cnt; it++) {
		if (input__len(input) >= it->offset + it->len &&
		    memcmp(input->start + it->offset, it->bytes, it->len) == 0)
			return it;
	}
	return NULL;
}

static ssize_t read_file(struct unpacker *unpacker, char *bytes, size_t room)
{
	uint64_t left = unpacker->most_bytes - unpacker->bytes_read;
	ssize_t len = TEMP_FAILURE_RETRY(read(unpacker->fd, bytes, room < left ? room : left));

	unpacker->bytes_read += len > 0 ? len : 0;
	return len < 0 ? -errno : len;
}

static la_ssize_t give_compressed(struct archive *archive, void *ctx, const void **bytes)
{
	struct unpacker *unpacker = ctx;
	ssize_t len = (ssize_t)unpacker->compressed_len;

	if (!len)
		len = read_file(unpacker, unpacker->compressed, sizeof(unpacker->compressed));
	if (len < 0)
		archive_set_error(archive, (int)-len, "%s", strerror((int)-len));
	unpacker->compressed_len = 0;
	*bytes = unpacker->compressed;
	return len < 0 ? ARCHIVE_FATAL : len;
}

static int unpacking_failure(const struct input *input)
{
	const char *why = archive_error_string(input->unpacker->archive);

	return fail(-EINVAL, "%s: cannot unpack it: %s; is it whole?", input->name,
		    why ? why : "it ends too soon");
}

/* Returns 1 at a file, or 0 at the end. It skips folders, and the ._ files that macOS adds. */
static int next_member(const struct input *input)
{
	struct archive_entry *entry;
	const char *path;

	for (uint64_t skipped = 0; skipped <= MAX_SKIPPED_BYTES;
	     skipped += MIN_ENTRY_BYTES + lesser(archive_entry_size(entry), MAX_SKIPPED_BYTES)) {
		int status = archive_read_next_header(input->unpacker->archive, &entry);

		if (status == ARCHIVE_EOF)
			return 0;
		if (status < ARCHIVE_WARN)
			return unpacking_failure(input);
		path = archive_entry_pathname(entry);
		if (archive_entry_filetype(entry) == AE_IFREG &&
		    strncmp(basename(path ? path : ""), "._", 2) != 0)
			return 1;
	}
	return fail(
		-E2BIG,
		"%s: the archive has over 1M of folders and macOS metadata before its file or its end; unpack it",
		input->name);
}

static ssize_t read_unpacked(const struct input *input, char *bytes, size_t room)
{
	struct unpacker *unpacker = input->unpacker;
	ssize_t len;

	if (!unpacker->archive) {
		len = read_file(unpacker, bytes, room);
		return len < 0 ? fail(len, "%s: %s", input->name, strerror((int)-len)) : len;
	}
	if (unpacker->fd < 0)
		return 0;
	len = archive_read_data(unpacker->archive, bytes, room);
	if (len)
		return len < 0 ? unpacking_failure(input) : len;

	close(unpacker->fd);
	unpacker->fd = -1;
	len = next_member(input);
	if (len <= 0)
		return len;
	return fail(-EINVAL, "%s: the archive holds several files; unpack it, and name them",
		    input->name);
}

/* Returns -ENOSPC, with no message, if the next character does not fit. */
static ssize_t read_decoded(const struct input *input, char *bytes, size_t room)
{
	struct unpacker *unpacker = input->unpacker;

	for (;;) {
		char *from = unpacker->encoded, *to = bytes;
		size_t status =
			iconv(unpacker->converter, &from, &unpacker->encoded_len, &to, &room);
		int err = status == (size_t)-1 ? errno : 0;
		ssize_t len;

		memmove(unpacker->encoded, from, unpacker->encoded_len);
		if (to > bytes)
			return to - bytes;
		if (err == E2BIG)
			return -ENOSPC;
		len = read_unpacked(input, &unpacker->encoded[unpacker->encoded_len],
				    sizeof(unpacker->encoded) - unpacker->encoded_len);
		if (len >= 0 && (err == EILSEQ || (!len && unpacker->encoded_len)))
			return fail(-EINVAL,
				    "%s: not valid %s after %" PRIu64
				    " bytes of text; save it as UTF-8",
				    input->name, unpacker->encoding,
				    input->offset + input__len(input));
		if (len <= 0)
			return len;
		unpacker->encoded_len += len;
	}
}

int input__fill(struct input *input)
{
	size_t kept = input__len(input);

	memmove(input->buffer, input->start, kept);
	input->start = input->buffer;
	input->end = input->buffer + kept;
	while (!input->is_at_end && input__len(input) < INPUT_WINDOW) {
		size_t room = INPUT_WINDOW - input__len(input);
		ssize_t len = input->unpacker->encoding ? read_decoded(input, input->end, room)
							: read_unpacked(input, input->end, room);

		if (len < 0)
			return len == -ENOSPC && input->unpacker->encoding ? 0 : (int)len;
		input->end += len;
		input->is_at_end = !len;
	}
	return 0;
}

/* Empties the window into the buffer of a new stage, which will read those bytes first. */
static void put_back(struct input *input, char *bytes, size_t *len)
{
	*len = input__len(input);
	memcpy(bytes, input->start, *len);
	input->end = input->start;
	input->is_at_end = false;
}

static int begin_unpacking(struct input *input)
{
	struct archive *archive = input->unpacker->archive = archive_read_new();
	int found;

	if (!archive)
		return fail(-ENOMEM, "out of memory");
	/* Not all filters: for some, libarchive would start another program. */
	archive_read_support_filter_gzip(archive);
	archive_read_support_filter_bzip2(archive);
	archive_read_support_filter_xz(archive);
	archive_read_support_filter_zstd(archive);
	archive_read_support_filter_lz4(archive);
	archive_read_support_format_tar(archive);
	archive_read_support_format_zip_streamable(archive);
	archive_read_support_format_empty(archive);
	archive_read_support_format_raw(archive);

	put_back(input, input->unpacker->compressed, &input->unpacker->compressed_len);
	if (archive_read_open(archive, input->unpacker, NULL, give_compressed, NULL) < ARCHIVE_WARN)
		return unpacking_failure(input);
	found = next_member(input);
	/* A block of zeros ends a tar archive, so libarchive takes them for one. */
	if (!found && archive_format(archive) != ARCHIVE_FORMAT_EMPTY)
		return fail(-EINVAL, "%s: it holds no file, or starts with 512 zeros; unpack it",
			    input->name);
	input->is_at_end = !found;
	return found < 0 ? found : input__fill(input);
}

int input__open(struct input *input, const char *path)
{
	/* libarchive's own guesses are loose enough to take in a binary trace. */
	static const struct signature containers[] = {
		SIGNATURE("\x1f\x8b\x08", 0, "gzip"),
		SIGNATURE("1AY&SY", 4, "bzip2"),
		SIGNATURE("\xfd"
			  "7zXZ\0",
			  0, "xz"),
		SIGNATURE("\x28\xb5\x2f\xfd", 0, "zstd"),
		SIGNATURE("\x50\x2a\x4d\x18", 0, "pzstd"),
		SIGNATURE("\x04\x22\x4d\x18", 0, "lz4"),
		SIGNATURE("PK\3\4", 0, "zip"),
		SIGNATURE("ustar\0", 257, "tar"),
		SIGNATURE("ustar  \0", 257, "GNU tar"),
	};
	bool is_stdin = strcmp(path, "-") == 0;
	struct stat info;
	int err;

	*input = (struct input){
		.name = is_stdin ? "standard input" : path,
		.unpacker = calloc(1, sizeof(*input->unpacker)),
		.buffer = calloc(1, INPUT_WINDOW + INPUT_SLACK),
	};
	input->start = input->end = input->buffer;
	if (input->unpacker)
		input->unpacker->fd = -1;
	if (!input->unpacker || !input->buffer)
		return fail(-ENOMEM, "out of memory");

	input->unpacker->fd = is_stdin ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
	if (input->unpacker->fd < 0 || fstat(input->unpacker->fd, &info)) {
		err = -errno;
		return fail(err, "%s: %s", input->name, strerror(-err));
	}
	input->unpacker->file_size = S_ISREG(info.st_mode) ? info.st_size : 0;
	input->unpacker->most_bytes = UINT64_MAX;
	input->unpacker->is_stdin = is_stdin;
	err = input__fill(input);
	if (err)
		return err;
	return find_signature(input, containers, ARRAY_SIZE(containers)) ? begin_unpacking(input)
									 : 0;
}

void input__close(struct input *input)
{
	struct unpacker *unpacker = input->unpacker;

	if (unpacker && unpacker->encoding)
		iconv_close(unpacker->converter);
	if (unpacker && unpacker->archive)
		archive_read_free(unpacker->archive);
	if (unpacker && unpacker->fd >= 0)
		close(unpacker->fd);
	free(unpacker);
	free(input->buffer);
	*input = (struct input){ 0 };
}

/* A trace is nearly all ASCII, which in UTF-16 has a zero in every other byte. */
static const char *unmarked_encoding(const struct input *input)
{
	size_t len = input__len(input) < ENCODING_SAMPLE ? input__len(input) : ENCODING_SAMPLE;
	size_t zeros[2] = { 0 };

	for (size_t i = 0; i < len; i++)
		zeros[i % 2] += !input->start[i];
	if (!zeros[0] != !zeros[1] && zeros[0] + zeros[1] > len / 3)
		return zeros[0] ? "UTF-16BE" : "UTF-16LE";
	return NULL;
}

static const struct signature *find_byte_order_mark(const struct input *input)
{
	static const struct signature marks[] = {
		SIGNATURE("\xff\xfe\0\0", 0, "UTF-32LE"),
		SIGNATURE("\0\0\xfe\xff", 0, "UTF-32BE"),
		SIGNATURE("\xff\xfe", 0, "UTF-16LE"),
		SIGNATURE("\xfe\xff", 0, "UTF-16BE"),
	};

	return find_signature(input, marks, ARRAY_SIZE(marks));
}

bool input__is_marked_as_text(const struct input *input)
{
	return find_byte_order_mark(input);
}

int input__begin_text(struct input *input)
{
	const struct signature *mark = find_byte_order_mark(input);
	const char *encoding = mark ? mark->name : unmarked_encoding(input);

	if (!encoding)
		return 0;
	input->unpacker->converter = iconv_open("UTF-8", encoding);
	if (input->unpacker->converter == (iconv_t)-1)
		return fail(-EINVAL, "%s: this system cannot read %s; save it as UTF-8",
			    input->name, encoding);
	input->unpacker->encoding = encoding;
	put_back(input, input->unpacker->encoded, &input->unpacker->encoded_len);
	return input__fill(input);
}

uint64_t partition_choice__start(struct partition_choice partition, uint64_t size)
{
	uint64_t bonus = partition.index ? FIRST_PARTITION_BONUS_PERCENT : 0;

	return (unsigned __int128)size * (100ULL * partition.index + bonus) /
	       (100ULL * partition.cnt + FIRST_PARTITION_BONUS_PERCENT);
}

uint64_t input__plain_size(const struct input *input)
{
	const struct unpacker *unpacker = input->unpacker;

	return unpacker->archive || unpacker->encoding || unpacker->is_stdin ? 0
									     : unpacker->file_size;
}

bool input__peek(const struct input *input, uint64_t offset, void *bytes, size_t len)
{
	return pread(input->unpacker->fd, bytes, len, (off_t)offset) == (ssize_t)len;
}

int input__narrow(struct input *input, uint64_t start, uint64_t end)
{
	struct unpacker *unpacker = input->unpacker;

	if (lseek(unpacker->fd, (off_t)start, SEEK_SET) < 0)
		return fail(-EIO, "%s: %s", input->name, strerror(errno));
	unpacker->bytes_read = 0;
	unpacker->file_size = unpacker->most_bytes = end - start;
	input->offset = start;
	input->end = input->start;
	input->is_at_end = false;
	return input__fill(input);
}

double input__progress(const struct input *input)
{
	const struct unpacker *unpacker = input->unpacker;

	return unpacker->file_size ? share(unpacker->bytes_read, unpacker->file_size) : -1;
}
