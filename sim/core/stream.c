// SPDX-License-Identifier: GPL-2.0
/*
 * Cuts references at line boundaries, counts them by kind, and collects them into batches. Each
 * batch goes to every engine of the line size, through that engine's sampler if it has one.
 */
#include <errno.h>
#include <string.h>

#include "stream.h"
#include "stream_vector.h"

#define KIND_COUNT_BITS 16
/* A batch is sent at this length, since filling it to the brim would take ever shorter steps. */
#define NEARLY_FULL (BATCH_SIZE * 7 / 8)

static const uint8_t access_of_kind[REF_FIRST_ORDER] = {
	[REF_READ] = ACCESS_READ,
	[REF_WRITE] = ACCESS_WRITE | ACCESS_DIRTIES,
	[REF_FETCH] = ACCESS_FETCH,
	[REF_WRITE_THROUGH] = ACCESS_WRITE,
};

static bool keep_same_lines(const struct line_sampler *a, const struct line_sampler *b)
{
	return a->shift == b->shift && a->sets == b->sets && a->part_cnt == b->part_cnt;
}

/* @is_same says that the last engine was fed the same batch. */
static int feed_engine(struct stream *stream, size_t index, const struct batch *batch, bool is_same)
{
	struct engine *eng = &stream->engines[index];

	return stream->queue ? engine_queue__feed(stream->queue, index, batch, is_same)
			     : eng->ops->feed(eng, batch);
}

/* The plan keeps the groups of one sampler together, so each selection is made only once. */
static int send_batch(struct stream *stream)
{
	const struct line_sampler *last = NULL;
	int err = 0;

	for (size_t i = 0; !err && stream->batch.cnt && i < stream->engine_cnt; i++) {
		const struct line_sampler *sampler = &stream->groups[i].sampler;
		bool is_new_sampler = !last || !keep_same_lines(last, sampler);
		bool is_new_part = is_new_sampler || last->part != sampler->part;

		if (!stream->engines[i].ops)
			continue;
		if (sampler->shift && is_new_sampler)
			line_sampler__select_all_parts(sampler, &stream->batch, &stream->sampled);
		if (sampler->shift && is_new_part)
			line_sampler__select_part(sampler, &stream->sampled, &stream->part);
		err = feed_engine(stream, i, sampler->shift ? &stream->part : &stream->batch,
				  !is_new_part);
		last = sampler;
	}
	stream->batch.cnt = 0;
	return err;
}

/* Sends the batch so far, and then the operation for @line, or with NULL for all lines. */
static int send_maintenance(struct stream *stream, enum ref_kind kind, const uint64_t *line)
{
	int err = send_batch(stream);

	if (!err)
		err = engine_queue__drain(stream->queue);
	for (size_t i = 0; !err && i < stream->engine_cnt; i++) {
		const struct group *group = &stream->groups[i];
		uint64_t renamed;

		if (!stream->engines[i].ops)
			continue;
		if (!line || !group->sampler.shift) {
			err = stream->engines[i].ops->maintain(&stream->engines[i], kind, line);
		} else if (line_sampler__part_of(&group->sampler, *line) == group->sampler.part) {
			renamed = line_sampler__rename(&group->sampler, *line);
			err = stream->engines[i].ops->maintain(&stream->engines[i], kind, &renamed);
		}
	}
	return err;
}

static int add_access(struct stream *stream, enum ref_kind kind, uint64_t line, uint64_t bytes)
{
	struct batch *batch = &stream->batch;
	unsigned int access = access_of_kind[kind];
	int err = batch->cnt == BATCH_SIZE ? send_batch(stream) : 0;

	if (access__writes(access) && bytes >> stream->line_shift)
		access |= ACCESS_OVERWRITE;
	stream->counts.of_kind[kind]++;
	stream->counts.write_through_bytes += kind == REF_WRITE_THROUGH ? bytes : 0;
	batch->lines[batch->cnt] = line;
	batch->accesses[batch->cnt] = access;
	batch->bytes[batch->cnt++] = bytes;
	return err;
}

