// SPDX-License-Identifier: GPL-2.0
/* Chains or merges the input files, and refuses those that cannot form one trace. */
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "event_copy.h"
#include "source.h"
#include "user/base/base.h"
#include "user/base/message.h"
#include "user/base/units.h"

#define FIRST_PROGRESS_NS (500 * NSEC_PER_MSEC)
#define PROGRESS_EVERY_NS (200 * NSEC_PER_MSEC)
/* Reading ahead pays for its copies once a thread is idle at more than one event in this many. */
#define IDLE_ONE_IN 4
/* It must have been so for a while: for these many references, and a share of all so far. */
#define MIN_IDLE_REFS (256 * KIB)
#define IDLE_SHARE_DIVISOR 8

/* The result describes only the first file, so a later one that is read otherwise is named. */
static void warn_of_other_reading(const struct source *source, const char *path)
{
	char *first = trace_reading__description(&source->reading);
	char *later = trace_reading__description(reader__reading(source->reader));

	if (first && later && strcmp(first, later) != 0)
		message("%s: warning: unlike the first file, it is read as %s", path, later);
	free(first);
	free(later);
}

static int open_next(struct source *source)
{
	const char *path = source->paths[source->opened_cnt];
	const struct trace_info *info;
	int err;

	reader__free(source->reader);
	source->reader = NULL;
	err = reader__open(path, &source->opts, &source->reader);
	if (err)
		return err;

	info = reader__info(source->reader);
	if (!source->opened_cnt++) {
		source->info = *info;
		source->reading = *reader__reading(source->reader);
	}
	if (source->path_cnt > 1 && (info->mode != MODE_TRACE || info->reduction.method))
		return fail(
			-EINVAL,
			"%s: a live or reduced recording cannot be joined to other files; give it alone",
			path);
	if (info->names_objects != source->info.names_objects)
		return fail(-EINVAL,
			    "%s: objects and addresses cannot be joined; give one kind of trace",
			    path);
	if (info->has_threads != source->info.has_threads && source->opts.wants_threads)
		return fail(-EINVAL,
			    "%s: traces with and without threads cannot be joined; give one kind",
			    path);
	if (source->opened_cnt > 1)
		warn_of_other_reading(source, path);
	return 0;
}

int source__open(struct source *source)
{
	struct reader *first;
	int err;

	source->next_progress_ns = isatty(STDERR_FILENO) ? now_ns() + FIRST_PROGRESS_NS : 0;
	source->opts.devices = &source->devices;
	err = open_next(source);
	/* The workers that partition a file open it again, with these options. */
	source->opts.is_repeated |= source->path_cnt == 1;
	if (err || !source->takes_cores || source->path_cnt == 1 || source->info.has_threads)
		return err;
	first = source->reader;
	source->reader = NULL;
	source->info.has_threads = true;
	source->opened_cnt = source->path_cnt;
	return cores__open(first, source->paths, source->path_cnt, &source->opts, &source->cores);
}

const char *source__objection_to_partitions(const struct source *source)
{
	return source->path_cnt > 1 ? "it is several files; convert them to one recording"
				    : reader__objection_to_partitions(source->reader);
}

uint64_t source__file_size(const struct source *source)
{
	return source->reader ? input__plain_size(reader__input(source->reader)) : 0;
}

void source__close(struct source *source)
{
	end_status_line();
	read_ahead__free(source->read_ahead);
	source->read_ahead = NULL;
	reader__free(source->reader);
	cores__free(source->cores);
	line_map__fini(&source->devices);
	source->reader = NULL;
	source->cores = NULL;
}

static void note_progress(struct source *source)
{
	double in_file = source->cores ? -1 : input__progress(reader__input(source->reader));
	double done = ((double)source->opened_cnt - 1 + in_file) / (double)source->path_cnt;

	__atomic_store_n(&source->percent_read, in_file < 0 ? -1 : (int)floor(done * 100),
			 __ATOMIC_RELAXED);
}

static void show_progress(struct source *source)
{
	int percent = __atomic_load_n(&source->percent_read, __ATOMIC_RELAXED);

	source->next_progress_ns = now_ns() + PROGRESS_EVERY_NS;
	show_status_line(label("%s references%s", count_label(source->ref_cnt).text,
			       percent < 0 ? "" : label(", %d%%", percent).text)
				 .text);
}

static int read_event(struct source *source, struct event *event)
{
	int err = source->cores ? cores__next(source->cores, event)
				: reader__next(source->reader, event);

	while (!err && event->kind == EVENT_END && source->opened_cnt < source->path_cnt) {
		err = open_next(source);
		if (!err)
			err = reader__next(source->reader, event);
	}
	if (!err)
		note_progress(source);
	return err;
}

static int fill_buffer(void *ctx, struct read_buffer *buffer)
{
	while (buffer->end - buffer->start < READ_AHEAD_BYTES) {
		struct event event;
		int err = read_event(ctx, &event);

		if (err)
			return err;
		if (event.kind == EVENT_END)
			return READ_AHEAD_END;
		event__put(&event, buffer);
	}
	return 0;
}

static int take_event(struct source *source, struct event *event)
{
	while (source->unread.start == source->unread.end) {
		int status = read_ahead__next(source->read_ahead, &source->unread);

		if (status) {
			*event = (struct event){ .kind = EVENT_END };
			return status == READ_AHEAD_END ? 0 : status;
		}
	}
	event__take(event, &source->unread);
	return 0;
}

/*
 * Reading ahead copies each reference to another core. Where the engines keep all threads busy
 * anyway, that would only slow them down, so this keeps a score of how idle the pool has been.
 */
static void note_idleness(struct source *source, size_t ref_cnt)
{
	if (thread_pool__has_idle(source->opts.pool))
		source->idle_score += (IDLE_ONE_IN - 1) * ref_cnt;
	else
		source->idle_score -= lesser(ref_cnt, source->idle_score);
}

static bool should_read_ahead(const struct source *source)
{
	return source->idle_score >= MIN_IDLE_REFS + source->ref_cnt / IDLE_SHARE_DIVISOR;
}

int source__next(struct source *source, struct event *event)
{
	size_t ref_cnt;
	int err;

	if (!source->read_ahead && should_read_ahead(source))
		source->read_ahead = read_ahead__new(
			source->opts.pool, READ_AHEAD_BYTES + MAX_EVENT_COPY, fill_buffer, source);
	err = source->read_ahead ? take_event(source, event) : read_event(source, event);
	if (err || event->kind == EVENT_END) {
		end_status_line();
		return err;
	}
	ref_cnt = event->kind == EVENT_SAMPLE ? event->sample->ref_cnt : event->ref_cnt;
	source->ref_cnt += ref_cnt;
	if (source->opts.pool && !source->read_ahead)
		note_idleness(source, ref_cnt);
	if (source->next_progress_ns && now_ns() >= source->next_progress_ns)
		show_progress(source);
	return 0;
}
