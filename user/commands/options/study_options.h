/* SPDX-License-Identifier: GPL-2.0 */
/* The write policy, the start, and the other rules of a simulation from files. */
#ifndef USER_STUDY_OPTIONS_H
#define USER_STUDY_OPTIONS_H

#include <argp.h>

/* Its input is a zeroed struct study_opts. Of a set sample, it gives only the shift. */
extern const struct argp study_argp;

#endif
