// SPDX-License-Identifier: GPL-2.0
/*
 * Encodes and decodes the events of a recording. Each code_*() function passes its fields through
 * codec__number(), which writes the value that it is given or returns the one that it reads, and
 * stores the result back. So the same statement serves both directions. Only the references, which
 * are nearly all of a recording, are read by functions of their own, a row of numbers at a time.
 */
#include <endian.h>
#include <string.h>

#include "codec.h"
#include "format.h"
#include "leb128.h"
#include "user/base/base.h"

#define KIND_BITS 3
#define MAX_NUMBER_LEN 10
#define MAX_SIZE_AND_KIND (((MAX_REF_SIZE + 1) << KIND_BITS) - 1)
/* So many references are decoded at a time. */
#define ROW_LEN 256

/* Writes a field, or reads it if it is no more than @most. */
#define CODE_UP_TO(codec, field, most) ((field) = codec__number(codec, field, most))
#define CODE(codec, field) CODE_UP_TO(codec, field, UINT64_MAX >> (64 - 8 * sizeof(field)))

/* LEB128: seven bits to a byte, the lowest first. The top bit says that more follow. */
uint64_t codec__number(struct codec *codec, uint64_t value, uint64_t most)
{
	uint64_t seen = 0, rest = value;

	for (unsigned int shift = 0; shift < 64 && codec->at < codec->end; shift += 7, rest >>= 7) {
		if (!codec->is_reading)
			*codec->at = (rest & 0x7f) | (rest > 0x7f) << 7;
		seen |= (uint64_t)(*codec->at & 0x7f) << shift;
		if (*codec->at++ & 0x80)
			continue;
		if (seen <= most)
			return seen;
		break;
	}
	codec->has_failed = true;
	return 0;
}

/* A difference is zigzag-folded, so that a small step back is short too. */
static uint64_t fold(uint64_t step)
{
	return step << 1 ^ -(step >> 63);
}

static uint64_t unfold(uint64_t folded)
{
	return folded >> 1 ^ -(folded & 1);
}

/* Codes @value as its difference from @last. */
static uint64_t code_near(struct codec *codec, uint64_t value, uint64_t *last)
{
	uint64_t folded = codec__number(codec, fold(value - *last), UINT64_MAX);

	return *last += unfold(folded);
}

static void read_row(struct codec *codec, uint64_t *row, size_t cnt)
{
	for (size_t done = 0; done < cnt;) {
		done += leb128__decode(&codec->at, codec->end, &row[done], cnt - done);
		if (done < cnt)
			row[done++] = codec__number(codec, 0, UINT64_MAX);
	}
}

/* Returns where the bytes lie in the block, or NULL if it is too short for them. */
static const char *code_bytes(struct codec *codec, const char *bytes, size_t len)
{
	uint8_t *start = codec->at;

	if (len > (size_t)(codec->end - start)) {
		codec->has_failed = true;
		return NULL;
	}
	if (!codec->is_reading)
		memcpy(start, bytes, len);
	codec->at += len;
	return (const char *)start;
}

static void code_comm(struct codec *codec, char *comm)
{
	size_t len = codec__number(codec, strnlen(comm, COMM_LEN - 1), COMM_LEN - 1);
	const char *bytes = code_bytes(codec, comm, len);

	memset(comm, 0, COMM_LEN);
	if (bytes)
		memcpy(comm, bytes, len);
}

static void code_topology(struct codec *codec, struct machine *machine)
{
	CODE_UP_TO(codec, machine->core_cnt, MAX_CORES);
	CODE_UP_TO(codec, machine->core_kind, CORE_KIND_CNT - 1);
	for (size_t i = 0; i < machine->cnt; i++)
		CODE_UP_TO(codec, machine->caches[i].sharers, MAX_CORES);
}

void codec__info(struct codec *codec, struct trace_info *info)
{
	const bool has_topology = info->machine.core_cnt;

	codec->mode = CODE_UP_TO(codec, info->mode, MODE_CNT - 1);
	CODE_UP_TO(codec, info->names_objects, true);
	CODE_UP_TO(codec, info->reduction.method, REDUCTION_CNT - 1);
	CODE(codec, info->reduction.lines);
	CODE(codec, info->reduction.sets);
	CODE(codec, info->reduction.shift);
	codec->has_failed |= reduction__flaw(&info->reduction) != NULL;

	CODE_UP_TO(codec, info->machine.cnt, MACHINE_MAX_CACHES);
	for (size_t i = 0; i < info->machine.cnt; i++) {
		struct machine_cache *own = &info->machine.caches[i];

		own->level = (int)codec__number(codec, own->level, UINT8_MAX);
		CODE(codec, own->cache.size);
		CODE(codec, own->cache.ways);
		CODE(codec, own->cache.line);
		codec->has_failed |= cache__flaw(&own->cache) != NULL;
	}
	/* The last fields are optional: the description ends where the rest would be 0. */
	if (codec->is_reading ? codec->at < codec->end
			      : info->has_threads || info->has_stacks || has_topology)
		codec->has_threads = CODE_UP_TO(codec, info->has_threads, true);
	if (codec->is_reading ? codec->at < codec->end : info->has_stacks || has_topology)
		codec->has_stacks =
			CODE_UP_TO(codec, info->has_stacks, codec->version >= VERSION_WITH_STACKS);
	if (codec->is_reading ? codec->at < codec->end : has_topology)
		code_topology(codec, &info->machine);
}

