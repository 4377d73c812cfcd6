// SPDX-License-Identifier: GPL-2.0
/* Escapes and writes messages, and keeps them clear of the line of progress. */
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

static _Thread_local bool has_status_line;
static _Thread_local struct diversion *diverted_to;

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

static FILE *destination(void)
{
	return diverted_to && diverted_to->stream ? diverted_to->stream : stderr;
}

void message(const char *format, ...)
{
	FILE *out = destination();
	char text[8192];
	va_list args;

	va_start(args, format);
	vsnprintf(text, sizeof(text), format, args);
	va_end(args);

	end_status_line();
	fputs("misscurve: ", out);
	put_printable(text, out);
	fputc('\n', out);
	fflush(out);
}

void diversion__begin(struct diversion *diversion)
{
	*diversion = (struct diversion){ .outer = diverted_to };
	diversion->stream = open_memstream(&diversion->text, &diversion->len);
	diverted_to = diversion;
}

char *diversion__end(struct diversion *diversion)
{
	diverted_to = diversion->outer;
	if (diversion->stream)
		fclose(diversion->stream);
	return diversion->text;
}

void show_diverted(const char *text)
{
	end_status_line();
	fputs(text ? text : "", destination());
	fflush(destination());
}
