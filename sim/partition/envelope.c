// SPDX-License-Identifier: GPL-2.0
/* Seals a worker's results with their length and a checksum, and verifies them for the repair. */
#include <string.h>

#include "envelope.h"

/* A parcel pads all that is put to whole words. */
static uint64_t checksum_of(const struct envelope *envelope, const char *contents)
{
	uint64_t hash = hash_in(envelope->fingerprint, envelope->duty);

	hash = hash_in(hash_in(hash, envelope->fed_cnt), envelope->len);
	for (uint64_t at = 0, word; at + sizeof(word) <= envelope->len; at += sizeof(word)) {
		memcpy(&word, contents + at, sizeof(word));
		hash = hash_in(hash, word);
	}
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
