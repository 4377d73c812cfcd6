/* SPDX-License-Identifier: GPL-2.0 */
/* Sets of CPUs, as /sys and /proc list them: "0-3,8". */
#ifndef USER_CPU_LIST_H
#define USER_CPU_LIST_H

#include <stdbool.h>
#include <sys/types.h>

/* The most that an x86-64 kernel can be built for. */
#define CPU_LIST_MAX 8192

struct cpu_list {
	bool has[CPU_LIST_MAX];
};

/* Adds the CPUs that @text lists, up to the first character that is no part of a list. */
void cpu_list__add(struct cpu_list *list, const char *text);

/* Reads "online", "present" or "nohz_full". The list is empty if sysfs has no such file. */
struct cpu_list cpu_list__read(const char *name);

/* Adds the CPUs on which any thread may run, of the process that /proc knows as @proc_pid. */
void cpu_list__add_allowed(struct cpu_list *list, pid_t proc_pid);

int cpu_list__cnt(const struct cpu_list *list);

/* How many CPUs this thread may run on, and its container's quota can keep busy; at least 1. */
unsigned int usable_cpu_cnt(void);

#endif
