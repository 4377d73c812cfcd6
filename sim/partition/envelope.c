// SPDX-License-Identifier: GPL-2.0
/* Seals a worker's results with their length and a checksum, and verifies them for the repair. */
#include <string.h>

#include "envelope.h"

/* Each step of a hash waits for the last, so the words are dealt out to several. */
#define LANES 4

static uint64_t word_at(const char *contents, uint64_t index)
{
	uint64_t word;

	memcpy(&word, contents + index * sizeof(word), sizeof(word));
	return word;
}

/* A parcel pads all that is put to whole words. */
static uint64_t checksum_of(const struct envelope *envelope, const char *contents)
{
	uint64_t lanes[LANES] = { envelope->fingerprint, envelope->duty, envelope->fed_cnt,
				  envelope->len };
	uint64_t cnt = envelope->len / sizeof(uint64_t), at = 0, hash = 0;

	for (int lane = 0; lane < LANES; lane++)
		lanes[lane] = hash_in(0, lanes[lane]);
	for (; at + LANES <= cnt; at += LANES) {
#pragma GCC unroll 4
		for (int lane = 0; lane < LANES; lane++)
			lanes[lane] = hash_in(lanes[lane], word_at(contents, at + lane));
	}
	for (; at < cnt; at++)
		hash = hash_in(hash, word_at(contents, at));
	for (int lane = 0; lane < LANES; lane++)
		hash = hash_in(hash, lanes[lane]);
	return hash;
}

void envelope__seal(struct parcel *parcel, size_t start)
{
	struct envelope envelope;

	memcpy(&envelope, parcel->bytes + start, sizeof(envelope));
	envelope.len = parcel->len - start - sizeof(envelope);
	envelope.checksum = checksum_of(&envelope, parcel->bytes + start + sizeof(envelope));
	memcpy(parcel->bytes + start, &envelope, sizeof(envelope));
}

bool envelope__open(struct parcel *parcel, struct envelope *out)
{
	parcel__take(parcel, out, sizeof(*out));
	return !parcel->has_failed && out->len <= parcel->len - parcel->taken &&
	       out->checksum == checksum_of(out, parcel->bytes + parcel->taken);
}
