// SPDX-License-Identifier: GPL-2.0
/* Sets up the locale, standard error and argp, and answers --version. */
#include <argp.h>
#include <locale.h>
#include <string.h>

#include "commands.h"
#include "start.h"

int start_program(int argc, char **argv)
{
	/* Numbers keep their point: only the character set follows the user's locale. */
	setlocale(LC_CTYPE, "");
	setvbuf(stderr, NULL, _IOLBF, 0);
	argp_err_exit_status = EXIT_USAGE;
	argp_program_version = "misscurve " VERSION;
	if (argc != 2 || (strcmp(argv[1], "--version") != 0 && strcmp(argv[1], "-V") != 0))
		return -1;
	puts(argp_program_version);
	return EXIT_SUCCESS;
}
