/* SPDX-License-Identifier: GPL-2.0 */
/* --by, --protocol and --jobs. */
#ifndef USER_CAUSE_OPTIONS_H
#define USER_CAUSE_OPTIONS_H

#include <argp.h>

#include "misscurve/coherence/protocol.h"

#define PROTOCOL_NAMES "msi, mesi, illinois, berkeley, firefly or dragon"

/* Fails with a message. */
error_t take_protocol(const char *arg, enum protocol *out);

/* Its input is a struct profile_opts. */
extern const struct argp cause_argp;

#endif
