// SPDX-License-Identifier: GPL-2.0
/*
 * Unpacks through a stack of layers. The lowest reads the file, and each of the others is a
 * decompressor or an archive that reads the layer below it. A pipe cannot be rewound, so each layer
 * keeps the bytes that have been looked at but not taken. While those at the start of the top layer
 * are a known signature, another layer goes on top.
 */
#include <archive.h>
#include <archive_entry.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "decompress.h"
#include "read_ahead.h"
#include "unpack.h"
#include "user/base/base.h"
#include "user/base/message.h"

#define MAX_LAYERS 5
#define LAYER_ROOM (128 * 1024)
#define TAR_BLOCK 512
#define TAR_MAGIC_OFFSET 257
#define ZIP_MAGIC "PK\3\4"
#define MAX_SKIPPED_BYTES MIB
/* Padding and empty streams give nothing, and a small file can hold terabytes of them. */
#define MAX_IDLE_BYTES (64 * MIB)

struct layer {
	struct unpacker *unpacker;
	struct layer *below;
	/* Returns how many bytes it made, or 0 at the end, after which it is not called again. */
	ssize_t (*produce)(struct layer *layer, uint8_t *bytes, size_t room);
	bool is_drained;
	uint8_t *start; /* of the bytes in `ahead` that are not yet taken */
	uint8_t *end;
	uint64_t taken; /* from the layer below */

	const struct decompressor *decompressor; /* of the latest stream */
	void *stream; /* NULL between streams */
	bool lacks_checksum;

	struct archive *archive;
	size_t given_len; /* from below->start on, the bytes that libarchive has been given */
	int err; /* from the layer below, which has said why */

	uint8_t ahead[LAYER_ROOM];
};

struct unpacker {
	const char *name;
	int fd;
	bool is_stdin;
	bool has_warned; /* of a stream with no checksum */
	uint64_t file_size;
	uint64_t bytes_read; /* atomic, since another thread may ask for the progress */
	uint64_t most_bytes; /* to read */
	struct layer *top;
	struct read_ahead *read_ahead; /* NULL, or what alone uses the layers */
	struct read_buffer unread; /* from that */
};

static ssize_t produce(struct layer *layer, uint8_t *bytes, size_t room)
{
	ssize_t len = layer->is_drained ? 0 : layer->produce(layer, bytes, room);

	layer->is_drained = !len;
	return len;
}

/* Brings at least @wanted bytes into view, if there are so many. Returns how many are in view. */
static ssize_t look_ahead(struct layer *layer, size_t wanted)
{
	size_t len = layer->end - layer->start;

	if (len >= wanted)
		return (ssize_t)len;
	layer->start = memmove(layer->ahead, layer->start, len);
	layer->end = layer->start + len;
	while (layer->end < layer->start + wanted && !layer->is_drained) {
		ssize_t more = produce(layer, layer->end, layer->ahead + LAYER_ROOM - layer->end);

		if (more < 0)
			return more;
		layer->end += more;
	}
	return layer->end - layer->start;
}

static void take_from_below(struct layer *layer, size_t len)
{
	layer->below->start += len;
	layer->taken += len;
}

static ssize_t read_file(struct layer *layer, uint8_t *bytes, size_t room)
{
	struct unpacker *unpacker = layer->unpacker;
	ssize_t len = TEMP_FAILURE_RETRY(read(
		unpacker->fd, bytes, lesser(room, unpacker->most_bytes - unpacker->bytes_read)));

	if (len < 0) {
		len = -errno;
		return fail(len, "%s: %s", unpacker->name, strerror((int)-len));
	}
	__atomic_fetch_add(&unpacker->bytes_read, len, __ATOMIC_RELAXED);
	return len;
}

static size_t leading_zeros(const uint8_t *bytes, size_t len)
{
	size_t cnt = 0;

	while (cnt < len && !bytes[cnt])
		cnt++;
	return cnt;
}

static int too_idle(const struct layer *layer)
{
	return fail(-E2BIG, "%s: cannot unpack it: it has over 64M of padding or of empty streams",
		    layer->unpacker->name);
}

