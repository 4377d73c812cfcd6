/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The rules of the five snooping protocols: what a cache does with one line, for its own CPU and
 * for a request on the bus (Archibald and Baer, "Cache Coherence Protocols: Evaluation Using a
 * Multiprocessor Simulation Model").
 *
 * All five are expressed in the states of MOESI, and differ in three traits: whether a write
 * updates or invalidates, whether the bus has a shared signal, and whether a dirty line can have an
 * owner.
 */
#ifndef SIM_SNOOPING_H
#define SIM_SNOOPING_H

#include "misscurve/coherence/protocol.h"

/* A touch is one CPU's reference to one line. */
struct touch {
	uint64_t line;
	uint64_t others; /* a bit for each other CPU that may hold it */
	uint32_t tag; /* the caller's */
	uint8_t cpu;
	bool is_write : 1;
	bool is_shared : 1; /* another CPU has used the line before */
	uint8_t first_sector; /* a sector is a 64th of the line, or a byte of a shorter one */
	uint8_t last_sector;
};

static inline unsigned int sector_shift_for(unsigned int line_shift)
{
	return line_shift > 6 ? line_shift - 6 : 0;
}

enum line_state {
	STATE_INVALID,
	STATE_SHARED,
	STATE_OWNED, /* shared, and dirty */
	STATE_EXCLUSIVE,
	STATE_MODIFIED,
};

/* Bits, of which a transaction has one or two. */
enum bus_op {
	BUS_FETCH = 1,
	BUS_INVALIDATE = 2,
	BUS_UPDATE = 4,
};

/* Effects are a mask of counts to raise. A snooper's CPU_TRANSFERS is owed to the requester. */
#define EFFECT(count) (1U << (count))

static inline void cpu_counts__add_effects(struct cpu_counts *counts, unsigned int effects)
{
	for (; effects; effects &= effects - 1)
		counts->of[__builtin_ctz(effects)]++;
}

static inline bool state__is_dirty(enum line_state state)
{
	return state == STATE_OWNED || state == STATE_MODIFIED;
}

/*
 * With a shared signal, a cache learns whether others hold a line, so a clean one can be exclusive.
 */
static inline bool protocol__has_shared_signal(enum protocol protocol)
{
	return protocol == PROTOCOL_MESI || protocol__updates(protocol);
}

/* With an owner, a dirty line is shared without going to memory first. */
static inline bool protocol__has_owner(enum protocol protocol)
{
	return protocol == PROTOCOL_BERKELEY || protocol == PROTOCOL_DRAGON;
}

/* Returns the bits of enum bus_op that an access needs, or 0 if it needs no bus. */
static inline unsigned int protocol__bus_op(enum protocol protocol, enum line_state state,
					    bool is_write)
{
	unsigned int op = state == STATE_INVALID ? BUS_FETCH : 0;

	if (is_write && state < STATE_EXCLUSIVE)
		op |= protocol__updates(protocol) ? BUS_UPDATE : BUS_INVALIDATE;
	return op;
}

static inline bool protocol__needs_answer(enum protocol protocol, unsigned int op)
{
	return op && !(op & BUS_INVALIDATE) && protocol__has_shared_signal(protocol);
}

/*
 * Returns a line's state after its own CPU's access. @is_shared says that another cache holds it.
 */
static inline enum line_state protocol__next(enum protocol protocol, enum line_state state,
					     bool is_write, bool is_shared)
{
	if (!is_write && state)
		return state;
	if (!is_write)
		return protocol__has_shared_signal(protocol) && !is_shared ? STATE_EXCLUSIVE
									   : STATE_SHARED;
	if (state >= STATE_EXCLUSIVE || !protocol__updates(protocol))
		return STATE_MODIFIED;
	if (protocol == PROTOCOL_DRAGON)
		return is_shared ? STATE_OWNED : STATE_MODIFIED;
	/*
	 * Firefly's update goes to memory too, and leaves the line clean. A lone miss sends none.
	 */
	if (is_shared)
		return STATE_SHARED;
	return state ? STATE_EXCLUSIVE : STATE_MODIFIED;
}

/*
 * The engines skip most writes to dirty lines. So in the place of those they count the others, and
 * multiprocessor__counts() subtracts them from all writes.
 */
#define CPU_WRITES_TO_CLEAN CPU_WRITES_AVOIDED

static inline unsigned int own_effects(unsigned int op, enum line_state state, bool is_write)
{
	unsigned int effects =
		is_write && !state__is_dirty(state) ? EFFECT(CPU_WRITES_TO_CLEAN) : 0;

	if (op & BUS_FETCH)
		return effects | EFFECT(is_write ? CPU_WRITE_MISSES : CPU_READ_MISSES);
	return effects | (op ? EFFECT(CPU_UPGRADES) : 0);
}

struct snoop {
	enum line_state next;
	unsigned int effects;
};

/* Returns what a request for @op does to another cache, which has the line in @state. */
static inline struct snoop protocol__snoop(enum protocol protocol, enum line_state state,
					   unsigned int op)
{
	bool is_dirty = state__is_dirty(state), has_owner = protocol__has_owner(protocol);
	struct snoop snoop = { STATE_INVALID, 0 };

	if (!state)
		return snoop;
	if (op & BUS_FETCH && (is_dirty || (protocol__has_shared_signal(protocol) && !has_owner)))
		snoop.effects |= EFFECT(CPU_TRANSFERS);
	if (op & BUS_FETCH && is_dirty && !has_owner)
		snoop.effects |= EFFECT(CPU_WRITEBACKS);
	if (op != BUS_FETCH)
		snoop.effects |= EFFECT(op & BUS_UPDATE ? CPU_UPDATES : CPU_INVALIDATIONS);
	if (!(op & BUS_INVALIDATE))
		snoop.next = op == BUS_FETCH && is_dirty && has_owner ? STATE_OWNED : STATE_SHARED;
	return snoop;
}

#endif
