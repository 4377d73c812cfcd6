/* SPDX-License-Identifier: GPL-2.0 */
/* This machine's own data caches. */
#ifndef USER_MACHINE_H
#define USER_MACHINE_H

#include <stddef.h>

#include "misscurve/cache.h"

#define MACHINE_MAX_CACHES 4
#define MACHINE_SYSFS_DIR "/sys/devices/system/cpu/cpu0/cache"

struct machine_cache {
	struct cache cache;
	int level;
};

struct machine {
	struct machine_cache caches[MACHINE_MAX_CACHES];
	size_t cnt;
};

/* Reads the index folders in @sysfs_dir. Some VMs have none, and then the CPU itself is asked. */
struct machine machine__examine(const char *sysfs_dir);

/* 1 for the L1, and so on; 0 if the machine has no such cache. */
int machine__level_of(const struct machine *machine, const struct cache *cache);

#endif