/* Streams may follow one another, with zeros between them. This takes zeros, or begins a stream. */
static int find_stream(struct layer *layer, size_t len)
{
	struct unpacker *unpacker = layer->unpacker;
	const uint8_t *head = layer->below->start;
	const struct decompressor *found = decompressor_for(head, len);

	if (!*head) {
		take_from_below(layer, leading_zeros(head, len));
		return 0;
	}
	if (!found)
		return fail(
			-EINVAL,
			"%s: cannot unpack it: there are stray bytes after its %s stream, from offset %" PRIu64
			" on; it is damaged, or something was appended",
			unpacker->name, layer->decompressor->name, layer->taken);
	layer->lacks_checksum =
		found->has_checksum && len >= STREAM_HEAD_LEN && !found->has_checksum(head);
	layer->decompressor = found;
	layer->stream = found->begin();
	return layer->stream ? 0 : fail(-ENOMEM, "out of memory");
}

static void end_stream(struct layer *layer)
{
	struct unpacker *unpacker = layer->unpacker;

	if (layer->lacks_checksum && !unpacker->has_warned)
		message("%s: warning: its %s stream has no checksum, so damage to it would go unnoticed",
			unpacker->name, layer->decompressor->name);
	unpacker->has_warned |= layer->lacks_checksum;
	layer->decompressor->end(layer->stream);
	layer->stream = NULL;
}

/* Returns how many bytes came of the @len that are in view below, which may be none. */
static ssize_t step_stream(struct layer *layer, size_t len, uint8_t *bytes, size_t room)
{
	uint8_t *in = layer->below->start;
	struct flow flow = { in, in + len, bytes, bytes + room, false };
	const char *flaw = layer->decompressor->step(layer->stream, &flow);

	if (!flaw && !flow.has_ended && flow.in == in && flow.out == bytes)
		flaw = "it ends too soon";
	if (flaw)
		return fail(-EINVAL, "%s: cannot unpack it as %s: %s; is it whole and undamaged?",
			    layer->unpacker->name, layer->decompressor->name, flaw);
	take_from_below(layer, flow.in - in);
	if (flow.has_ended)
		end_stream(layer);
	return flow.out - bytes;
}

static ssize_t read_streams(struct layer *layer, uint8_t *bytes, size_t room)
{
	for (uint64_t first = layer->taken; layer->taken - first <= MAX_IDLE_BYTES;) {
		ssize_t len = look_ahead(layer->below, layer->stream ? 1 : STREAM_HEAD_LEN);

		if (len < 0 || (!len && !layer->stream))
			return len;
		len = layer->stream ? step_stream(layer, len, bytes, room)
				    : find_stream(layer, len);
		if (len)
			return len;
	}
	return too_idle(layer);
}

/* libarchive reads ahead. What it has not used stays in view below, as far as there is room. */
static void take_used(struct layer *layer)
{
	uint64_t used_len = layer->given_len ? archive_filter_bytes(layer->archive, 0) : 0;
	size_t used = greater(used_len, layer->taken) - layer->taken;

	if (layer->given_len - used > LAYER_ROOM / 2)
		used = layer->given_len - LAYER_ROOM / 2;
	take_from_below(layer, used);
	layer->given_len -= used;
}

static la_ssize_t give_to_archive(struct archive *archive __attribute__((unused)), void *ctx,
				  const void **bytes)
{
	struct layer *layer = ctx;
	ssize_t len;

	take_used(layer);
	len = layer->err ? layer->err : look_ahead(layer->below, layer->given_len + 1);
	if (len < 0) {
		layer->err = (int)len;
		return ARCHIVE_FATAL;
	}
	*bytes = layer->below->start + layer->given_len;
	len -= (ssize_t)layer->given_len;
	layer->given_len += len;
	return len;
}

static int archive_failure(const struct layer *layer)
{
	const char *why = archive_error_string(layer->archive);

	if (layer->err)
		return layer->err;
	return fail(-EINVAL, "%s: cannot unpack it: %.*s; is it whole and undamaged?",
		    layer->unpacker->name, why ? (int)strcspn(why, "\n") : INT32_MAX,
		    why ? why : "it ends too soon");
}

