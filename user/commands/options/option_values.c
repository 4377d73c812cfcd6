// SPDX-License-Identifier: GPL-2.0
#include <limits.h>
#include <stdbool.h>

#include "option_values.h"
#include "user/base/message.h"
#include "user/base/units.h"

#define MIN_OVERHEAD 0.0001
#define MAX_OVERHEAD 0.5

static bool parse_within(int (*parse)(const char *, uint64_t *), const char *arg, const char *least,
			 const char *most, uint64_t *out)
{
	uint64_t least_value = 0, most_value = 0;

	parse(least, &least_value);
	parse(most, &most_value);
	return !parse(arg, out) && *out >= least_value && *out <= most_value;
}

error_t take_time(const char *option, const char *arg, const char *least, const char *most,
		  uint64_t *ns)
{
	if (parse_within(parse_duration, arg, least, most, ns))
		return 0;
	return fail(EINVAL, "--%s %.64s: give a time from %s to %s, in us, ms, s, m, h or d",
		    option, arg, least, most);
}

error_t take_bytes(const char *option, const char *arg, const char *least, const char *most,
		   uint64_t *bytes)
{
	if (parse_within(parse_size, arg, least, most, bytes))
		return 0;
	return fail(EINVAL, "--%s %.64s: give a size from %s to %s", option, arg, least, most);
}

error_t take_count(const char *option, const char *arg, uint64_t least, uint64_t most,
		   uint64_t *cnt)
{
	if (parse_count(arg, cnt) || *cnt < least || *cnt > most)
		return fail(EINVAL, "--%s %.64s: give a whole number from %ju to %ju", option, arg,
			    (uintmax_t)least, (uintmax_t)most);
	return 0;
}

error_t take_top(const char *arg, size_t *cnt)
{
	return take_count("top", arg, 1, 1000000, cnt);
}

error_t take_overhead(const char *arg, double *overhead)
{
	if (!parse_percent(arg, overhead) && *overhead >= MIN_OVERHEAD && *overhead <= MAX_OVERHEAD)
		return 0;
	return fail(EINVAL, "--overhead %.64s: give a share from %g%% to %g%%", arg,
		    MIN_OVERHEAD * 100, MAX_OVERHEAD * 100);
}

error_t take_max_pause(const char *arg, uint64_t *ns)
{
	return take_time("max-pause", arg, "20us", "10ms", ns);
}

error_t take_pid(const char *arg, pid_t *pid)
{
	uint64_t number;

	if (parse_count(arg, &number) || !number || number > INT_MAX)
		return fail(EINVAL, "\"%.64s\" is not a PID; find one with ps or pgrep", arg);
	*pid = (pid_t)number;
	return 0;
}