/* Writes all the sizes, then all the addresses, then all the threads, which compresses better. */
static void write_refs(struct codec *codec, const struct ref *refs, size_t cnt)
{
	uint64_t last[1 << KIND_BITS] = { 0 };

	for (const struct ref *ref = refs; ref < refs + cnt; ref++)
		codec__number(codec, (uint64_t)ref->size << KIND_BITS | ref->kind,
			      MAX_SIZE_AND_KIND);
	for (const struct ref *ref = refs; ref < refs + cnt; ref++)
		code_near(codec, ref->addr, &last[ref->kind]);
	for (const struct ref *ref = refs; codec->has_threads && ref < refs + cnt; ref++)
		codec__number(codec, ref->thread, REF_MAX_THREAD);
}

static void read_refs(struct codec *codec, struct ref *refs, size_t cnt)
{
	uint64_t last[1 << KIND_BITS] = { 0 }, row[ROW_LEN];
	bool is_invalid = false;

	for (size_t done = 0, len; (len = lesser(cnt - done, ROW_LEN)); done += len) {
		read_row(codec, row, len);
		for (size_t i = 0; i < len; i++) {
			unsigned int kind = row[i] % (1 << KIND_BITS);

			refs[done + i] = (struct ref){ .size = row[i] >> KIND_BITS, .kind = kind };
			is_invalid |= (row[i] > MAX_SIZE_AND_KIND) | (kind > REF_INVALIDATE);
		}
	}
	for (size_t done = 0, len; (len = lesser(cnt - done, ROW_LEN)); done += len) {
		read_row(codec, row, len);
		for (size_t i = 0; i < len; i++)
			refs[done + i].addr = last[refs[done + i].kind] += unfold(row[i]);
	}
	for (size_t done = 0, len; codec->has_threads && (len = lesser(cnt - done, ROW_LEN));
	     done += len) {
		read_row(codec, row, len);
		for (size_t i = 0; i < len; i++) {
			refs[done + i].thread = row[i];
			is_invalid |= row[i] > REF_MAX_THREAD;
		}
	}
	codec->has_failed |= is_invalid;
}

static void code_refs(struct codec *codec, struct event *event)
{
	CODE_UP_TO(codec, event->ref_cnt, MAX_EVENT_REFS);
	if (codec->is_reading)
		read_refs(codec, event->refs, event->ref_cnt);
	else
		write_refs(codec, event->refs, event->ref_cnt);
}

static void code_dropped(struct codec *codec, struct dropped *dropped)
{
	for (int shift = 0; shift < LINE_SHIFT_CNT; shift++) {
		for (int kind = 0; kind <= REF_FETCH; kind++)
			CODE(codec, dropped->by_line[shift].of_kind[kind]);
	}
	CODE(codec, dropped->write_bytes);
	if (codec->has_threads)
		CODE_UP_TO(codec, dropped->thread, REF_MAX_THREAD);
}

static void code_sample_header(struct codec *codec, struct sample_header *header)
{
	CODE(codec, header->time_ns);
	CODE_UP_TO(codec, header->pid, INT32_MAX);
	CODE(codec, header->tid);
	code_comm(codec, header->comm);
	CODE(codec, header->probe_ns);
	CODE(codec, header->insn_cnt);
	CODE(codec, header->timing.line_cnt);
	CODE(codec, header->timing.chained_wait_ns);
	CODE(codec, header->timing.other_wait_ns);
	CODE(codec, header->timing.counted_rate);
	CODE_UP_TO(codec, header->end, SAMPLE_END_CNT - 1);
	CODE_UP_TO(codec, header->ref_cnt, SAMPLE_MAX_REFS);
	if (codec->version < VERSION_WITH_WATCHES)
		return;
	CODE(codec, header->guess_cnt);
	CODE_UP_TO(codec, header->unsure_cnt, header->ref_cnt);
}

/*
 * Writes what codec__number() would, and returns its end. It may overwrite up to MAX_NUMBER_LEN
 * bytes. Lengths cannot be predicted, so a number of up to eight bytes is made in one word.
 */
