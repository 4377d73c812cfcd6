/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The layout of the shared region: memory that the target and the tracer both map. The target can
 * execute its first part, which has the translations, and write its second, which has a slot for
 * each thread. It could make any of it writable, so the tracer trusts nothing that it reads there.
 */
#ifndef USER_EXACT_LAYOUT_H
#define USER_EXACT_LAYOUT_H

#include <stddef.h>
#include <stdint.h>

#include "bpf/record.h"

#define REGION_PAGE 0x1000
#define LOOKUP_ENTRIES 0x10000
/* Code above this, which only five-level paging allows, runs natively. */
#define TRANSLATED_LIMIT (1ULL << 47)

/* In place of the number of a system call, as in orig_rax. */
#define NO_CALL (-1)
/* Every system call has a lower number. */
#define CALL_TABLE_SIZE 0x1000

/* Offsets into the shared region. */
enum {
	REGION_RUNTIME = 0,
	REGION_HEADER = 0xf00,
	/* By lookup_index() of an address, the offset of the first landing pad to try. */
	REGION_LOOKUP = REGION_PAGE,
	/* By the number of a system call, 1 if the thread has to ask before it makes it. */
	REGION_CALLS = REGION_LOOKUP + sizeof(uint32_t) * LOOKUP_ENTRIES,
	/* Likewise, an enum slow_call: whether it has to ask afterwards if the call was slow. */
	REGION_SLOW_CALLS = REGION_CALLS + CALL_TABLE_SIZE,
	REGION_BLOCKS = REGION_CALLS + UINT16_MAX + 1,
	REGION_STUBS = REGION_BLOCKS + (96 << 20),
	REGION_DATA = REGION_STUBS + (32 << 20),
	REGION_DOORBELL = REGION_DATA, /* a futex: some thread has a request */
	REGION_SLOTS = REGION_DATA + REGION_PAGE,
};

enum slow_call {
	SLOW_CALL_IS_FINE,
	SLOW_CALL_ASKS,
	SLOW_CALL_ASKS_IF_SHORT, /* if it did not return its third argument, which is its length */
};

/* The upper half keeps apart functions that lie at the starts of pages. */
static inline uint16_t lookup_index(uint64_t pc)
{
	return pc + (pc >> 16);
}

/* "mscurve1" */
#define REGION_MAGIC 0x316576727563736dULL

struct region_header {
	uint64_t magic;
	uint32_t owner; /* a robust futex, which the kernel marks when the tracer dies */
	uint32_t after_call; /* where a thread is while it waits in a system call */
	uint64_t slot_cnt; /* how many slots have ever been in use */
	int64_t wait_timeout[2]; /* a timespec: how often a waiting thread looks at the owner */
};

/* In the order of their encoding. */
enum gpr {
	GPR_NONE = -1,
	GPR_AX,
	GPR_CX,
	GPR_DX,
	GPR_BX,
	GPR_SP,
	GPR_BP,
	GPR_SI,
	GPR_DI,
	GPR_R8,
	GPR_R9,
	GPR_R10,
	GPR_R11,
	GPR_CNT = 16,
};

#define ALL_REGS ((1U << GPR_CNT) - 1)

/* What a thread asks the tracer for, when it cannot go on at the address in its slot. */
enum request {
	REQUEST_NONE,
	REQUEST_BLOCK, /* a direct branch has no translation to go to */
	REQUEST_PAD, /* nor has an indirect one */
	REQUEST_FRESH_BLOCK, /* the code has changed since it was translated */
	REQUEST_CONTINUE, /* the log is full, or the tracer holds the thread */
	REQUEST_CALL, /* the tracer has to see a system call before it is made */
	REQUEST_CHECK_RESULT, /* a system call may have been cut short */
};

/*
 * A log is counted in words. A reference takes two, as a struct sample_ref; or in a short log one,
 * as in sim/reduce/prefilter.h, which leaves out its instruction and whether it writes.
 */
#define LOG_WORD sizeof(uint64_t)
#define WORDS_PER_REF (sizeof(struct sample_ref) / LOG_WORD)
#define LOG_REFS (2UL * SAMPLE_MAX_REFS)
#define LOG_WORDS (LOG_REFS * WORDS_PER_REF)
/* A block checks for room only at its start. */
#define BLOCK_MAX_REFS 200
#define SLOT_SIZE (LOG_WORDS * LOG_WORD + REGION_PAGE)

/* A thread's private memory. Its stack cannot be used: that may be tiny, or in use below RSP. */
struct slot {
	union {
		struct {
			uint64_t regs[GPR_CNT]; /* those that are spilled */
			uint64_t pc; /* an original address */
			uint64_t resume; /* where to jump after a request */
			uint64_t fs_base;
			uint64_t request_addr; /* as the thread sees it */
			/* In bytes from the log's limit, so negative while there is room. */
			int64_t cursor;
			uint32_t request; /* a futex */
			uint32_t may_continue; /* 0: ask before and after each system call */
			uint32_t is_in_call;
			uint32_t tid; /* 0 once the thread has left */
			uint32_t has_recipes;
			/* Of its latest system call: */
			int32_t call_nr;
			uint64_t call_tsc; /* when it began */
			uint64_t call_cycles; /* how long it took */
			uint32_t has_unchecked_result;
		};
		char head[TRACED_GS_TAG];
	};
	uint64_t log[LOG_WORDS + BLOCK_MAX_REFS * WORDS_PER_REF];
};

/* GS points at the log's limit, so the cursor's upper half becomes 0 when the log is full. */
#define SLOT_GS_OFFSET offsetof(struct slot, log[LOG_WORDS])
#define EMPTY_CURSOR (-(int64_t)(LOG_WORDS * LOG_WORD))
#define FROM_GS(field) ((int32_t)(offsetof(struct slot, field) - SLOT_GS_OFFSET))

_Static_assert(sizeof(struct slot) <= SLOT_SIZE, "a slot must fit");
_Static_assert(SLOT_GS_OFFSET % REGION_PAGE == TRACED_GS_TAG,
	       "the probe recognises translated code by this");

#endif
