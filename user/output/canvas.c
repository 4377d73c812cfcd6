// SPDX-License-Identifier: GPL-2.0
/* Sets the dots of a canvas, and writes its rows as Braille characters or as ASCII. */
#include <limits.h>
#include <stdlib.h>

#include "canvas.h"

#define BRAILLE_BLANK 0x2800

static const struct {
	const char *colour;
	const char *ascii;
	const char *braille;
} inks[] = {
	[INK_RANGE] = { "2", ".", "⠂⠂" },  [INK_RANDOM] = { "35", "r", "⠒⠒" },
	[INK_SETS] = { "33", "s", "⠒⠒" },  [INK_UNCONVERGED] = { "2;36", "?", "⠒⠒" },
	[INK_LRU] = { "1;36", "*", "⠒⠒" },
};

void canvas__dot(struct canvas *canvas, long x, long y, enum ink ink)
{
	/* Unicode numbers the dots down each side, and the lowest pair last. */
	static const uint8_t bits[DOTS_DOWN][DOTS_ACROSS] = {
		{ 0x40, 0x80 }, { 0x04, 0x20 }, { 0x02, 0x10 }, { 0x01, 0x08 }
	};
	long row = canvas->rows - 1 - y / DOTS_DOWN, column = x / DOTS_ACROSS;

	if (x < 0 || y < 0 || row < 0 || column >= canvas->columns ||
	    canvas->cells[row][column].ink > ink)
		return;
	if (canvas->cells[row][column].ink < ink)
		canvas->cells[row][column].dots = 0;
	canvas->cells[row][column].ink = ink;
	canvas->cells[row][column].dots |= bits[y % DOTS_DOWN][x % DOTS_ACROSS];
}

void ink__write(enum ink ink, const char *text, const struct page *page, FILE *out)
{
	if (page->has_colour)
		fprintf(out, "\033[%sm%s\033[m", inks[ink].colour, text);
	else
		fputs(text, out);
}

const char *ink__sample(enum ink ink, const struct page *page)
{
	return page->has_unicode ? inks[ink].braille : inks[ink].ascii;
}

void canvas__write_row(const struct canvas *canvas, int row, const struct page *page, FILE *out)
{
	int blanks = 0;

	for (int column = 0; column < canvas->columns; column++) {
		enum ink ink = canvas->cells[row][column].ink;
		char cell[MB_LEN_MAX + 1] = "";

		if (ink == INK_NONE) {
			blanks++;
			continue;
		}
		fprintf(out, "%*s", blanks, "");
		blanks = 0;
		if (page->has_unicode &&
		    wctomb(cell, BRAILLE_BLANK + canvas->cells[row][column].dots) > 0)
			ink__write(ink, cell, page, out);
		else
			ink__write(ink, inks[ink].ascii, page, out);
	}
	fputc('\n', out);
}
