// SPDX-License-Identifier: GPL-2.0
/* The entry point of misscurve: finds the subcommand, and hands it the remaining arguments. */
#include <string.h>

#include "base/base.h"
#include "base/message.h"
#include "base/units.h"
#include "user/live/sampler.h"
#include "user/commands/options/command_line.h"
#include "commands/commands.h"
#include "commands/start.h"
#include "symbols/helper.h"

static const struct command {
	const char *name;
	int (*main)(int argc, char **argv);
	const char *summary;
} commands[] = {
	{ "attach", attach_main, "show the live miss ratio curves of running processes" },
	{ "run", run_main, "start a command, and profile it and its children" },
	{ "daemon", daemon_main, "profile all the time, and serve a page, metrics and history" },
	{ "top", top_main, "rank processes by their misses, in a terminal" },
	{ "sim", sim_main, "simulate recordings and trace files; needs no root" },
	{ "report", report_main, "make a page, a picture or an export from a result" },
	{ "diff", diff_main, "compare two results, by cache and by site" },
	{ "convert", convert_main, "convert or reduce a trace; needs no root" },
	{ "doctor", doctor_main, "say what this host and these privileges allow" },
};

static void write_usage(FILE *out)
{
	fputs("Usage: misscurve COMMAND [OPTION...]\n"
	      "Show how often a process would miss in a cache of any size.\n\n"
	      "  sudo misscurve attach $(pidof redis-server)\n"
	      "  sudo misscurve run --sample -- xz -k big.tar\n"
	      "  misscurve sim trace.din.xz --cache 32K:8\n\n"
	      "Commands:\n",
	      out);
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		fprintf(out, "  %-9s%s\n", commands[i].name, commands[i].summary);
	fputs("\nEach has its own --help. --version gives the version.\n", out);
}

static int refuse(const char *word)
{
	struct guess guess = { .typed = word };

	for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
		guess__consider(&guess, commands[i].name);
	guess__consider(&guess, "--help");
	guess__consider(&guess, "--version");
	if (guess.meant)
		return fail(EXIT_USAGE, "\"%.64s\" is not a command; did you mean %s?", word,
			    guess.meant);
	return fail(EXIT_USAGE, "\"%.64s\" is not a command; see misscurve --help", word);
}

int main(int argc, char **argv)
{
	int status = start_program(argc, argv);

	if (status >= 0)
		return status;
	sampler__set_verbose(false);

	if (argc < 2) {
		write_usage(stderr);
		return EXIT_USAGE;
	}
	if (strcmp(argv[1], HELPER_COMMAND) == 0)
		return helper_main();
	if (argc == 3 && strcmp(argv[1], "help") == 0) {
		argv[1] = argv[2];
		argv[2] = "--help";
	}
	if (strcmp(argv[1], "--help") == 0 || strcmp(argv[1], "-h") == 0 ||
	    strcmp(argv[1], "help") == 0) {
		write_usage(stdout);
		return EXIT_SUCCESS;
	}
	for (size_t i = 0; i < ARRAY_SIZE(commands); i++) {
		struct label name = label("misscurve %s", commands[i].name);

		if (strcmp(argv[1], commands[i].name) != 0)
			continue;
		argv[1] = name.text;
		return commands[i].main(argc - 1, argv + 1);
	}
	return refuse(argv[1]);
}
