/* SPDX-License-Identifier: GPL-2.0 */
/* Dots on a terminal: each character is a Braille cell, two dots wide and four high. */
#ifndef USER_CANVAS_H
#define USER_CANVAS_H

#include "forms.h"

#define CANVAS_MAX_ROWS 16
#define CANVAS_MAX_COLUMNS 113
#define DOTS_ACROSS 2
#define DOTS_DOWN 4

/* A cell has one ink. A later one in this list takes the cell from an earlier one. */
enum ink {
	INK_NONE,
	INK_RANGE,
	INK_RANDOM,
	INK_SETS,
	INK_UNCONVERGED,
	INK_LRU,
};

struct canvas {
	int rows;
	int columns;
	struct {
		uint8_t dots;
		uint8_t ink;
	} cells[CANVAS_MAX_ROWS][CANVAS_MAX_COLUMNS];
};

/* From the lower left. A dot outside the canvas is dropped. */
void canvas__dot(struct canvas *canvas, long x, long y, enum ink ink);
void canvas__write_row(const struct canvas *canvas, int row, const struct page *page, FILE *out);

/* Writes @text in the colour of @ink. */
void ink__write(enum ink ink, const char *text, const struct page *page, FILE *out);
/* What a line in that ink looks like, for a legend. */
const char *ink__sample(enum ink ink, const struct page *page);

#endif
