// SPDX-License-Identifier: GPL-2.0
/*
 * The formats of fixed binary records: Dinero's, ChampSim's and its CloudSuite variant,
 * libCacheSim's oracleGeneral, and VMware's vscsi. None has a header, so detection rests on whether
 * the values are plausible.
 */
#include "scan.h"
#include "user/trace/dinero_record.h"

#define LARGEST_USUAL_SIZE 4096
#define CHAMPSIM_LOADS 4
/* Offsets of fields, in bytes. */
#define CHAMPSIM_IS_BRANCH 8
#define CHAMPSIM_IS_TAKEN 9
#define ORACLE_ID 4
#define ORACLE_NEXT 16
#define VSCSI_BLOCK 16

struct champsim_layout {
	size_t size;
	size_t stores_offset;
	size_t store_cnt;
};

struct vscsi_layout {
	size_t size;
	size_t command_offset; /* the version follows it */
	uint8_t version;
};

static uint64_t little_endian(const uint8_t *bytes, size_t size)
{
	uint64_t value = 0;

	memcpy(&value, bytes, size);
	return value;
}

static const char *parse_dinero(struct parser *parser, const uint8_t *bytes, size_t cnt)
{
	uint32_t largest_size = parser->pass == PASS_GUESS ? LARGEST_USUAL_SIZE : MAX_REF_SIZE;
	struct ref *refs = &parser->refs[parser->cnt];
	const char *flaw = NULL;
	size_t i;

	for (i = 0; i < cnt; i++) {
		struct dinero_record record;

		memcpy(&record, &bytes[i * sizeof(record)], sizeof(record));
		if (record.label >= DINERO_LABEL_CNT) {
			flaw = "the label must be from 0 to 5";
			break;
		}
		refs[i] = (struct ref){ record.addr, record.size, dinero_kinds[record.label], 0 };
		if (record.size - 1U >= largest_size && (record.size || !ref__is_order(&refs[i]))) {
			flaw = BAD_SIZE;
			break;
		}
	}
	parser->cnt += i;
	parser->record_cnt += i;
	return flaw;
}

/* Neither in the first page, nor between the two halves of the address space. */
static bool is_likely_address(uint64_t addr)
{
	return addr >= 4096 && addr != UINT64_MAX && (addr >> 48 == 0 || addr >> 48 == UINT16_MAX);
}

/* An instruction's accesses have no order in the file. Loads come before stores on a CPU. */
static const char *parse_instructions(struct parser *parser, const uint8_t *bytes, size_t cnt,
				      struct champsim_layout layout)
{
	for (; cnt; cnt--, bytes += layout.size, parser->record_cnt++) {
		size_t first = parser->cnt;
		const uint8_t *stores = &bytes[layout.stores_offset];
		const uint8_t *loads = &stores[layout.store_cnt * sizeof(uint64_t)];

		if (!little_endian(bytes, 8) || bytes[CHAMPSIM_IS_BRANCH] > 1 ||
		    bytes[CHAMPSIM_IS_TAKEN] > 1)
			return "the instruction has no address, or a branch flag is neither 0 nor 1";
		parser__add(parser, REF_FETCH, little_endian(bytes, 8), 1);
		for (size_t i = 0; i < CHAMPSIM_LOADS + layout.store_cnt; i++) {
			bool is_load = i < CHAMPSIM_LOADS;
			uint64_t addr = little_endian(
				is_load ? &loads[i * 8] : &stores[(i - CHAMPSIM_LOADS) * 8], 8);

			if (addr)
				parser__add(parser, is_load ? REF_READ : REF_WRITE, addr, 1);
		}
		for (size_t i = first; parser->pass == PASS_GUESS && i < parser->cnt; i++) {
			if (!is_likely_address(parser->refs[i].addr))
				return "an address is unlikely";
		}
	}
	return NULL;
}

static const char *parse_champsim(struct parser *parser, const uint8_t *bytes, size_t cnt)
{
	return parse_instructions(parser, bytes, cnt, (struct champsim_layout){ 64, 16, 2 });
}

static const char *parse_cloudsuite(struct parser *parser, const uint8_t *bytes, size_t cnt)
{
	return parse_instructions(parser, bytes, cnt, (struct champsim_layout){ 96, 24, 4 });
}

/* A record is a u32 time, a u64 ID, a u32 size, and the s64 position of the ID's next request. */
static const char *parse_oracle_general(struct parser *parser, const uint8_t *bytes, size_t cnt)
{
	for (; cnt; cnt--, bytes += oracle_general_format.record_size, parser->record_cnt++) {
		int64_t next = (int64_t)little_endian(&bytes[ORACLE_NEXT], 8);
		int64_t earliest =
			parser->pass == PASS_GUESS ? (int64_t)parser->record_cnt + 1 : -2;

		if (next != -1 && next != INT64_MAX && (next < earliest || next > 1LL << 40))
			return "the position of the next request is impossible";
		parser__add(parser, REF_READ, little_endian(&bytes[ORACLE_ID], 8), 1);
	}
	return NULL;
}

static const char *parse_commands(struct parser *parser, const uint8_t *bytes, size_t cnt,
				  struct vscsi_layout layout)
{
	for (; cnt; cnt--, bytes += layout.size, parser->record_cnt++) {
		int kind = scsi_kind(little_endian(&bytes[layout.command_offset], 2));

		if (bytes[layout.command_offset + 3] != layout.version)
			return "the record's version is not that of the first, or is neither 1 nor 2";
		if (kind < 0)
			return "the SCSI command is neither a read nor a write";
		parser__add(parser, kind, little_endian(&bytes[VSCSI_BLOCK], 8), 1);
	}
	return NULL;
}

static const char *parse_vscsi1(struct parser *parser, const uint8_t *bytes, size_t cnt)
{
	return parse_commands(parser, bytes, cnt, (struct vscsi_layout){ 32, 12, 1 });
}

static const char *parse_vscsi2(struct parser *parser, const uint8_t *bytes, size_t cnt)
{
	return parse_commands(parser, bytes, cnt, (struct vscsi_layout){ 40, 0, 2 });
}

#define RECORDS(format_name, parse, size, objects)                                      \
	{                                                                               \
		.name = (format_name), .parse_records = (parse), .record_size = (size), \
		.names_objects = (objects)                                              \
	}

const struct format dinero_bin_format =
	RECORDS("dinero-bin", parse_dinero, sizeof(struct dinero_record), false);
const struct format champsim_format = RECORDS("champsim", parse_champsim, 64, false);
const struct format cloudsuite_format = RECORDS("champsim", parse_cloudsuite, 96, false);
const struct format oracle_general_format =
	RECORDS("oracle-general", parse_oracle_general, 24, true);
const struct format vscsi1_format = RECORDS("vscsi", parse_vscsi1, 32, true);
const struct format vscsi2_format = RECORDS("vscsi", parse_vscsi2, 40, true);
