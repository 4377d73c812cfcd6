// SPDX-License-Identifier: GPL-2.0
#include <string.h>

#include "cache_options.h"
#include "user/base/message.h"
#include "user/base/units.h"

#define MAX_VALUE_LEN 1024

enum {
	OPT_CACHE = 0x100,
	OPT_SIZES,
	OPT_WAYS,
	OPT_LINES,
};

static const struct argp_option options[] = {
	{ NULL, 0, NULL, 0, "Caches (default: both curves, a grid, and this machine's):", 1 },
	{ "cache", OPT_CACHE, "SPEC", 0,
	  "One cache, as SIZE[:WAYS[:LINE[:POLICY]]]; repeatable. WAYS is a number or full [full], LINE is in bytes [64], POLICY is lru, random or fifo [lru]",
	  0 },
	{ "sizes", OPT_SIZES, "LIST", 0, "Sizes of a grid, as 32K,48K or 4K..64M; a range doubles",
	  0 },
	{ "ways", OPT_WAYS, "LIST", 0, "Ways of the grid, as 1..16,full", 0 },
	{ "lines", OPT_LINES, "LIST", 0, "Line sizes of the grid, as 32,64", 0 },
	{ 0 },
};

/* Each of these returns what is wrong with the text, or NULL. */
typedef const char *value_parser(const char *text, uint64_t *out);

static const char *take_size(const char *text, uint64_t *out)
{
	if (parse_size(text, out) || !*out || *out > CACHE_MAX_SIZE)
		return "a size is a whole number of bytes from 1 to 1024G, such as 32K or 1M";
	return NULL;
}

static const char *take_ways(const char *text, uint64_t *out)
{
	*out = 0;
	if (strcasecmp(text, "full") != 0 && (parse_count(text, out) || !*out || *out > UINT32_MAX))
		return "ways is a whole number from 1 up, or full";
	return NULL;
}

static const char *take_line(const char *text, uint64_t *out)
{
	if (parse_size(text, out) || !*out || *out & (*out - 1) || *out > CACHE_MAX_LINE)
		return "a line size is a power of two up to 1G, such as 64";
	return NULL;
}

static enum policy policy_named(const char *name)
{
	enum policy policy = 0;

	while (policy < POLICY_CNT && strcasecmp(name, policy__name(policy)) != 0)
		policy++;
	return policy;
}

static const char *take_cache(char *rest, struct cache *cache)
{
	uint64_t ways = 0, line = DEFAULT_LINE;
	const char *flaw = take_size(strsep(&rest, ":"), &cache->size);

	if (!flaw && rest)
		flaw = take_ways(strsep(&rest, ":"), &ways);
	if (!flaw && rest)
		flaw = take_line(strsep(&rest, ":"), &line);
	cache->ways = ways;
	cache->line = line;
	cache->policy = rest ? policy_named(rest) : POLICY_LRU;
	return flaw ? flaw : cache__flaw(cache);
}

static const char *take_range(char *text, value_parser *take, struct axis *axis)
{
	char *dots = strstr(text, "..");
	uint64_t value, last;
	const char *flaw;

	if (dots)
		*dots = '\0';
	flaw = take(text, &value);
	if (!flaw)
		flaw = take(dots ? dots + 2 : text, &last);
	if (flaw)
		return flaw;
	if (dots && (!value || value > last))
		return "a range goes from a smaller number to a larger one";

	do {
		if (axis->cnt == MAX_AXIS_VALUES)
			return "a list can have 64 values at most";
		axis->values[axis->cnt++] = value;
		value *= 2;
	} while (value && value <= last);
	return NULL;
}

static const char *take_list(char *rest, value_parser *take, struct axis *axis)
{
	const char *flaw = NULL;

	while (!flaw && rest)
		flaw = take_range(strsep(&rest, ","), take, axis);
	return flaw;
}

static error_t parse_option(int key, char *arg, struct argp_state *state)
{
	struct cache_options *opts = state->input;
	char text[MAX_VALUE_LEN];
	struct cache cache;
	const char *flaw;

	if (key == ARGP_KEY_END)
		return cache_list__finish(&opts->list, &opts->grid) ? EINVAL : 0;
	if (key < OPT_CACHE || key > OPT_LINES)
		return ARGP_ERR_UNKNOWN;

	if (snprintf(text, sizeof(text), "%s", arg) >= MAX_VALUE_LEN)
		flaw = "that is too long; split it over several options";
	else if (key == OPT_CACHE)
		flaw = take_cache(text, &cache);
	else if (key == OPT_SIZES)
		flaw = take_list(text, take_size, &opts->grid.sizes);
	else if (key == OPT_WAYS)
		flaw = take_list(text, take_ways, &opts->grid.ways);
	else
		flaw = take_list(text, take_line, &opts->grid.lines);
	if (flaw)
		return fail(EINVAL, "--%s %.64s: %s", options[1 + key - OPT_CACHE].name, arg, flaw);
	return key == OPT_CACHE && cache_list__add(&opts->list, &cache) ? EINVAL : 0;
}

const struct argp cache_argp = { .options = options, .parser = parse_option };
