// SPDX-License-Identifier: GPL-2.0
/* Collects events into blocks, and writes each as one zstd frame with a checksum. */
#include <errno.h>
#include <stdlib.h>
#include <unistd.h>
#include <zstd.h>

#include "codec.h"
#include "recording_writer.h"

#define COMPRESSION_LEVEL 1

struct recording_writer {
	int fd;
	ZSTD_CCtx *zstd;
	uint64_t block_cnt;
	struct codec codec;
	const uint8_t *first_event; /* in `block`, after its number */
	struct event_store scratch;
	uint8_t block[BLOCK_MAX];
	struct {
		struct block_header header;
		uint8_t frame[ZSTD_COMPRESSBOUND(BLOCK_MAX)];
	} compressed;
};

static int write_all(int fd, const void *bytes, size_t len)
{
	for (size_t done = 0; done < len;) {
		ssize_t written =
			TEMP_FAILURE_RETRY(write(fd, (const char *)bytes + done, len - done));

		if (written < 0)
			return -errno;
		done += written;
	}
	return 0;
}

static void begin_block(struct recording_writer *writer)
{
	writer->codec.at = writer->block;
	writer->codec.end = writer->block + BLOCK_MAX;
	codec__number(&writer->codec, writer->block_cnt++, UINT64_MAX);
	writer->first_event = writer->codec.at;
}

int recording_writer__flush(struct recording_writer *writer)
{
	size_t len;

	if (writer->codec.at == writer->first_event)
		return 0;
	len = ZSTD_compress2(writer->zstd, writer->compressed.frame,
			     sizeof(writer->compressed.frame), writer->block,
			     writer->codec.at - writer->block);
	if (ZSTD_isError(len))
		return -ENOMEM;
	begin_block(writer);
	writer->compressed.header = (struct block_header){ len, ~len };
	return write_all(writer->fd, &writer->compressed, sizeof(struct block_header) + len);
}

static uint32_t version_for(const struct trace_info *info)
{
	if (info->mode == MODE_SAMPLED)
		return VERSION_WITH_METERS;
	/* That version also brought the machine's cores. */
	if (info->has_stacks || info->machine.core_cnt)
		return VERSION_WITH_STACKS;
	return 1;
}

int recording_writer__new(int fd, const struct trace_info *info, struct recording_writer **out)
{
	const struct recording_header header = { RECORDING_MAGIC, version_for(info) };
	struct recording_writer *writer = calloc(1, sizeof(*writer));
	struct trace_info copy = *info;
	int err = -ENOMEM;

	if (!writer)
		return err;
	writer->fd = fd;
	writer->codec.version = header.version;
	writer->zstd = ZSTD_createCCtx();
	if (!writer->zstd)
		goto cleanup;
	ZSTD_CCtx_setParameter(writer->zstd, ZSTD_c_compressionLevel, COMPRESSION_LEVEL);
	ZSTD_CCtx_setParameter(writer->zstd, ZSTD_c_checksumFlag, 1);

	begin_block(writer);
	codec__info(&writer->codec, &copy);
	err = write_all(fd, &header, sizeof(header));
	if (!err)
		err = recording_writer__flush(writer);
	if (err)
		goto cleanup;
	*out = writer;
	return 0;

cleanup:
	recording_writer__free(writer);
	return err;
}

void recording_writer__free(struct recording_writer *writer)
{
	if (writer)
		ZSTD_freeCCtx(writer->zstd);
	free(writer);
}

int recording_writer__add(struct recording_writer *writer, const struct event *event)
{
	struct event copy = *event;

	codec__event(&writer->codec, &copy, &writer->scratch);
	if (writer->codec.has_failed)
		return -EOVERFLOW;
	if (event->kind == EVENT_END || writer->codec.at - writer->block >= BLOCK_FULL)
		return recording_writer__flush(writer);
	return 0;
}
