/* SPDX-License-Identifier: GPL-2.0 */
/* --by. */
#ifndef USER_SITE_OPTIONS_H
#define USER_SITE_OPTIONS_H

#include <argp.h>

/* Its input is a struct profile_opts. */
extern const struct argp site_argp;

#endif
