// SPDX-License-Identifier: GPL-2.0
/* Parses and checks the values that several options take. */
#include <limits.h>
#include <stdbool.h>
#include <strings.h>

#include "option_values.h"
#include "user/base/base.h"
#include "user/base/message.h"
#include "user/base/units.h"

#define MAX_LISTED_SITES 1000000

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
	return take_count("top", arg, 1, MAX_LISTED_SITES, cnt);
}

error_t take_pid(const char *arg, pid_t *pid)
{
	uint64_t number;

	if (parse_count(arg, &number) || !number || number > INT_MAX)
		return fail(EINVAL, "\"%.64s\" is not a PID; find one with ps or pgrep", arg);
	*pid = (pid_t)number;
	return 0;
}

int take_choice(const char *option, const char *arg, const char *const *names, int cnt)
{
	struct label all = { "" };

	for (int i = 0; i < cnt; i++) {
		const char *separator = i + 1 < cnt ? ", " : " or ";

		if (!names[i])
			continue;
		if (strcasecmp(arg, names[i]) == 0)
			return i;
		all = label("%s%s%s", all.text, all.text[0] ? separator : "", names[i]);
	}
	return fail(-1, "--%s %.64s: give %s", option, arg, all.text);
}

error_t take_sample_rate(const char *option, const char *arg, unsigned int *shift)
{
	uint64_t rate;

	if (parse_count(arg, &rate) || rate < 2 || rate & (rate - 1) ||
	    rate > 1 << SAMPLING_MAX_SHIFT)
		return fail(EINVAL,
			    "--%s %.64s: to keep one in N, give a power of two from 2 to %d",
			    option, arg, 1 << SAMPLING_MAX_SHIFT);
	*shift = __builtin_ctzll(rate);
	return 0;
}

error_t take_ref_choice(const char *arg, enum ref_choice *out)
{
	static const char *const names[] = { "all", "data", "instr" };
	int choice = take_choice("refs", arg, names, ARRAY_SIZE(names));

	if (choice < 0)
		return EINVAL;
	*out = choice;
	return 0;
}

error_t take_protocol(const char *arg, enum protocol *out)
{
	/* Illinois is another name for MESI. */
	const char *names[PROTOCOL_CNT + 1] = { [PROTOCOL_CNT] = "illinois" };
	int choice;

	for (int protocol = PROTOCOL_NONE + 1; protocol < PROTOCOL_CNT; protocol++)
		names[protocol] = protocol__name(protocol);
	choice = take_choice("protocol", arg, names, PROTOCOL_CNT + 1);
	if (choice < 0)
		return EINVAL;
	*out = choice == PROTOCOL_CNT ? PROTOCOL_MESI : choice;
	return 0;
}