static inline uint8_t *put_number(uint8_t *at, uint64_t value)
{
	const uint64_t top_bits = 0x8080808080808080;
	unsigned int more_cnt;

	for (; __builtin_expect(value >> 56 != 0, false); value >>= 7)
		*at++ = value | 0x80;
	value = (value & 0x000000000fffffff) | (value & 0x00fffffff0000000) << 4;
	value = (value & 0x00003fff00003fff) | (value & 0x0fffc0000fffc000) << 2;
	value = (value & 0x007f007f007f007f) | (value & 0x3f803f803f803f80) << 1;
	more_cnt = (63 - __builtin_clzll(value | 1)) / 8;
	value |= top_bits & ((1ULL << 8 * more_cnt) - 1);
	value = htole64(value);
	memcpy(at, &value, sizeof(value));
	return at + more_cnt + 1;
}

/* Writes what the loops of write_sample_refs() would. An exact recording is little else. */
static uint8_t *put_sample_refs(uint8_t *at, const struct sample_ref *refs, size_t cnt)
{
	uint64_t last_ip = 0, last_addr = 0;

	for (size_t i = 0; i < cnt; i++) {
		uint64_t site = refs[i].site, step = (site & REF_IP_MASK) - last_ip;

		/* From 128 on, the byte has its top bit set already, and a 1 follows. */
		at[0] = site >> REF_SIZE_SHIFT;
		at[1] = 1;
		at = put_number(at + 1 + (site >> 63), fold(step));
		last_ip += step;
	}
	for (size_t i = 0; i < cnt; i++) {
		uint64_t step = refs[i].addr - last_addr;

		at = put_number(at, fold(step));
		last_addr += step;
	}
	return at;
}

/* Writes the size and the instruction of each, and then all the addresses. */
static void write_sample_refs(struct codec *codec, const struct sample_ref *refs, size_t cnt)
{
	uint64_t last_ip = 0, last_addr = 0;

	if ((size_t)(codec->end - codec->at) >= 3UL * MAX_NUMBER_LEN * cnt) {
		codec->at = put_sample_refs(codec->at, refs, cnt);
		return;
	}
	for (const struct sample_ref *ref = refs; ref < refs + cnt; ref++) {
		codec__number(codec, ref->site >> REF_SIZE_SHIFT, UINT8_MAX);
		code_near(codec, ref->site & REF_IP_MASK, &last_ip);
	}
	for (const struct sample_ref *ref = refs; ref < refs + cnt; ref++)
		code_near(codec, ref->addr, &last_addr);
}

static void read_sample_refs(struct codec *codec, struct sample_ref *refs, size_t cnt)
{
	uint64_t ip = 0, addr = 0, all_sizes = 0, row[2 * ROW_LEN] = { 0 };

	for (size_t done = 0, len; (len = lesser(cnt - done, ROW_LEN)); done += len) {
		read_row(codec, row, 2 * len);
		for (size_t i = 0; i < len; i++) {
			all_sizes |= row[2 * i];
			ip += unfold(row[2 * i + 1]);
			refs[done + i].site = (ip & REF_IP_MASK) | row[2 * i] << REF_SIZE_SHIFT;
		}
	}
	for (size_t done = 0, len; (len = lesser(cnt - done, ROW_LEN)); done += len) {
		read_row(codec, row, len);
		for (size_t i = 0; i < len; i++)
			refs[done + i].addr = addr += unfold(row[i]);
	}
	codec->has_failed |= all_sizes > UINT8_MAX;
}

static void code_sample(struct codec *codec, struct sample_record *sample)
{
	code_sample_header(codec, &sample->header);
	if (codec->is_reading)
		read_sample_refs(codec, sample->refs, sample->header.ref_cnt);
	else
		write_sample_refs(codec, sample->refs, sample->header.ref_cnt);
}

static void code_status(struct codec *codec, struct status *status)
{
	status->pid = (pid_t)codec__number(codec, status->pid, INT32_MAX);
	code_comm(codec, status->comm);
	CODE_UP_TO(codec, status->ending, ENDING_EXEC);
	CODE(codec, status->wall_ns);
	CODE(codec, status->engine_ns);
	CODE(codec, status->ticks.ticks);
	CODE(codec, status->ticks.user_ticks);
	CODE(codec, status->ticks.compat_ticks);
	CODE(codec, status->ticks.lost);
	CODE(codec, status->ticks.cpu_ns);
	CODE(codec, status->ticks.paused_ns);
	if (mode__has_tracer(codec->mode))
		CODE(codec, status->ticks.native_ticks);
	if (codec->version >= VERSION_WITH_WATCHES)
		CODE_UP_TO(codec, status->watch_state, WATCH_STATE_CNT - 1);
}

