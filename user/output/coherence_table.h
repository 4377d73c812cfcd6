/* SPDX-License-Identifier: GPL-2.0 */
/* The text of a snapshot under --protocol: each CPU's counts, and the contended lines. */
#ifndef USER_COHERENCE_TABLE_H
#define USER_COHERENCE_TABLE_H

#include "forms.h"

void coherence_table__write(const struct snapshot *snapshot, FILE *out);

#endif
