// SPDX-License-Identifier: GPL-2.0
/*
 * Linked into the bundle's program alone. Before main(), it shows the C library and ncurses where
 * the bundle keeps their data. They can be told only through the environment, which a command under
 * "misscurve run" must inherit unchanged. So each variable is set only while it is needed.
 */
#include <iconv.h>
#include <locale.h>
#include <stdbool.h>
#include <string.h>

#include "bundle.h"

/* Calls @use with @variable naming the bundle's @folder, unless the user has set the variable. */
static void with_variable(const char *variable, const char *folder, void (*use)(void))
{
	char *path;

	if (getenv(variable))
		return;
	path = bundle__path(folder);
	setenv(variable, path, 0);
	use();
	unsetenv(variable);
	free(path);
}

/* The C library reads its list of converters once, when the first is opened. */
static void list_converters(void)
{
	iconv_t converter = iconv_open("UTF-8", "UTF-16LE");

	if (converter != (iconv_t)-1)
		iconv_close(converter);
}

static bool wants_utf_8(void)
{
	static const char *const variables[] = { "LC_ALL", "LC_CTYPE", "LANG" };

	for (size_t i = 0; i < sizeof(variables) / sizeof(*variables); i++) {
		const char *locale = getenv(variables[i]);

		if (locale && *locale)
			return strcasestr(locale, ".utf-8") || strcasestr(locale, ".utf8");
	}
	return false;
}

/* This stays in force if main() then asks for a locale that the host does not have. */
static void load_utf_8(void)
{
	setlocale(LC_CTYPE, "C.utf8");
}

__attribute__((constructor)) static void find_data(int argc, char **argv)
{
	with_variable("GCONV_PATH", "lib/gconv", list_converters);
	if (wants_utf_8())
		with_variable("LOCPATH", "lib/locale", load_utf_8);

	/* top passes its environment to nothing. ncurses looks in the host's folders too. */
	if (argc > 1 && strcmp(argv[1], "top") == 0) {
		char *path = bundle__path("share/terminfo");

		setenv("TERMINFO_DIRS", path, 0);
		free(path);
	}
}
