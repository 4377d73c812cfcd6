// SPDX-License-Identifier: GPL-2.0
/*
 * Creates and removes shared regions. The tracer owns a robust futex in each, which the kernel
 * marks if the tracer dies. That is how translated code learns that it has to leave.
 */
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <linux/futex.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "shared_region.h"
#include "user/base/base.h"
#include "user/base/units.h"

#define OWNER_CHECK_PERIOD_NS (5 * NSEC_PER_MSEC)

/* Each entry is in a private page just before the view, where the target cannot reach it. */
static struct robust_list_head owned = {
	.list.next = &owned.list,
	.futex_offset = REGION_PAGE + REGION_HEADER + offsetof(struct region_header, owner),
};
static size_t owned_cnt;

/*
 * The region starts with no rights, so that a policy against new code refuses to make it
 * executable.
 */
struct call region_step__call(enum region_step step, uint64_t addr)
{
	const struct call calls[REGION_STEP_CNT] = {
		[REGION_MAP] = { SYS_mmap,
				 { 0, REGION_SIZE, PROT_NONE,
				   MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1ULL, 0 } },
		[REGION_KEEP_FROM_CHILDREN] = { SYS_madvise, { addr, REGION_SIZE, MADV_DONTFORK } },
		[REGION_KEEP_FROM_DUMPS] = { SYS_madvise, { addr, REGION_SIZE, MADV_DONTDUMP } },
		[REGION_OPEN_CODE] = { SYS_mprotect, { addr, REGION_SIZE, PROT_READ | PROT_EXEC } },
		[REGION_OPEN_DATA] = { SYS_mprotect,
				       { addr + REGION_DATA, REGION_SIZE - REGION_DATA,
					 PROT_READ | PROT_WRITE } },
		[REGION_UNMAP] = { SYS_munmap, { addr, REGION_SIZE } },
	};

	return calls[step];
}

static void take_ownership(struct shared_region *shared)
{
	struct robust_list *entry = (struct robust_list *)(shared->view - REGION_PAGE);
	struct region_header *header = shared_region__header(shared);

	entry->next = owned.list.next;
	__atomic_store_n(&owned.list.next, entry, __ATOMIC_RELEASE);
	owned_cnt++;
	syscall(SYS_set_robust_list, &owned, sizeof(owned));
	header->owner = getpid();
	header->wait_timeout[1] = OWNER_CHECK_PERIOD_NS;
	__atomic_store_n(&header->magic, REGION_MAGIC, __ATOMIC_RELEASE);
}

/* The target may have put something else there by now, so this makes sure of what it opens. */
static int open_memory(struct shared_region *shared, pid_t tid)
{
	const struct range range = shared_region__range(shared);
	int path = open(
		label("/proc/%d/map_files/%" PRIx64 "-%" PRIx64, tid, range.start, range.end).text,
		O_PATH | O_CLOEXEC);
	struct stat info;
	int fd = -EBADF;

	if (path < 0)
		return -errno;
	if (!fstat(path, &info) && S_ISREG(info.st_mode) && !info.st_nlink &&
	    info.st_size == REGION_SIZE && !info.st_blocks) {
		shared->inode = info.st_ino;
		fd = open(label("/proc/self/fd/%d", path).text, O_RDWR | O_CLOEXEC);
		fd = fd < 0 ? -errno : fd;
	}
	close(path);
	return fd;
}

static int open_view(struct shared_region *shared, pid_t tid)
{
	int fd = open_memory(shared, tid), err = 0;
	uint8_t *room;

	if (fd < 0)
		return fd;
	room = mmap(NULL, REGION_PAGE + REGION_SIZE, PROT_READ | PROT_WRITE,
		    MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
	if (room == MAP_FAILED) {
		err = -errno;
	} else if (mmap(room + REGION_PAGE, REGION_SIZE, PROT_READ | PROT_WRITE,
			MAP_SHARED | MAP_FIXED, fd, 0) == MAP_FAILED) {
		err = -errno;
		munmap(room, REGION_PAGE + REGION_SIZE);
	} else {
		shared->view = room + REGION_PAGE;
		take_ownership(shared);
	}
	close(fd);
	return err;
}

int shared_region__map(struct shared_region *shared, struct injection *injection)
{
	long result = shared->view || owned_cnt < MAX_SHARED_REGIONS ? 0 : -EMFILE;

	while (result >= 0 && shared->next_step < REGION_READY) {
		const struct call call = region_step__call(shared->next_step, shared->addr);

		result = injection__call(injection, &call);
		/* The call's own EAGAIN is the limit on locked memory. */
		if (result < 0)
			return result == -EAGAIN && !injection->err ? -ENOMEM : (int)result;
		if (shared->next_step++ == REGION_MAP) {
			shared->addr = result;
			result = open_view(shared, injection->tid);
		}
	}
	return (int)result;
}

int shared_region__unmap(struct shared_region *shared, struct injection *injection)
{
	const struct call call = region_step__call(REGION_UNMAP, shared->addr);

	injection__call(injection, &call);
	if (!injection->err)
		shared_region__abandon(shared);
	return injection->err;
}

void shared_region__abandon(struct shared_region *shared)
{
	struct robust_list *before = &owned.list;

	if (shared->view) {
		shared_region__header(shared)->owner = FUTEX_OWNER_DIED;
		while ((uint8_t *)before->next != shared->view - REGION_PAGE)
			before = before->next;
		before->next = before->next->next;
		owned_cnt--;
		munmap(shared->view - REGION_PAGE, REGION_PAGE + REGION_SIZE);
	}
	*shared = (struct shared_region){ 0 };
}

void shared_region__discard(struct shared_region *shared)
{
	if (shared->view)
		madvise(shared->view + REGION_PAGE, REGION_SIZE - REGION_PAGE, MADV_REMOVE);
	shared_region__abandon(shared);
}

static bool is_shared_anonymous(const struct mapping *mapping)
{
	return strcmp(mapping->path, "/dev/zero (deleted)") == 0;
}

bool shared_region__is_whole(const struct shared_region *shared, struct map_reader *maps, pid_t tid)
{
	struct mapping mapping;
	uint64_t found = 0;

	while (found < REGION_SIZE && map_reader__find(maps, tid, shared->addr + found, &mapping) &&
	       mapping.inode == shared->inode && mapping.offset == found &&
	       mapping.range.start == shared->addr + found && is_shared_anonymous(&mapping))
		found = mapping.range.end - shared->addr;
	return found == REGION_SIZE;
}

/* It is one mapping until its two parts have been given their rights. */
bool mapping__could_begin_shared_region(const struct mapping *mapping)
{
	uint64_t size = mapping->range.end - mapping->range.start;

	return is_shared_anonymous(mapping) && !mapping->offset &&
	       (size == REGION_SIZE || size == REGION_DATA);
}
