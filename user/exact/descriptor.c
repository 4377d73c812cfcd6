// SPDX-License-Identifier: GPL-2.0
/*
 * Reads the settings of a target's descriptor from a copy that pidfd_getfd() gives. Only pipes,
 * sockets and terminals are copied, since closing the copy of a file or a device can have effects.
 */
#include <fcntl.h>
#include <linux/major.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <termios.h>
#include <unistd.h>

#include "descriptor.h"
#include "user/base/base.h"
#include "user/base/units.h"

/* PIDFD_THREAD, since Linux 6.9. */
#define PIDFD_OF_THREAD O_EXCL
#define ZERO_MINOR 5
#define RANDOM_MINOR 8
#define URANDOM_MINOR 9
#define ACM_SERIAL_MAJOR 166
#define USB_SERIAL_MAJOR 188
#define VTIME_UNIT_NS (100 * NSEC_PER_MSEC)

static enum descriptor_kind kind_of_device(dev_t device)
{
	unsigned int driver = major(device), unit = minor(device);

	if (driver == MEM_MAJOR &&
	    (unit == ZERO_MINOR || unit == RANDOM_MINOR || unit == URANDOM_MINOR))
		return DESCRIPTOR_ENDLESS;
	if (driver == TTY_MAJOR || driver == TTYAUX_MAJOR || driver == UNIX98_PTY_SLAVE_MAJOR ||
	    driver == ACM_SERIAL_MAJOR || driver == USB_SERIAL_MAJOR)
		return DESCRIPTOR_TERMINAL;
	return DESCRIPTOR_OTHER;
}

static enum descriptor_kind kind_of(const struct stat *info)
{
	switch (info->st_mode & S_IFMT) {
	case S_IFREG:
		return DESCRIPTOR_FILE;
	case S_IFIFO:
		return DESCRIPTOR_PIPE;
	case S_IFSOCK:
		return DESCRIPTOR_STREAM;
	case S_IFCHR:
		return kind_of_device(info->st_rdev);
	default:
		return DESCRIPTOR_OTHER;
	}
}

/* Returns -1 unless the copy is of the file that @wanted describes. */
static int copy_descriptor(pid_t pid, pid_t tid, int fd, const struct stat *wanted)
{
	int pidfd = (int)syscall(SYS_pidfd_open, tid, PIDFD_OF_THREAD), copy;
	struct stat info;

	if (pidfd < 0)
		pidfd = (int)syscall(SYS_pidfd_open, pid, 0);
	if (pidfd < 0)
		return -1;
	copy = (int)syscall(SYS_pidfd_getfd, pidfd, fd, 0);
	close(pidfd);
	if (copy < 0)
		return -1;
	if (!fstat(copy, &info) && info.st_dev == wanted->st_dev && info.st_ino == wanted->st_ino)
		return copy;
	close(copy);
	return -1;
}

static int socket_option(int fd, int name)
{
	int value = 0;

	getsockopt(fd, SOL_SOCKET, name, &value, &(socklen_t){ sizeof(value) });
	return value;
}

static uint64_t socket_timeout_ns(int fd, int name)
{
	struct timeval span = { 0 };

	getsockopt(fd, SOL_SOCKET, name, &span, &(socklen_t){ sizeof(span) });
	return lesser(span.tv_sec, UINT32_MAX) * NSEC_PER_SEC + span.tv_usec * NSEC_PER_USEC;
}

static void inspect_socket(int fd, struct descriptor *out)
{
	if (socket_option(fd, SO_TYPE) == SOCK_STREAM)
		out->has_low_water_mark = socket_option(fd, SO_RCVLOWAT) > 1;
	else
		out->kind = DESCRIPTOR_DATAGRAM;
	out->is_unix = socket_option(fd, SO_DOMAIN) == AF_UNIX;
	out->receive_timeout_ns = socket_timeout_ns(fd, SO_RCVTIMEO);
	out->send_timeout_ns = socket_timeout_ns(fd, SO_SNDTIMEO);
}

static void inspect_terminal(int fd, struct descriptor *out)
{
	struct termios settings;

	if (tcgetattr(fd, &settings) || settings.c_lflag & ICANON)
		return;
	out->has_low_water_mark = settings.c_cc[VMIN] > 1;
	if (!settings.c_cc[VMIN])
		out->receive_timeout_ns = settings.c_cc[VTIME] * VTIME_UNIT_NS;
}

struct descriptor descriptor__inspect(pid_t pid, pid_t tid, int fd, bool is_for_output)
{
	struct descriptor out = { .kind = DESCRIPTOR_OTHER };
	struct pollfd copy = { 0 };
	struct statx quick;
	struct stat info;

	/* Without DONT_SYNC, a network file system could keep the tracer waiting. */
	if (statx(AT_FDCWD, label("/proc/%d/fd/%d", tid, fd).text, AT_STATX_DONT_SYNC,
		  STATX_TYPE | STATX_INO, &quick))
		return out;
	info = (struct stat){ .st_mode = quick.stx_mode,
			      .st_ino = quick.stx_ino,
			      .st_dev = makedev(quick.stx_dev_major, quick.stx_dev_minor),
			      .st_rdev = makedev(quick.stx_rdev_major, quick.stx_rdev_minor) };
	out.kind = kind_of(&info);
	if (out.kind < DESCRIPTOR_PIPE || (out.kind == DESCRIPTOR_PIPE && !is_for_output))
		return out;

	copy.fd = copy_descriptor(pid, tid, fd, &info);
	if (copy.fd < 0)
		return (struct descriptor){ .kind = DESCRIPTOR_UNKNOWN };
	out.is_nonblocking = fcntl(copy.fd, F_GETFL) & O_NONBLOCK;
	poll(&copy, 1, 0);
	out.has_error = copy.revents & POLLERR;
	out.has_hung_up = copy.revents & POLLHUP;
	if (out.kind == DESCRIPTOR_STREAM)
		inspect_socket(copy.fd, &out);
	else if (out.kind == DESCRIPTOR_TERMINAL)
		inspect_terminal(copy.fd, &out);
	close(copy.fd);
	return out;
}
