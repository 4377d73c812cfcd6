/* SPDX-License-Identifier: GPL-2.0 */
/* --json, --csv and -o. */
#ifndef USER_OUTPUT_OPTIONS_H
#define USER_OUTPUT_OPTIONS_H

#include <argp.h>

/* Its input is a struct output_opts. */
extern const struct argp output_argp;

#endif