static void code_watch(struct codec *codec, struct watch *watch)
{
	codec->has_failed |= codec->version < VERSION_WITH_WATCHES || codec->mode != MODE_SAMPLED;
	code_sample_header(codec, &watch->sample);
	CODE(codec, watch->first_ref.addr);
	CODE(codec, watch->first_ref.site);
	CODE(codec, watch->share);
	CODE(codec, watch->of_line.ns);
	CODE_UP_TO(codec, watch->of_line.has_happened, true);
	CODE(codec, watch->of_likely_words.ns);
	CODE_UP_TO(codec, watch->of_likely_words.has_happened, true);
	if (codec->version < VERSION_WITH_METERS)
		return;
	CODE(codec, watch->meter.share);
	CODE(codec, watch->meter.hit_cnt);
	CODE(codec, watch->meter.ns);
}

/* The text is followed by a zero byte, so that a reader can use it where it lies in the block. */
static void code_text(struct codec *codec, const char **text)
{
	size_t len = codec->is_reading ? 0 : strnlen(*text, NAME_ROOM - 1);

	len = codec__number(codec, len, NAME_ROOM - 1);
	*text = code_bytes(codec, *text, len);
	codec__number(codec, 0, 0);
}

static void code_symbol(struct codec *codec, struct symbol *symbol)
{
	CODE_UP_TO(codec, symbol->kind, codec->has_stacks ? SYMBOL_FRAME : SYMBOL_THREADS);
	CODE(codec, symbol->range.start);
	CODE(codec, symbol->range.end);
	CODE(codec, symbol->place.line);
	code_text(codec, &symbol->place.name);
	code_text(codec, &symbol->place.module);
	code_text(codec, &symbol->place.file);
	if (symbol->kind == SYMBOL_FRAME)
		CODE(codec, symbol->caller);
}

static void code_stacks(struct codec *codec, size_t *cnt, uint32_t *stacks)
{
	uint64_t last = 0;

	codec->has_failed |= !codec->has_stacks;
	CODE_UP_TO(codec, *cnt, SAMPLE_MAX_REFS);
	for (size_t i = 0; i < *cnt; i++)
		stacks[i] = code_near(codec, stacks[i], &last);
}

/* The coders store each value back, so an event that is to be written is copied first. */
static void copy_to_store(const struct event *event, struct event_store *store)
{
	if (event->dropped)
		store->dropped = *event->dropped;
	if (event->status)
		store->status = *event->status;
	if (event->symbol)
		store->symbol = *event->symbol;
	if (event->watch)
		store->watch = *event->watch;
	if (event->stacks)
		memcpy(store->stacks, event->stacks, event->stack_cnt * sizeof(*event->stacks));
	if (event->sample) {
		store->sample.header = *event->sample;
		memcpy(store->sample.refs, event->sample_refs,
		       event->sample->ref_cnt * sizeof(struct sample_ref));
	}
}

void codec__event(struct codec *codec, struct event *event, struct event_store *store)
{
	if (codec->is_reading)
		*event = (struct event){ .refs = store->refs,
					 .dropped = &store->dropped,
					 .sample = &store->sample.header,
					 .sample_refs = store->sample.refs,
					 .status = &store->status,
					 .symbol = &store->symbol,
					 .watch = &store->watch,
					 .stacks = store->stacks };
	else
		copy_to_store(event, store);

	CODE_UP_TO(codec, event->kind, EVENT_STACKS);
	if (event->kind >= EVENT_SAMPLE) {
		store->sample.header.target_id = CODE(codec, event->target_id);
		store->sample.header.exec_cnt = CODE(codec, event->exec_cnt);
	}
	switch (event->kind) {
	case EVENT_END:
		break;
	case EVENT_REFS:
		code_refs(codec, event);
		break;
	case EVENT_DROPPED:
		code_dropped(codec, &store->dropped);
		break;
	case EVENT_SAMPLE:
		code_sample(codec, &store->sample);
		break;
	case EVENT_STATUS:
		code_status(codec, &store->status);
		break;
	case EVENT_SYMBOL:
		code_symbol(codec, &store->symbol);
		break;
	case EVENT_WATCH:
		code_watch(codec, &store->watch);
		break;
	case EVENT_STACKS:
		code_stacks(codec, &event->stack_cnt, store->stacks);
		break;
	case EVENT_MAPPINGS:
		CODE(codec, event->time_ns);
		CODE_UP_TO(codec, event->mappings_len, MAX_MAPPINGS_LEN);
		event->mappings = code_bytes(codec, event->mappings, event->mappings_len);
		break;
	default:
		codec->has_failed = true;
	}
}
