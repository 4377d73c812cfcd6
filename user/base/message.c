// SPDX-License-Identifier: GPL-2.0
#include <stdarg.h>
#include <stdbool.h>
#include <string.h>
#include <wchar.h>

#include "message.h"

void put_printable(const char *text, FILE *out)
{
	for (size_t left = strlen(text), len; left; text += len, left -= len) {
		mbstate_t state = { 0 };
		wchar_t wide;

		len = mbrtowc(&wide, text, left, &state);
		/* Characters of no width include those that reverse the text around them. */
		if (len <= left && wcwidth(wide) > 0) {
			fwrite(text, 1, len, out);
		} else {
			fprintf(out, "\\x%02x", (unsigned char)*text);
			len = 1;
		}
	}
}

static bool has_status_line;

void show_status_line(const char *text)
{
	fprintf(stderr, "\r%s\033[K", text);
	fflush(stderr);
	has_status_line = true;
}

void end_status_line(void)
{
	if (has_status_line)
		show_status_line("");
	has_status_line = false;
}

void message(const char *format, ...)
{
	char text[8192];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);

	end_status_line();
	fputs("misscurve: ", stderr);
	put_printable(text, stderr);
	fputc('\n', stderr);
	fflush(stderr);
}
