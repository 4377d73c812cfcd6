// SPDX-License-Identifier: GPL-2.0
/*
 * Fills the input's window with unpacked bytes, through iconv if they are text in UTF-16 or UTF-32.
 * A pipe cannot be rewound, so when the first bytes show that iconv is needed, they are handed back
 * to it.
 */
#include <errno.h>
#include <iconv.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "input.h"
#include "unpack.h"
#include "user/base/base.h"
#include "user/base/message.h"

#define ENCODING_SAMPLE 512
/* The first partition has nothing to note for the repair, so it is faster and gets more bytes. */
#define FIRST_PARTITION_BONUS_PERCENT 4

struct transcoder {
	const char *encoding;
	iconv_t converter;
	char encoded[INPUT_WINDOW];
	size_t encoded_len;
};

/* Returns -ENOSPC, with no message, if the next character does not fit. */
static ssize_t read_decoded(const struct input *input, char *bytes, size_t room)
{
	struct transcoder *transcoder = input->transcoder;

	for (;;) {
		char *from = transcoder->encoded, *to = bytes;
		size_t status =
			iconv(transcoder->converter, &from, &transcoder->encoded_len, &to, &room);
		int err = status == (size_t)-1 ? errno : 0;
		ssize_t len;

		memmove(transcoder->encoded, from, transcoder->encoded_len);
		if (to > bytes)
			return to - bytes;
		if (err == E2BIG)
			return -ENOSPC;
		len = unpacker__read(input->unpacker, &transcoder->encoded[transcoder->encoded_len],
				     sizeof(transcoder->encoded) - transcoder->encoded_len);
		if (len >= 0 && (err == EILSEQ || (!len && transcoder->encoded_len)))
			return fail(-EINVAL,
				    "%s: not valid %s after %" PRIu64
				    " bytes of text; save it as UTF-8",
				    input->name, transcoder->encoding,
				    input->offset + input__len(input));
		if (len <= 0)
			return len;
		transcoder->encoded_len += len;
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
		ssize_t len = input->transcoder ? read_decoded(input, input->end, room)
						: unpacker__read(input->unpacker, input->end, room);

		if (len < 0)
			return len == -ENOSPC && input->transcoder ? 0 : (int)len;
		input->end += len;
		input->is_at_end = !len;
	}
	return 0;
}

void input__read_ahead(struct input *input, struct thread_pool *pool)
{
	if (pool && !input->is_at_end && !unpacker__plain_size(input->unpacker))
		unpacker__read_ahead(input->unpacker, pool);
}

int input__open(struct input *input, const char *path)
{
	int err;

	*input = (struct input){
		.name = strcmp(path, "-") == 0 ? "standard input" : path,
		.buffer = calloc(1, INPUT_WINDOW + INPUT_SLACK),
	};
	input->start = input->end = input->buffer;
	if (!input->buffer)
		return fail(-ENOMEM, "out of memory");
	err = unpacker__open(path, input->name, &input->unpacker);
	return err ? err : input__fill(input);
}

void input__close(struct input *input)
{
	if (input->transcoder)
		iconv_close(input->transcoder->converter);
	free(input->transcoder);
	unpacker__free(input->unpacker);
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

static const char *marked_encoding(const struct input *input)
{
	static const struct {
		const char *bytes;
		size_t len;
		const char *encoding;
	} marks[] = {
		{ "\xff\xfe\0\0", 4, "UTF-32LE" },
		{ "\0\0\xfe\xff", 4, "UTF-32BE" },
		{ "\xff\xfe", 2, "UTF-16LE" },
		{ "\xfe\xff", 2, "UTF-16BE" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(marks); i++) {
		if (input__len(input) >= marks[i].len &&
		    memcmp(input->start, marks[i].bytes, marks[i].len) == 0)
			return marks[i].encoding;
	}
	return NULL;
}

bool input__is_marked_as_text(const struct input *input)
{
	return marked_encoding(input);
}

int input__begin_text(struct input *input)
{
	const char *encoding = marked_encoding(input);
	struct transcoder *transcoder;

	if (!encoding)
		encoding = unmarked_encoding(input);
	if (!encoding)
		return 0;
	transcoder = malloc(sizeof(*transcoder));
	if (!transcoder)
		return fail(-ENOMEM, "out of memory");
	transcoder->encoding = encoding;
	transcoder->converter = iconv_open("UTF-8", encoding);
	if (transcoder->converter == (iconv_t)-1) {
		free(transcoder);
		return fail(-EINVAL, "%s: this system cannot read %s; save it as UTF-8",
			    input->name, encoding);
	}
	transcoder->encoded_len = input__len(input);
	memcpy(transcoder->encoded, input->start, transcoder->encoded_len);
	input->transcoder = transcoder;
	input->end = input->start;
	input->is_at_end = false;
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
	return input->transcoder ? 0 : unpacker__plain_size(input->unpacker);
}

bool input__peek(const struct input *input, uint64_t offset, void *bytes, size_t len)
{
	return unpacker__peek(input->unpacker, offset, bytes, len);
}

int input__narrow(struct input *input, uint64_t start, uint64_t end)
{
	int err = unpacker__narrow(input->unpacker, start, end);

	input->offset = start;
	input->end = input->start;
	input->is_at_end = false;
	return err ? err : input__fill(input);
}

double input__progress(const struct input *input)
{
	return unpacker__progress(input->unpacker);
}
