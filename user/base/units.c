// SPDX-License-Identifier: GPL-2.0
/* Parses quantities in integer arithmetic, so that 1.5M is exact and an overflow is an error. */
#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <strings.h>

#include "base.h"
#include "units.h"

/* A table of these ends with an entry that has no name. */
struct unit {
	const char *name;
	uint64_t factor;
};

struct label label(const char *format, ...)
{
	struct label made;
	va_list args;

	va_start(args, format);
	vsnprintf(made.text, sizeof(made.text), format, args);
	va_end(args);
	return made;
}

/* Takes digits with at most one point, then a unit. The result must be whole, and fit. */
static int parse_scaled(const char *text, const struct unit *unit, uint64_t *out)
{
	uint64_t digits = 0, divisor = 0;
	const char *start = text;
	unsigned __int128 scaled;

	for (; isdigit((unsigned char)*text) || (*text == '.' && !divisor); text++) {
		if (*text == '.')
			divisor = 1;
		else if (__builtin_mul_overflow(digits, 10, &digits) ||
			 __builtin_add_overflow(digits, *text - '0', &digits) ||
			 __builtin_mul_overflow(divisor, 10, &divisor))
			return -EINVAL;
	}
	if (text == start || divisor == 1)
		return -EINVAL;
	divisor += !divisor;

	while (unit->name && strcasecmp(text, unit->name) != 0)
		unit++;
	scaled = (unsigned __int128)digits * unit->factor;
	if (!unit->name || scaled % divisor || scaled / divisor > UINT64_MAX)
		return -EINVAL;
	*out = scaled / divisor;
	return 0;
}

int parse_count(const char *text, uint64_t *out)
{
	static const struct unit units[] = { { "", 1 }, { 0 } };

	return parse_scaled(text, units, out);
}

int parse_big_count(const char *text, uint64_t *out)
{
	static const struct unit units[] = {
		{ "", 1 }, { "k", 1000 }, { "M", 1000000 }, { "G", 1000000000 }, { 0 },
	};

	return parse_scaled(text, units, out);
}

int parse_size(const char *text, uint64_t *bytes)
{
	static const struct unit units[] = {
		{ "", 1 },	{ "B", 1 },    { "K", KIB },   { "KB", KIB },
		{ "KiB", KIB }, { "M", MIB },  { "MB", MIB },  { "MiB", MIB },
		{ "G", GIB },	{ "GB", GIB }, { "GiB", GIB }, { 0 },
	};

	return parse_scaled(text, units, bytes);
}

int parse_duration(const char *text, uint64_t *ns)
{
	static const struct unit units[] = {
		{ "ns", 1 },
		{ "us", NSEC_PER_USEC },
		{ "ms", NSEC_PER_MSEC },
		{ "", NSEC_PER_SEC },
		{ "s", NSEC_PER_SEC },
		{ "m", 60 * NSEC_PER_SEC },
		{ "min", 60 * NSEC_PER_SEC },
		{ "h", 3600 * NSEC_PER_SEC },
		{ "d", 86400 * NSEC_PER_SEC },
		{ 0 },
	};

	return parse_scaled(text, units, ns);
}

int parse_percent(const char *text, double *fraction)
{
	static const struct unit units[] = { { "", 1000000 }, { "%", 1000000 }, { 0 } };
	uint64_t millionths;
	int err = parse_scaled(text, units, &millionths);

	if (!err)
		*fraction = (double)millionths / 1e8;
	return err;
}

struct label size_label(uint64_t bytes)
{
	static const char *const names[] = { "", "K", "M", "G" };
	size_t unit = 0;

	for (; bytes && bytes % KIB == 0 && unit + 1 < ARRAY_SIZE(names); unit++)
		bytes /= KIB;
	return label("%" PRIu64 "%s", bytes, names[unit]);
}

struct label count_label(uint64_t cnt)
{
	static const char names[] = "kMGTPE";
	double scaled = (double)cnt / 1000;
	size_t unit = 0;

	if (cnt < 10000)
		return label("%" PRIu64, cnt);
	for (; scaled >= 999.5; unit++)
		scaled /= 1000;
	return label("%.3g%c", scaled, names[unit]);
}

struct label percent_label(double fraction)
{
	double percent = fraction * 100;

	if (isnan(fraction))
		return label("-");
	/* Three digits, after rounding. */
	if (percent >= 9.995)
		return label("%.1f%%", percent);
	return label("%.*f%%", percent >= 0.9995 ? 2 : 3, percent);
}