/* Returns 1 at a file, or 0 at the end. It skips folders, and the ._ files that macOS adds. */
static int next_member(const struct layer *layer)
{
	struct archive_entry *entry;
	const char *path;

	for (uint64_t skipped = 0; skipped <= MAX_SKIPPED_BYTES;
	     skipped += TAR_BLOCK + lesser(archive_entry_size(entry), MAX_SKIPPED_BYTES)) {
		int status = archive_read_next_header(layer->archive, &entry);

		if (status < ARCHIVE_WARN || layer->err)
			return archive_failure(layer);
		if (status == ARCHIVE_EOF)
			return 0;
		path = archive_entry_pathname(entry);
		if (archive_entry_filetype(entry) == AE_IFREG &&
		    strncmp(basename(path ? path : ""), "._", 2) != 0)
			return 1;
	}
	return fail(
		-E2BIG,
		"%s: the archive has over 1M of folders and macOS metadata before its file or its end; unpack it",
		layer->unpacker->name);
}

/*
 * Reads what libarchive has left, so that the layers below reach their checksums. After a tar
 * archive that must be zeros, and after the files of a zip archive, its directory.
 */
static int drain_below(struct layer *layer)
{
	bool is_zip = archive_format(layer->archive) == ARCHIVE_FORMAT_ZIP;

	take_used(layer);
	for (uint64_t first = layer->taken; layer->taken - first <= MAX_IDLE_BYTES;) {
		ssize_t len = look_ahead(layer->below, 1);
		const uint8_t *rest = layer->below->start;

		if (len <= 0)
			return (int)len;
		if (is_zip ? memmem(rest, len, ZIP_MAGIC, strlen(ZIP_MAGIC)) != NULL
			   : leading_zeros(rest, len) < (size_t)len)
			return fail(
				-EINVAL,
				"%s: cannot unpack it: there are stray bytes after the archive; it is damaged, or something was appended",
				layer->unpacker->name);
		take_from_below(layer, len);
	}
	return too_idle(layer);
}

static ssize_t read_member(struct layer *layer, uint8_t *bytes, size_t room)
{
	ssize_t len = archive_read_data(layer->archive, bytes, room);

	if (len)
		return len < 0 ? archive_failure(layer) : len;
	len = next_member(layer);
	if (len > 0)
		return fail(-EINVAL,
			    "%s: the archive holds several files; unpack it, and name them",
			    layer->unpacker->name);
	return len ? len : drain_below(layer);
}

static int open_archive(struct layer *layer)
{
	int found;

	layer->archive = archive_read_new();
	if (!layer->archive)
		return fail(-ENOMEM, "out of memory");
	archive_read_support_format_tar(layer->archive);
	archive_read_support_format_zip_streamable(layer->archive);
	if (archive_read_open(layer->archive, layer, NULL, give_to_archive, NULL) < ARCHIVE_WARN)
		return archive_failure(layer);
	found = next_member(layer);
	if (!found)
		return fail(-EINVAL, "%s: the archive holds no file", layer->unpacker->name);
	return found < 0 ? found : 0;
}

/* libarchive's own guesses are loose enough to take in a binary trace. */
static bool is_archive(const uint8_t *head, size_t len)
{
	const uint8_t *tar_magic = head + TAR_MAGIC_OFFSET;

	if (len >= strlen(ZIP_MAGIC) && !memcmp(head, ZIP_MAGIC, strlen(ZIP_MAGIC)))
		return true;
	return len >= TAR_BLOCK && (!memcmp(tar_magic, "ustar", sizeof("ustar")) ||
				    !memcmp(tar_magic, "ustar  ", sizeof("ustar  ")));
}

static int add_layer(struct unpacker *unpacker,
		     ssize_t (*produce_bytes)(struct layer *, uint8_t *, size_t))
{
	struct layer *layer = calloc(1, sizeof(*layer));

	if (!layer)
		return fail(-ENOMEM, "out of memory");
	layer->unpacker = unpacker;
	layer->below = unpacker->top;
	layer->produce = produce_bytes;
	layer->start = layer->end = layer->ahead;
	unpacker->top = layer;
	return produce_bytes == read_member ? open_archive(layer) : 0;
}

static int add_layers(struct unpacker *unpacker)
{
	int err = add_layer(unpacker, read_file);

	for (int cnt = 1; !err; cnt++) {
		ssize_t len = look_ahead(unpacker->top, TAR_BLOCK);
		bool is_compressed;

		if (len < 0)
			return (int)len;
		is_compressed = decompressor_for(unpacker->top->start, len);
		if (!is_compressed && !is_archive(unpacker->top->start, len))
			break;
		if (cnt == MAX_LAYERS)
			return fail(-E2BIG, "%s: it is packed more than %d times over; unpack it",
				    unpacker->name, MAX_LAYERS - 1);
		err = add_layer(unpacker, is_compressed ? read_streams : read_member);
	}
	return err;
}

