// SPDX-License-Identifier: GPL-2.0
/* Runs argp over a command's groups of options, and suggests what a mistyped word meant. */
#include <assert.h>
#include <ctype.h>
#include <stdbool.h>
#include <string.h>

#include "command_line.h"
#include "user/base/base.h"
#include "user/base/message.h"
#include "user/base/units.h"

#define MAX_WORD_LEN 31
#define MAX_GROUPS 16

struct option_search {
	struct guess guess;
	const struct argp_option *found; /* the long option whose name starts with what was typed */
	const struct argp_option *found_short;
};

static const struct argp_option argps_own[] = {
	{ .name = "help", .key = '?' },
	{ .name = "usage" },
	{ .name = "version", .key = 'V' },
	{ 0 },
};

/* The Damerau-Levenshtein distance: how many letters are wrong, missing, extra or swapped. */
static unsigned int edit_distance(const char *a, const char *b)
{
	size_t a_len = strnlen(a, MAX_WORD_LEN), b_len = strnlen(b, MAX_WORD_LEN);
	unsigned int costs[MAX_WORD_LEN + 1][MAX_WORD_LEN + 1];

	for (size_t i = 0; i <= a_len; i++) {
		for (size_t j = 0; j <= b_len; j++) {
			bool differs;

			costs[i][j] = i + j;
			if (!i || !j)
				continue;
			differs = tolower((unsigned char)a[i - 1]) != b[j - 1];
			costs[i][j] = lesser(costs[i - 1][j], costs[i][j - 1]) + 1;
			costs[i][j] = lesser(costs[i][j], costs[i - 1][j - 1] + differs);
			if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
				costs[i][j] = lesser(costs[i][j], costs[i - 2][j - 2] + 1);
		}
	}
	return costs[a_len][b_len];
}

void guess__consider(struct guess *guess, const char *word)
{
	unsigned int distance = edit_distance(guess->typed, word), most = strlen(word) / 3 + 1;

	/* A longer form of the word counts as near: "simulate" for "sim". */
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

	search_options(argp->options, &search);
	for (const struct argp_child *group = argp->children; group && group->argp; group++)
		search_options(group->argp->options, &search);
	search_options(argps_own, &search);
	return search;
}

/* Refuses an unknown option with a suggestion, where argp would only call it unrecognised. */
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

struct shared_input {
	void *input;
	size_t group_cnt;
};

static error_t share_input(int key, char *arg __attribute__((unused)), struct argp_state *state)
{
	const struct shared_input *shared = state->input;

	if (key != ARGP_KEY_INIT)
		return ARGP_ERR_UNKNOWN;
	for (size_t i = 0; i < shared->group_cnt; i++)
		state->child_inputs[i] = shared->input;
	return 0;
}

/*
 * argp leaves it to each parser to pass an input on to its children. So the command and its groups
 * become siblings under a root that does only that. argp ends its parsers in reverse order, and the
 * command comes first so that it sees ARGP_KEY_END last.
 */
error_t parse_command_line(const struct argp *argp, int argc, char **argv, unsigned int flags,
			   void *input)
{
	const struct argp own = { .options = argp->options, .parser = argp->parser };
	struct argp_child groups[MAX_GROUPS + 1] = { { .argp = &own } };
	const struct argp root = { .parser = share_input,
				   .args_doc = argp->args_doc,
				   .doc = argp->doc,
				   .children = groups };
	struct shared_input shared = { input, 1 };
	error_t err = check_options(argp, argc, argv, flags & ARGP_IN_ORDER);

	if (err)
		return err;
	for (const struct argp_child *group = argp->children; group && group->argp; group++) {
		assert(shared.group_cnt < MAX_GROUPS);
		groups[shared.group_cnt++] = *group;
	}
	return argp_parse(&root, argc, argv, flags, NULL, &shared);
}
