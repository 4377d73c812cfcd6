// SPDX-License-Identifier: GPL-2.0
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

#define PATIENCE_NS (5 * NSEC_PER_MSEC)

/* Each entry is in a private page just before the view, where the target cannot reach it. */
static struct robust_list_head owned = {
	.list.next = &owned.list,
	.futex_offset = AREA_PAGE + AREA_HEADER + offsetof(struct area_header, owner),
};
static size_t owned_cnt;

/* It starts with no rights, so that a policy against new code refuses it. */
struct call area_step__call(enum area_step step, uint64_t addr)
{
	const struct call calls[AREA_STEP_CNT] = {
		[AREA_MAP] = { SYS_mmap,
			       { 0, AREA_SIZE, PROT_NONE,
				 MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1ULL, 0 } },
		[AREA_KEEP_FROM_CHILDREN] = { SYS_madvise, { addr, AREA_SIZE, MADV_DONTFORK } },
		[AREA_KEEP_FROM_DUMPS] = { SYS_madvise, { addr, AREA_SIZE, MADV_DONTDUMP } },
		[AREA_OPEN_CODE] = { SYS_mprotect, { addr, AREA_SIZE, PROT_READ | PROT_EXEC } },
		[AREA_OPEN_DATA] = { SYS_mprotect,
				     { addr + AREA_DATA, AREA_SIZE - AREA_DATA,
				       PROT_READ | PROT_WRITE } },
		[AREA_UNMAP] = { SYS_munmap, { addr, AREA_SIZE } },
	};

	return calls[step];
}

static void take_ownership(struct shared_region *area)
{
	struct robust_list *entry = (struct robust_list *)(area->view - AREA_PAGE);
	struct area_header *header = shared_region__header(area);

	entry->next = owned.list.next;
	__atomic_store_n(&owned.list.next, entry, __ATOMIC_RELEASE);
	owned_cnt++;
	syscall(SYS_set_robust_list, &owned, sizeof(owned));
	header->owner = getpid();
	header->patience[1] = PATIENCE_NS;
	__atomic_store_n(&header->magic, AREA_MAGIC, __ATOMIC_RELEASE);
}

/* The target may have put something else there by now, so this makes sure of what it opens. */
static int open_memory(struct shared_region *area, pid_t tid)
{
	const struct range range = shared_region__range(area);
	int path = open(
		label("/proc/%d/map_files/%" PRIx64 "-%" PRIx64, tid, range.start, range.end).text,
		O_PATH | O_CLOEXEC);
	struct stat info;
	int fd = -EBADF;

	if (path < 0)
		return -errno;
	if (!fstat(path, &info) && S_ISREG(info.st_mode) && !info.st_nlink &&
	    info.st_size == AREA_SIZE && !info.st_blocks) {
		area->inode = info.st_ino;
		fd = open(label("/proc/self/fd/%d", path).text, O_RDWR | O_CLOEXEC);
		fd = fd < 0 ? -errno : fd;
	}
	close(path);
	return fd;
}

static int open_view(struct shared_region *area, pid_t tid)
{
	int fd = open_memory(area, tid), err = 0;
	uint8_t *room;

	if (fd < 0)
		return fd;
	room = mmap(NULL, AREA_PAGE + AREA_SIZE, PROT_READ | PROT_WRITE,
		    MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
	if (room == MAP_FAILED) {
		err = -errno;
	} else if (mmap(room + AREA_PAGE, AREA_SIZE, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED,
			fd, 0) == MAP_FAILED) {
		err = -errno;
		munmap(room, AREA_PAGE + AREA_SIZE);
	} else {
		area->view = room + AREA_PAGE;
		take_ownership(area);
	}
	close(fd);
	return err;
}

int shared_region__map(struct shared_region *area, struct injection *injection)
{
	long result = area->view || owned_cnt < MAX_AREAS ? 0 : -EMFILE;

	while (result >= 0 && area->next_step < AREA_READY) {
		const struct call call = area_step__call(area->next_step, area->addr);

		result = injection__call(injection, &call);
		/* The call's own EAGAIN is the limit on locked memory. */
		if (result < 0)
			return result == -EAGAIN && !injection->err ? -ENOMEM : (int)result;
		if (area->next_step++ == AREA_MAP) {
			area->addr = result;
			result = open_view(area, injection->tid);
		}
	}
	return (int)result;
}

int shared_region__unmap(struct shared_region *area, struct injection *injection)
{
	const struct call call = area_step__call(AREA_UNMAP, area->addr);

	injection__call(injection, &call);
	if (!injection->err)
		shared_region__abandon(area);
	return injection->err;
}

void shared_region__abandon(struct shared_region *area)
{
	struct robust_list *before = &owned.list;

	if (area->view) {
		shared_region__header(area)->owner = FUTEX_OWNER_DIED;
		while ((uint8_t *)before->next != area->view - AREA_PAGE)
			before = before->next;
		before->next = before->next->next;
		owned_cnt--;
		munmap(area->view - AREA_PAGE, AREA_PAGE + AREA_SIZE);
	}
	*area = (struct shared_region){ 0 };
}

bool shared_region__is_whole(const struct shared_region *area, const struct maps *maps)
{
	const struct mapping *mapping = maps__find(maps, area->addr);
	uint64_t found = 0;

	while (mapping && mapping < maps->all + maps->cnt && mapping->inode == area->inode &&
	       mapping->offset == found && mapping->range.start == area->addr + found &&
	       strcmp(mapping->path, "/dev/zero (deleted)") == 0)
		found = mapping++->range.end - area->addr;
	return found == AREA_SIZE;
}
