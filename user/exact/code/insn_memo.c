// SPDX-License-Identifier: GPL-2.0
/*
 * An instruction's key is its bytes, less a displacement from RIP at their end. Looking one up
 * takes the key's length, which is not known before decoding, so that is guessed from the first
 * three bytes. A wrong guess only misses: no key is the start of another, so an entry whose key the
 * code begins with is the right one.
 */
#include <string.h>

#include "insn_memo.h"
#include "sim/util/hash.h"

#define ENTRY_CNT (1 << 15)
#define INDEX_BITS 17
#define GUESS_BITS 16
#define KEY_ROOM 16

#define OPCODE_CALL 0xe8
#define OPCODE_JMP 0xe9
#define SHORT_BRANCH_LEN 2

typedef unsigned __int128 insn_key;

struct entry {
	insn_key key;
	uint8_t key_len; /* 0: it is empty */
	struct insn insn;
};

/* The lengths of keys, by their first byte, their first two, and a hash of their first three. */
static struct {
	uint8_t by_one[1 << 8];
	uint8_t by_two[1 << 16];
	uint8_t by_three[1 << GUESS_BITS];
} guesses;

/* They are given out in turn, so that those of one piece of code lie together in memory too. */
static struct entry entries[ENTRY_CNT];
static unsigned int given_cnt;
static uint16_t indexes[1 << INDEX_BITS]; /* by a hash of the key */

static uint8_t *guess_by_three(insn_key bytes)
{
	return &guesses.by_three[(uint64_t)(bytes & 0xffffff) * GOLDEN_RATIO >> (64 - GUESS_BITS)];
}

static unsigned int guess_key_len(insn_key bytes)
{
	if (guesses.by_one[(uint8_t)bytes])
		return 1;
	return guesses.by_two[(uint16_t)bytes] ? 2 : *guess_by_three(bytes);
}

static insn_key key_of(insn_key bytes, unsigned int key_len)
{
	return bytes & (((insn_key)1 << 8 * key_len) - 1);
}

static uint16_t *index_of(insn_key key)
{
	uint64_t hash = ((uint64_t)(key >> 64) * GOLDEN_RATIO ^ (uint64_t)key) * GOLDEN_RATIO;

	return &indexes[(hash ^ hash >> 32) * GOLDEN_RATIO >> (64 - INDEX_BITS)];
}

/* Returns 0 for an instruction that depends on its address in some rarer way. */
static unsigned int key_len_of(const struct insn *insn)
{
	const unsigned int before_long = insn->len - sizeof(int32_t);

	if (insn->modrm_offset)
		return insn->modrm_offset + 1U == before_long && !insn->accesses[0].via_fs &&
				       !insn->accesses[1].via_fs
			       ? before_long
			       : 0;
	if (!insn->target)
		return insn->len;
	if (insn->len == SHORT_BRANCH_LEN)
		return 1;
	return insn->bytes[0] == OPCODE_CALL || insn->bytes[0] == OPCODE_JMP ||
			       insn->bytes[0] == OPCODE_ESCAPE
		       ? before_long
		       : 0;
}

static void remember(const struct insn *insn, insn_key bytes)
{
	unsigned int key_len = key_len_of(insn);
	insn_key key = key_of(bytes, key_len);

	if (!key_len)
		return;
	*index_of(key) = given_cnt++ % ENTRY_CNT;
	entries[*index_of(key)] = (struct entry){ key, key_len, *insn };
	if (key_len == 1)
		guesses.by_one[(uint8_t)bytes] = true;
	else if (key_len == 2)
		guesses.by_two[(uint16_t)bytes] = true;
	else
		*guess_by_three(bytes) = key_len;
}

/* Gives a remembered instruction the displacement that follows its key. False if it cannot be. */
static bool displace(struct insn *insn, const uint8_t *code, unsigned int key_len)
{
	int32_t displacement = code[key_len] - (code[key_len] > INT8_MAX ? UINT8_MAX + 1 : 0);
	uint64_t addr;

	if (insn->len - key_len == sizeof(displacement))
		memcpy(&displacement, &code[key_len], sizeof(displacement));
	addr = insn->pc + insn->len + displacement;
	if (!insn->modrm_offset) {
		memcpy(insn->bytes, code, insn->len);
		insn->target = addr;
		return addr && addr < TRANSLATED_LIMIT;
	}
	for (int i = 0; i < insn->access_cnt; i++) {
		if (insn->accesses[i].address.base != GPR_NONE)
			continue;
		insn->accesses[i].constant = addr;
		insn->accesses[i].address.disp = displacement;
	}
	insn->relative_addr = addr;
	return true;
}

bool insn__decode_by_memo(struct insn *insn, uint64_t pc, const uint8_t *code, size_t len)
{
	const struct entry *entry;
	unsigned int key_len;
	insn_key bytes;

	if (len < KEY_ROOM)
		return insn__decode(insn, pc, code, len);
	memcpy(&bytes, code, sizeof(bytes));
	key_len = guess_key_len(bytes);
	entry = &entries[*index_of(key_of(bytes, key_len))];
	if (key_len && entry->key_len == key_len && entry->key == key_of(bytes, key_len)) {
		*insn = entry->insn;
		insn->pc = pc;
		return key_len == insn->len || displace(insn, code, key_len);
	}
	if (!insn__decode(insn, pc, code, len))
		return false;
	remember(insn, bytes);
	return true;
}