/* The slow path: any reference or maintenance operation, over any number of lines. */
static int add_any(struct stream *stream, const struct ref *ref)
{
	uint64_t line_size = 1ULL << stream->line_shift, room = line_size - ref->addr % line_size;
	uint64_t line_cnt = ref__line_cnt(ref, stream->line_shift),
		 left = ref->size ? ref->size : 1;
	int err = 0;

	if (ref__is_order(ref)) {
		if (ref->kind > REF_INVALIDATE)
			return -EINVAL;
		stream->has_deletions |= ref->kind == REF_INVALIDATE;
	}
	if (ref__is_order(ref) && !ref->size)
		return send_maintenance(stream, ref->kind, NULL);
	/* An object is one line, whatever its size. */
	if (stream->weighs_objects) {
		line_cnt = 1;
		room = left;
	}
	stream->fetch_tails += ref->kind == REF_FETCH ? line_cnt - 1 : 0;
	for (uint64_t i = 0; !err && i < line_cnt; i++) {
		uint64_t line = ref__line(ref, stream->line_shift, i),
			 bytes = left < room ? left : room;

		if (ref__is_order(ref))
			err = send_maintenance(stream, ref->kind, &line);
		else
			err = add_access(stream, ref->kind, line, bytes);
		left -= bytes;
		room = line_size;
	}
	return err;
}

/*
 * The fast path. Adds reads, writes and fetches of part of one line, until a reference is anything
 * else or the batch is full. Returns how many it took.
 *
 * A line that follows itself hits in every cache, so it is merged into the access before, to which
 * it adds only ACCESS_DIRTIES. That happens too irregularly to predict, so it is done with masks
 * and not with a branch. The counts by kind are fields of one register.
 */
static size_t add_simple(struct stream *stream, const struct ref *refs, size_t cnt)
{
	const unsigned int line_shift = stream->line_shift;
	uint64_t line_size = 1ULL << line_shift, last_line = ~(refs->addr >> line_shift),
		 counts = 0;
	struct batch *batch = &stream->batch;
	size_t line_cnt = batch->cnt, taken;
	unsigned int last_access = 0;

	_Static_assert(BATCH_SIZE < 1 << KIND_COUNT_BITS, "the counts must fit their fields");
	cnt = cnt < BATCH_SIZE - line_cnt ? cnt : BATCH_SIZE - line_cnt;
	for (taken = 0; taken < cnt; taken++) {
		const struct ref ref = refs[taken];
		uint64_t line = ref.addr >> line_shift;
		unsigned int access, is_new = line != last_line;

		if (ref.kind > REF_FETCH || (ref.addr & (line_size - 1)) + ref.size > line_size ||
		    ((ref.size | 1) >= line_size && ref.kind == REF_WRITE))
			break;
		access = access_of_kind[ref.kind];
		counts += 1ULL << ref.kind * KIND_COUNT_BITS;
		last_access = (access & (ACCESS_DIRTIES | -is_new)) | (last_access & (is_new - 1));
		last_line = line;
		line_cnt += is_new;
		batch->lines[line_cnt - 1] = line;
		batch->accesses[line_cnt - 1] = last_access;
	}
	batch->cnt = line_cnt;
	for (int kind = 0; kind <= REF_FETCH; kind++)
		stream->counts.of_kind[kind] += (uint16_t)(counts >> kind * KIND_COUNT_BITS);
	return taken;
}

/* As add_simple(), but most go four at a time. */
static size_t add_simple_with_avx2(struct stream *stream, const struct ref *refs, size_t cnt)
{
	size_t room = BATCH_SIZE - stream->batch.cnt;
	size_t taken = batch__add_with_avx2(&stream->batch, &stream->counts, stream->line_shift,
					    refs, cnt < room ? cnt : room);

	return taken ? taken : add_simple(stream, refs, cnt);
}

int stream__feed(struct stream *stream, const struct ref *refs, size_t cnt)
{
	/* A line that follows itself can miss again if it was not allocated, or did not fit. */
	const bool can_merge =
		!stream->no_write_allocate && !stream->weighs_objects && !stream->needs_repeats;
	size_t (*add_most)(struct stream *, const struct ref *, size_t) =
		stream->engines->simd == SIMD_NONE ? add_simple : add_simple_with_avx2;
	int err = 0;

	for (size_t taken; !err && cnt; refs += taken, cnt -= taken) {
		taken = can_merge ? add_most(stream, refs, cnt) : 0;
		if (!taken)
			err = add_any(stream, &refs[taken++]);
		if (!err && stream->batch.cnt > NEARLY_FULL)
			err = send_batch(stream);
	}
	return err ? err : send_batch(stream);
}

int stream__feed_lines(struct stream *stream, const uint64_t *lines, size_t cnt)
{
	struct batch *batch = &stream->batch;
	int err = 0;

	stream->counts.of_kind[REF_READ] += cnt;
	for (size_t taken; !err && cnt; lines += taken, cnt -= taken) {
		batch->cnt = taken = cnt < BATCH_SIZE ? cnt : BATCH_SIZE;
		memcpy(batch->lines, lines, taken * sizeof(*lines));
		memset(batch->accesses, ACCESS_READ, taken);
		err = send_batch(stream);
	}
	return err;
}
