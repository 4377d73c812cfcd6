/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Remembers decoded instructions by their bytes. Decoding is most of the cost of translating, and a
 * large program has a million instructions but only some ten thousand different ones, once the
 * displacements from RIP are left aside. One memo serves all the processes of a tracer.
 */
#ifndef USER_EXACT_INSN_MEMO_H
#define USER_EXACT_INSN_MEMO_H

#include "insn.h"

/* As insn__decode(), with the same results. It is for one thread alone. */
bool insn__decode_by_memo(struct insn *insn, uint64_t pc, const uint8_t *code, size_t len);

#endif
