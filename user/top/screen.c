// SPDX-License-Identifier: GPL-2.0
#include <curses.h>
#include <langinfo.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>

#include "screen.h"
#include "user/base/base.h"
#include "user/base/message.h"
#include "user/output/plot.h"

#define NAME_COLUMNS 16
/* The title, the table's heading, the plot's heading, and the keys. */
#define OTHER_ROWS 4
#define MIN_TABLE_ROWS 3
#define MAX_COUNT 1e18

static double number_at(const json_t *object, const char *key)
{
	const json_t *value = json_object_get(object, key);

	return json_is_number(value) ? fmin(fmax(json_number_value(value), 0), MAX_COUNT) : NAN;
}

static uint64_t count_at(const json_t *object, const char *key)
{
	return (uint64_t)fmax(number_at(object, key), 0);
}

static const char *text_at(const json_t *object, const char *key)
{
	const char *text = json_string_value(json_object_get(object, key));

	return text ? text : "";
}

/* Stops at the column @end, where ncurses would go on in the next row. */
static void put_clipped(const char *text, int end)
{
	mbstate_t state = { 0 };
	wchar_t wide;

	end = end < COLS ? end : COLS - 1;
	for (size_t len; *text; text += len) {
		len = mbrtowc(&wide, text, strlen(text), &state);
		if (len > MB_LEN_MAX || getcurx(stdscr) + wcwidth(wide) > end)
			break;
		addnstr(text, (int)len);
	}
}

static void put_name(const char *name, int end)
{
	char *text = NULL;
	size_t len;
	FILE *out = open_memstream(&text, &len);

	if (!out)
		return;
	put_printable(name, out);
	if (!fclose(out))
		put_clipped(text, end);
	free(text);
}

static void pad_to(int end)
{
	while (getcurx(stdscr) < end && getcurx(stdscr) < COLS - 1)
		addch(' ');
}

static struct label bytes_label(double bytes)
{
	int unit = bytes < MIB ? 0 : bytes < GIB ? 1 : 2;

	bytes /= pow(KIB, unit + 1);
	return isnan(bytes) ? label("-") : label("%.*f%c", bytes < 10, bytes, "KMG"[unit]);
}

static void put_process(const json_t *process)
{
	const json_t *at = json_object_get(process, "at");
	bool is_doubtful = json_is_false(json_object_get(at, "resolved")) ||
			   json_is_true(json_object_get(process, "runs_too_short"));
	bool has_figures = !isnan(number_at(at, "miss_ratio"));
	const char *container = text_at(process, "container");

	put_clipped(label("%7ju ", (uintmax_t)count_at(process, "pid")).text, COLS);
	put_name(text_at(process, "comm"), 8 + NAME_COLUMNS);
	pad_to(8 + NAME_COLUMNS);
	put_clipped(
		label(" %4.0f%% %9s %10s %8s  ",
		      100 * fmax(number_at(process, "cpu_seconds") / number_at(process, "seconds"),
				 0),
		      has_figures ? count_label(count_at(at, "misses_per_second")).text : "-",
		      has_figures ? label("%s%s", is_doubtful ? "?" : "",
					  percent_label(number_at(at, "miss_ratio")).text)
					    .text
				  : "-",
		      bytes_label(number_at(process, "working_set_bytes")).text)
			.text,
		COLS);
	put_name(*container ? container : text_at(process, "cgroup"), COLS);
	pad_to(COLS);
}

static void put_table(const struct view *view, int rows)
{
	const json_t *processes = json_object_get(view->list, "processes");
	size_t first = view->selected < (size_t)rows ? 0 : view->selected + 1 - rows;

	move(1, 0);
	attrset(A_BOLD);
	put_clipped("    PID NAME               CPU  MISSES/S MISS RATIO  WORKSET  CGROUP", COLS);
	for (int row = 0; row < rows && first + row < json_array_size(processes); row++) {
		move(2 + row, 0);
		attrset(first + row == view->selected ? A_REVERSE : A_NORMAL);
		put_process(json_array_get(processes, first + row));
	}
	attrset(A_NORMAL);
	if (!json_array_size(processes)) {
		move(2, 0);
		put_clipped("No chosen process has been busy yet.", COLS);
	}
}

/* The plot reads a snapshot, so this makes one that has just the curve. */
static struct snapshot *snapshot_of(const struct view *view, struct cache_list *list)
{
	const json_t *machine = json_object_get(view->list, "machine"),
		     *curve = json_object_get(view->detail, "curve");
	struct snapshot *snapshot;

