// SPDX-License-Identifier: GPL-2.0
/*
 * Writes snapshots to a file, a pipe or a terminal. On a terminal that it has to itself, each
 * interval's text is a frame that replaces the one before, and only the final results stay.
 */
#include <errno.h>
#include <langinfo.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "forms.h"
#include "output.h"
#include "user/base/base.h"
#include "user/base/message.h"

#define ERASE_LINES "\r\033[%dA\033[J"
/* A line that wrapped would spoil the count of lines to erase. */
#define WRAP_OFF "\033[?7l"
#define WRAP_ON "\033[?7h"
#define SITES_IN_INTERVAL 100
/* For a terminal that does not tell its size. */
#define DEFAULT_ROWS 24
#define DEFAULT_COLUMNS 80

struct output {
	struct output_opts opts;
	FILE *out;
	bool is_terminal;
	size_t process_cnt;
	bool is_frame_stale; /* a new interval has begun, so the next text replaces the frame */
	int frame_rows; /* on the screen, and to be drawn over */
	bool has_written;
};

static int write_failure(const struct output *output, int err)
{
	if (err == -EPIPE)
		return err;
	return fail(err, "cannot write %s: %s",
		    output->opts.path ? output->opts.path : "the output", strerror(-err));
}

int output__new(const struct output_opts *opts, struct output **out)
{
	struct output *output = calloc(1, sizeof(*output));
	const char *term = getenv("TERM");

	if (!output)
		return fail(-ENOMEM, "out of memory");
	output->opts = *opts;
	output->out = opts->path ? fopen(opts->path, "we") : opts->stream;
	if (!output->out) {
		int err = write_failure(output, -errno);

		free(output);
		return err;
	}
	output->is_terminal = isatty(fileno(output->out)) && !(term && strcmp(term, "dumb") == 0);
	*out = output;
	return 0;
}

int output__close(struct output *output)
{
	int err = 0;

	if (output && output->opts.path) {
		bool was_reported = ferror(output->out);

		if (fclose(output->out) && !was_reported)
			err = write_failure(output, -errno);
	}
	free(output);
	return err;
}

void output__begin_interval(struct output *output, size_t process_cnt)
{
	output->process_cnt = process_cnt;
	output->is_frame_stale = true;
}

static struct page whole_screen(const struct output *output)
{
	const char *no_colour = getenv("NO_COLOR");
	struct winsize size = { 0 };

	if (!output->is_terminal)
		return (struct page){ .site_cnt = output->opts.site_cnt };
	ioctl(fileno(output->out), TIOCGWINSZ, &size);
	/* The cursor needs a row of its own. */
	return (struct page){
		.rows = size.ws_row > 1 ? size.ws_row - 1 : DEFAULT_ROWS - 1,
		.columns = size.ws_col ? size.ws_col : DEFAULT_COLUMNS,
		.has_colour = !no_colour || !*no_colour,
		.has_unicode = strcmp(nl_langinfo(CODESET), "UTF-8") == 0,
		.site_cnt = output->opts.site_cnt,
	};
}

static int draw_in_place(struct output *output, const struct snapshot *whole,
			 const struct snapshot *interval, FILE *out)
{
	const struct page screen = whole_screen(output);
	struct page page = screen;
	char *text = NULL;
	size_t len;
	FILE *draft = open_memstream(&text, &len);

	if (!draft)
		return -ENOMEM;
	/* The processes share the screen evenly. */
	page.rows = (int)greater(page.rows / output->process_cnt, 1);
	text__write(whole, interval, &page, draft);
	if (fclose(draft)) {
		free(text);
		return -ENOMEM;
	}

	fputs(WRAP_OFF, out);
	for (size_t i = 0; i < len && output->frame_rows < screen.rows; i++) {
		fputc(text[i], out);
		output->frame_rows += text[i] == '\n';
	}
	fputs(WRAP_ON, out);
	free(text);
	return 0;
}

static int write_text(struct output *output, const struct snapshot *whole,
		      const struct snapshot *interval, FILE *out)
{
	bool in_place = output->is_terminal && !output->opts.shares_terminal;
	struct page page = whole_screen(output);

	if (output->frame_rows && (output->is_frame_stale || !interval)) {
		fprintf(out, ERASE_LINES, output->frame_rows);
		output->frame_rows = 0;
	}
	output->is_frame_stale = false;
	if (in_place && interval)
		return draw_in_place(output, whole, interval, out);

	if (output->has_written && !in_place)
		fputc('\n', out);
	/* What stays on the screen leaves out no cache that the user asked for. */
	if (!whole->list->is_default)
		page.rows = 0;
	text__write(whole, interval, &page, out);
	return 0;
}

static int write_form(struct output *output, const struct snapshot *whole,
		      const struct snapshot *interval, FILE *out)
{
	size_t site_cnt = interval ? SITES_IN_INTERVAL : SIZE_MAX;

	if (output->opts.site_cnt)
		site_cnt = output->opts.site_cnt;
	if (output->opts.form == FORM_TEXT)
		return write_text(output, whole, interval, out);
	if (output->opts.form == FORM_JSON)
		return json__write(interval ? interval : whole, site_cnt, out);
	if (!output->has_written)
		csv__write_header(whole, out);
	csv__write(interval ? interval : whole, site_cnt, out);
	return 0;
}

/* A snapshot goes out in one write, so that it neither flickers nor mixes with a command's text. */
int output__write(struct output *output, const struct snapshot *whole,
		  const struct snapshot *interval)
{
	char *text = NULL;
	size_t len;
	FILE *draft = open_memstream(&text, &len);
	int err = draft ? write_form(output, whole, interval, draft) : -ENOMEM;

	if (draft && fclose(draft))
		err = -ENOMEM;
	if (!err && (fwrite(text, 1, len, output->out) != len || fflush(output->out)))
		err = -errno;
	free(text);
	output->has_written = true;
	return err ? write_failure(output, err) : 0;
}
