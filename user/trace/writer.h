/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Writes the output of `convert`: a trace in one of Dinero's formats, or a recording. Each function
 * that can fail prints why.
 */
#ifndef USER_WRITER_H
#define USER_WRITER_H

#include "event.h"

enum written_format {
	WRITE_DIN,
	WRITE_XDIN,
	WRITE_DINERO_BIN,
	WRITE_RECORDING,
	WRITE_CNT,
};

struct writer;

extern const char *const written_format_names[WRITE_CNT];

/* "-" is standard output. A file takes its name only once it is whole. */
int writer__new(const char *path, enum written_format format, const struct trace_info *info,
		struct writer **out);
void writer__free(struct writer *writer);

/* Takes EVENT_REFS and EVENT_DROPPED, and then EVENT_END. */
int writer__add(struct writer *writer, const struct event *event);

#endif