int unpacker__open(const char *path, const char *name, struct unpacker **out)
{
	struct unpacker *unpacker = calloc(1, sizeof(*unpacker));
	struct stat info;
	int err;

	if (!unpacker)
		return fail(-ENOMEM, "out of memory");
	unpacker->name = name;
	unpacker->is_stdin = strcmp(path, "-") == 0;
	unpacker->most_bytes = UINT64_MAX;
	unpacker->fd = unpacker->is_stdin ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
	if (unpacker->fd < 0 || fstat(unpacker->fd, &info)) {
		err = -errno;
		message("%s: %s", name, strerror(-err));
		goto cleanup;
	}
	unpacker->file_size = S_ISREG(info.st_mode) ? info.st_size : 0;
	err = add_layers(unpacker);
	if (err)
		goto cleanup;
	*out = unpacker;
	return 0;

cleanup:
	unpacker__free(unpacker);
	return err;
}

void unpacker__free(struct unpacker *unpacker)
{
	if (!unpacker)
		return;
	read_ahead__free(unpacker->read_ahead);
	for (struct layer *layer = unpacker->top, *below; layer; layer = below) {
		below = layer->below;
		if (layer->stream)
			layer->decompressor->end(layer->stream);
		if (layer->archive)
			archive_read_free(layer->archive);
		free(layer);
	}
	if (unpacker->fd >= 0)
		close(unpacker->fd);
	free(unpacker);
}

static ssize_t read_top(struct layer *top, void *bytes, size_t room)
{
	size_t len = lesser(top->end - top->start, room);

	if (!len)
		return produce(top, bytes, room);
	memcpy(bytes, top->start, len);
	top->start += len;
	return (ssize_t)len;
}

static int fill_buffer(void *ctx, struct read_buffer *buffer)
{
	for (const char *end = buffer->start + READ_AHEAD_BYTES; buffer->end < end;) {
		ssize_t len = read_top(ctx, buffer->end, end - buffer->end);

		if (len <= 0)
			return len ? (int)len : READ_AHEAD_END;
		buffer->end += len;
	}
	return 0;
}

void unpacker__read_ahead(struct unpacker *unpacker, struct thread_pool *pool)
{
	unpacker->read_ahead = read_ahead__new(pool, READ_AHEAD_BYTES, fill_buffer, unpacker->top);
}

ssize_t unpacker__read(struct unpacker *unpacker, void *bytes, size_t room)
{
	struct read_buffer *unread = &unpacker->unread;
	size_t len;

	if (!unpacker->read_ahead)
		return read_top(unpacker->top, bytes, room);
	while (unread->start == unread->end) {
		int status = read_ahead__next(unpacker->read_ahead, unread);

		if (status)
			return status == READ_AHEAD_END ? 0 : status;
	}
	len = lesser(unread->end - unread->start, room);
	memcpy(bytes, unread->start, len);
	unread->start += len;
	return (ssize_t)len;
}

uint64_t unpacker__plain_size(const struct unpacker *unpacker)
{
	return unpacker->top->below || unpacker->is_stdin ? 0 : unpacker->file_size;
}

bool unpacker__peek(const struct unpacker *unpacker, uint64_t offset, void *bytes, size_t len)
{
	return pread(unpacker->fd, bytes, len, (off_t)offset) == (ssize_t)len;
}

int unpacker__narrow(struct unpacker *unpacker, uint64_t start, uint64_t end)
{
	if (lseek(unpacker->fd, (off_t)start, SEEK_SET) < 0)
		return fail(-EIO, "%s: %s", unpacker->name, strerror(errno));
	unpacker->bytes_read = 0;
	unpacker->file_size = unpacker->most_bytes = end - start;
	unpacker->top->start = unpacker->top->end;
	unpacker->top->is_drained = false;
	return 0;
}

double unpacker__progress(const struct unpacker *unpacker)
{
	uint64_t bytes_read = __atomic_load_n(&unpacker->bytes_read, __ATOMIC_RELAXED);

	return unpacker->file_size ? share(bytes_read, unpacker->file_size) : -1;
}
