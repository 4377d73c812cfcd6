// SPDX-License-Identifier: GPL-2.0
/* Opens the file of --record, keeps it private, and flushes it every second. */
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "live_recording.h"
#include "user/base/base.h"
#include "user/base/message.h"

/* A recording holds the target's addresses, which would let a reader defeat ASLR. */
#define PRIVATE_MODE 0600

/* A file that is there already may be open to others, and so is made private before it is used. */
static int make_private_and_empty(int fd)
{
	struct stat info;

	if (fstat(fd, &info) ||
	    (S_ISREG(info.st_mode) && (fchmod(fd, PRIVATE_MODE) || ftruncate(fd, 0))))
		return -errno;
	return 0;
}

int live_recording__open(struct live_recording *recording, const char *path,
			 const struct trace_info *info)
{
	int fd = open(path, O_WRONLY | O_CREAT | O_CLOEXEC, PRIVATE_MODE);
	int err = fd < 0 ? -errno : make_private_and_empty(fd);

	*recording = (struct live_recording){ .path = path, .fd = fd };
	if (!err)
		err = recording_writer__new(fd, info, &recording->writer);
	if (err && fd >= 0)
		close(fd);
	return err ? fail(err, "cannot record to %s: %s", path, strerror(-err)) : 0;
}

static void note_error(struct live_recording *recording, int err)
{
	if (!err || recording->err)
		return;
	recording->err = err;
	message("cannot record to %s: %s; the recording ends at its last whole block",
		recording->path, strerror(-err));
}

void live_recording__add(struct live_recording *recording, const struct event *event)
{
	if (recording->writer && !recording->err)
		note_error(recording, recording_writer__add(recording->writer, event));
}

void live_recording__keep_up(struct live_recording *recording)
{
	if (!recording->writer || recording->err || now_ns() < recording->next_flush_ns)
		return;
	recording->next_flush_ns = now_ns() + NSEC_PER_SEC;
	note_error(recording, recording_writer__flush(recording->writer));
}

int live_recording__close(struct live_recording *recording)
{
	if (!recording->writer)
		return 0;
	live_recording__add(recording, &(struct event){ .kind = EVENT_END });
	note_error(recording, close(recording->fd) ? -errno : 0);
	recording_writer__free(recording->writer);
	recording->writer = NULL;
	return recording->err;
}
