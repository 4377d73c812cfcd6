// SPDX-License-Identifier: GPL-2.0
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
	const uint8_t *first_event;
	struct event_store scratch;
	uint8_t block[BLOCK_MAX];
	struct {
		struct block_header header;
		uint8_t frame[ZSTD_COMPRESSBOUND(BLOCK_MAX)];
	} packed;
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

static void begin_block(struct recording_writer *recorder)
{
	recorder->codec.at = recorder->block;
	recorder->codec.end = recorder->block + BLOCK_MAX;
	codec__number(&recorder->codec, recorder->block_cnt++, UINT64_MAX);
	recorder->first_event = recorder->codec.at;
}

int recording_writer__flush(struct recording_writer *recorder)
{
	size_t len;

	if (recorder->codec.at == recorder->first_event)
		return 0;
	len = ZSTD_compress2(recorder->zstd, recorder->packed.frame, sizeof(recorder->packed.frame),
			     recorder->block, recorder->codec.at - recorder->block);
	if (ZSTD_isError(len))
		return -ENOMEM;
	begin_block(recorder);
	recorder->packed.header = (struct block_header){ len, ~len };
	return write_all(recorder->fd, &recorder->packed, sizeof(struct block_header) + len);
}

int recording_writer__new(int fd, const struct trace_info *info, struct recording_writer **out)
{
	const struct recording_header header = { RECORDING_MAGIC, RECORDING_VERSION };
	struct recording_writer *recorder = calloc(1, sizeof(*recorder));
	struct trace_info copy = *info;
	int err = -ENOMEM;

	if (!recorder)
		return err;
	recorder->fd = fd;
	recorder->zstd = ZSTD_createCCtx();
	if (!recorder->zstd)
		goto cleanup;
	ZSTD_CCtx_setParameter(recorder->zstd, ZSTD_c_compressionLevel, COMPRESSION_LEVEL);
	ZSTD_CCtx_setParameter(recorder->zstd, ZSTD_c_checksumFlag, 1);

	begin_block(recorder);
	codec__info(&recorder->codec, &copy);
	err = write_all(fd, &header, sizeof(header));
	if (!err)
		err = recording_writer__flush(recorder);
	if (err)
		goto cleanup;
	*out = recorder;
	return 0;

cleanup:
	recording_writer__free(recorder);
	return err;
}

void recording_writer__free(struct recording_writer *recorder)
{
	if (recorder)
		ZSTD_freeCCtx(recorder->zstd);
	free(recorder);
}

int recording_writer__add(struct recording_writer *recorder, const struct event *event)
{
	struct event copy = *event;

	codec__event(&recorder->codec, &copy, &recorder->scratch);
	if (recorder->codec.has_failed)
		return -EOVERFLOW;
	if (event->kind == EVENT_END || recorder->codec.at - recorder->block >= BLOCK_FULL)
		return recording_writer__flush(recorder);
	return 0;
}
