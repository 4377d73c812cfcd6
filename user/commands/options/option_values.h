/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Parsers for the values that several options take. Each returns 0, or EINVAL after a message that
 * names @option and quotes the limits.
 */
#ifndef USER_OPTION_VALUES_H
#define USER_OPTION_VALUES_H

#include <argp.h>
#include <stdint.h>
#include <sys/types.h>

#include "misscurve/coherence/protocol.h"
#include "misscurve/study.h"

#define PROTOCOL_NAMES "msi, mesi, illinois, berkeley, firefly or dragon"

error_t take_time(const char *option, const char *arg, const char *least, const char *most,
		  uint64_t *ns);
error_t take_bytes(const char *option, const char *arg, const char *least, const char *most,
		   uint64_t *bytes);
error_t take_count(const char *option, const char *arg, uint64_t least, uint64_t most,
		   uint64_t *cnt);
error_t take_top(const char *arg, size_t *cnt);
error_t take_pid(const char *arg, pid_t *pid);
error_t take_protocol(const char *arg, enum protocol *out);
error_t take_ref_choice(const char *arg, enum ref_choice *out);

/* Takes the N of "one in N", a power of two, and gives its logarithm. */
error_t take_sample_rate(const char *option, const char *arg, unsigned int *shift);

/* Returns the index of @arg in @names, whose NULL entries are skipped, or -1 after a message. */
int take_choice(const char *option, const char *arg, const char *const *names, int cnt);

#endif
