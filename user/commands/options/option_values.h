/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Values that several commands take. Each gives 0, or EINVAL with a message that quotes the limits.
 */
#ifndef USER_OPTION_VALUES_H
#define USER_OPTION_VALUES_H

#include <argp.h>
#include <stdint.h>
#include <sys/types.h>

error_t take_time(const char *option, const char *arg, const char *least, const char *most,
		  uint64_t *ns);
error_t take_bytes(const char *option, const char *arg, const char *least, const char *most,
		   uint64_t *bytes);
error_t take_count(const char *option, const char *arg, uint64_t least, uint64_t most,
		   uint64_t *cnt);
error_t take_top(const char *arg, size_t *cnt);
error_t take_overhead(const char *arg, double *overhead);
error_t take_max_pause(const char *arg, uint64_t *ns);
error_t take_pid(const char *arg, pid_t *pid);

#endif
