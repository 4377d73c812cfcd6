// SPDX-License-Identifier: GPL-2.0
/* Reads the kernel's lists of CPUs. */
#include <ctype.h>
#include <dirent.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>

#include "cpu_list.h"
#include "user/base/base.h"
#include "user/base/sysfile.h"
#include "user/base/units.h"

#define ALLOWED_FIELD "\nCpus_allowed_list:\t"

void cpu_list__add(struct cpu_list *list, const char *text)
{
	while (isdigit((unsigned char)*text)) {
		char *end;
		unsigned long first = strtoul(text, &end, 10);
		unsigned long last = *end == '-' ? strtoul(end + 1, &end, 10) : first;

		for (unsigned long cpu = first; cpu <= last && cpu < CPU_LIST_MAX; cpu++)
			list->has[cpu] = true;
		text = *end == ',' ? end + 1 : end;
	}
}

struct cpu_list cpu_list__read(const char *name)
{
	char *text = sysfile__read_whole(label("/sys/devices/system/cpu/%s", name).text);
	struct cpu_list list = { 0 };

	if (text)
		cpu_list__add(&list, text);
	free(text);
	return list;
}

/* /proc may be of an outer namespace, whose thread IDs sched_getaffinity() would not know. */
void cpu_list__add_allowed(struct cpu_list *list, pid_t proc_pid)
{
	DIR *threads = opendir(label("/proc/%d/task", proc_pid).text);
	const struct dirent *thread;

	if (!threads)
		return;
	while ((thread = readdir(threads))) {
		const char *field;
		char *status;

		if (thread->d_name[0] == '.')
			continue;
		status = sysfile__read_whole(
			label("/proc/%d/task/%.16s/status", proc_pid, thread->d_name).text);
		field = status ? strstr(status, ALLOWED_FIELD) : NULL;
		if (field)
			cpu_list__add(list, field + strlen(ALLOWED_FIELD));
		free(status);
	}
	closedir(threads);
}

int cpu_list__cnt(const struct cpu_list *list)
{
	int cnt = 0;

	for (int cpu = 0; cpu < CPU_LIST_MAX; cpu++)
		cnt += list->has[cpu];
	return cnt;
}

/* The file has the quota and its period, or "max". A container sees its own cgroup as the root. */
static uint64_t cpus_of_quota(void)
{
	char *text = sysfile__read_whole("/sys/fs/cgroup/cpu.max"), *rest = NULL;
	uint64_t quota = text ? strtoull(text, &rest, 10) : 0;
	uint64_t period = quota ? strtoull(rest, NULL, 10) : 0;

	free(text);
	return period ? (quota + period - 1) / period : UINT64_MAX;
}

unsigned int usable_cpu_cnt(void)
{
	cpu_set_t allowed[CPU_LIST_MAX / CPU_SETSIZE];

	if (sched_getaffinity(0, sizeof(allowed), allowed))
		return 1;
	return lesser(CPU_COUNT_S(sizeof(allowed), allowed), cpus_of_quota());
}
