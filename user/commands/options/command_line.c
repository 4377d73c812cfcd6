// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <stdbool.h>
#include <string.h>

#include "command_line.h"
#include "user/base/base.h"
#include "user/base/message.h"
#include "user/base/units.h"

#define MAX_WORD_LEN 31
#define MAX_PARSERS 32

struct option_search {
	struct guess guess;
	const struct argp_option *found; /* whose name starts so */
	const struct argp_option *found_short;
};

static const struct argp_option argps_own[] = {
	{ .name = "help", .key = '?' },
	{ .name = "usage" },
	{ .name = "version", .key = 'V' },
	{ 0 },
};

/* How many letters are wrong, missing, extra or swapped. */
static unsigned int distance_between(const char *a, const char *b)
{
	size_t a_len = strnlen(a, MAX_WORD_LEN), b_len = strnlen(b, MAX_WORD_LEN);
	unsigned int costs[MAX_WORD_LEN + 1][MAX_WORD_LEN + 1];

	for (size_t i = 0; i <= a_len; i++) {
		for (size_t j = 0; j <= b_len; j++) {
			costs[i][j] = i + j;
			if (!i || !j)
				continue;
			costs[i][j] =
				lesser(lesser(costs[i - 1][j], costs[i][j - 1]) + 1,
				       costs[i - 1][j - 1] +
					       (tolower((unsigned char)a[i - 1]) != b[j - 1]));
			if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
				costs[i][j] = lesser(costs[i][j], costs[i - 2][j - 2] + 1);
		}
	}
	return costs[a_len][b_len];
}

void guess__consider(struct guess *guess, const char *word)
{
	unsigned int distance = distance_between(guess->typed, word), most = strlen(word) / 3 + 1;

	/* Such as simulate, for sim. */
	if (strncmp(guess->typed, word, strlen(word)) == 0)
		distance = lesser(distance, most);
	if (distance <= most && distance < strlen(guess->typed) &&
	    (!guess->meant || distance < guess->distance))
		*guess = (struct guess){ guess->typed, word, distance };
}

static void search_options(const struct argp_option *option, struct option_search *search)
{
	const char *typed = search->guess.typed;

	for (; option && (option->name || option->key || option->doc || option->group); option++) {
		if (!option->name)
			continue;
		guess__consider(&search->guess, option->name);
		if (strcmp(option->name, typed) == 0 ||
		    (!search->found && strncmp(option->name, typed, strlen(typed)) == 0))
			search->found = option;
		if (option->key == *typed)
			search->found_short = option;
	}
}

static struct option_search search_for(const struct argp *argp, const char *typed)
{
	struct option_search search = { .guess.typed = typed };
	const struct argp *parsers[MAX_PARSERS] = { argp };

	for (size_t at = 0, cnt = 1; at < cnt; at++) {
		const struct argp_child *child = parsers[at]->children;

		search_options(parsers[at]->options, &search);
		for (; child && child->argp && cnt < MAX_PARSERS; child++)
			parsers[cnt++] = child->argp;
	}
	search_options(argps_own, &search);
	return search;
}

/* argp would only say that it is unknown. */
static error_t check_options(const struct argp *argp, int argc, char **argv, bool ends_at_argument)
{
	for (int i = 1; i < argc && strcmp(argv[i], "--") != 0; i++) {
		const char *word = argv[i];
		bool is_long = strncmp(word, "--", 2) == 0;
		const struct argp_option *option;
		struct option_search search;
		struct label name;

		if (*word != '-' || !word[1]) {
			if (ends_at_argument)
				break;
			continue;
		}
		name = label("%.*s", (int)strcspn(word + 1 + is_long, "="), word + 1 + is_long);
		search = search_for(argp, name.text);
		option = is_long ? search.found : search.found_short;
		if (!option && search.guess.meant)
			return fail(EINVAL, "%.64s is not an option; did you mean --%s?", word,
				    search.guess.meant);
		if (!option)
			return fail(EINVAL, "%.64s is not an option; see %s --help", word, argv[0]);
		i += option->arg && (is_long ? !strchr(word, '=') : !word[2]);
	}
	return 0;
}

error_t parse_command_line(const struct argp *argp, int argc, char **argv, unsigned int flags,
			   void *input)
{
	error_t err = check_options(argp, argc, argv, flags & ARGP_IN_ORDER);

	return err ? err : argp_parse(argp, argc, argv, flags, NULL, input);
}