	list->curve_cnt = list->total_cnt = CURVE_CNT;
	for (size_t i = 0; i < CURVE_CNT; i++)
		list->caches[i] = (struct cache){ .size = curve_size(i), .line = DEFAULT_LINE };
	for (size_t i = 0; i < json_array_size(machine) && i < MACHINE_MAX_CACHES; i++) {
		const json_t *own = json_array_get(machine, i);

		list->machine.caches[list->machine.cnt++] =
			(struct machine_cache){ { .size = count_at(own, "size") | 1 },
						(int)(count_at(own, "level") % 10) };
	}
	snapshot = snapshot__new(list);
	for (size_t i = 0; snapshot && i < CURVE_CNT; i++) {
		const json_t *point = json_array_get(curve, i);

		snapshot->results[i].estimate =
			(struct estimate){ 0, fmin(number_at(point, "miss_ratio"), 1),
					   fmin(number_at(point, "low"), 1),
					   fmin(number_at(point, "high"), 1) };
	}
	return snapshot;
}

static void put_plot(const struct view *view, int top, int rows)
{
	const struct page page = { .columns = COLS - 1,
				   .has_unicode = strcmp(nl_langinfo(CODESET), "UTF-8") == 0 };
	struct cache_list *list = calloc(1, sizeof(*list));
	struct snapshot *snapshot = list ? snapshot_of(view, list) : NULL;
	char *text = NULL, *rest;
	size_t len;
	FILE *out = snapshot ? open_memstream(&text, &len) : NULL;

	if (out) {
		plot__write(snapshot, rows, &page, out);
		rest = fclose(out) ? NULL : text;
		for (const char *line; (line = strsep(&rest, "\n")) && *line; top++) {
			move(top, 0);
			put_clipped(line, COLS);
		}
	}
	free(text);
	free(snapshot);
	free(list);
}

static void put_detail(const struct view *view, int top, int rows)
{
	const json_t *detail = view->detail;
	bool has_curve = json_array_size(json_object_get(detail, "curve")) == CURVE_CNT;

	if (!json_is_object(detail))
		return;
	move(top, 0);
	attrset(A_BOLD);
	put_name(text_at(detail, "comm"), COLS);
	attrset(A_NORMAL);
	put_clipped(label(": %ju runs, ", (uintmax_t)count_at(detail, "runs")).text, COLS);
	if (!has_curve)
		put_clipped("too few for a curve", COLS);
	else if (json_is_true(json_object_get(detail, "runs_too_short")))
		put_clipped("too short to trust; try attach --exact", COLS);
	else
		put_clipped(label("resolved up to %s; the bounds are dotted",
				  size_label(count_at(detail, "resolved_bytes")).text)
				    .text,
			    COLS);
	if (has_curve)
		put_plot(view, top + 1, rows);
}

/* 0 if there is no room. An odd number of rows for the curve puts a label half way up. */
static int plot_rows(void)
{
	int room = LINES - OTHER_ROWS, rows = room * 3 / 5;

	rows = rows < PLOT_MAX_ROWS ? rows : PLOT_MAX_ROWS;
	rows -= (rows - PLOT_FRAME_ROWS) % 2 == 0;
	return rows >= PLOT_MIN_ROWS && room - rows >= MIN_TABLE_ROWS && COLS > PLOT_MIN_COLUMNS
		       ? rows
		       : 0;
}

void screen__draw(const struct view *view)
{
	int rows = plot_rows(), table_rows = LINES - OTHER_ROWS - rows + !rows;

	erase();
	move(0, 0);
	put_clipped(label("Misses in %s of LRU cache, over %g s: ",
			  size_label(count_at(view->list, "size")).text,
			  number_at(view->list, "window_seconds"))
			    .text,
		    COLS);
	put_name(view->source, COLS);
	if (table_rows > 0)
		put_table(view, table_rows);
	if (rows)
		put_detail(view, 2 + table_rows, rows);
	move(LINES - 1, 0);
	clrtoeol();
	attrset(view->trouble ? A_BOLD : A_DIM);
	put_name(view->trouble
			 ? view->trouble
			 : "Up/Down: process   Left/Right: cache size   q: quit   ?: not resolved",
		 COLS);
	attrset(A_NORMAL);
	refresh();
}
