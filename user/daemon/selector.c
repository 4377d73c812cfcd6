// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <string.h>

#include "selector.h"
#include "user/base/base.h"

#define CONTAINER_ID_LEN 64
#define SHORT_ID_LEN 12
#define LXC_PREFIX "/lxc.payload."

struct membership {
	const char *hierarchy;
	const char *path;
	int path_len;
};

/* Takes a line of "ID:controllers:path". Returns false after the last. */
static bool next_membership(const char **cgroups, struct membership *out)
{
	const char *first = strchr(*cgroups, ':'), *second = first ? strchr(first + 1, ':') : NULL;

	if (!second)
		return false;
	*out = (struct membership){ first, second + 1, (int)strcspn(second + 1, "\n") };
	*cgroups = out->path + out->path_len;
	return true;
}

/* Where a host still has several hierarchies, the unified one says most, and then systemd's. */
static int rank_of(const struct membership *membership)
{
	if (membership->path_len <= 1)
		return 1;
	if (strncmp(membership->hierarchy, "::", 2) == 0)
		return 4;
	return strncmp(membership->hierarchy, ":name=systemd:", strlen(":name=systemd:")) == 0 ? 3
											       : 2;
}

/* Docker, containerd, CRI-O and Podman all put the ID into the path. The innermost counts. */
static void find_container(const char *path, char *container)
{
	const char *lxc = strstr(path, LXC_PREFIX);

	if (lxc) {
		lxc += strlen(LXC_PREFIX);
		snprintf(container, CONTAINER_LEN, "%.*s", (int)strcspn(lxc, "/"), lxc);
	}
	for (size_t len; *path; path += len ? len : 1) {
		len = strspn(path, "0123456789abcdef");
		if (len == CONTAINER_ID_LEN)
			snprintf(container, CONTAINER_LEN, "%.*s", SHORT_ID_LEN, path);
	}
}

struct identity identity__of(const struct process *process, const char *cgroups)
{
	struct identity identity = { .pid = process->pid };
	struct membership membership;
	int best = 0;

	memcpy(identity.comm, process->comm, sizeof(identity.comm));
	while (next_membership(&cgroups, &membership)) {
		if (rank_of(&membership) <= best)
			continue;
		best = rank_of(&membership);
		snprintf(identity.cgroup, CGROUP_LEN, "%.*s", membership.path_len, membership.path);
	}
	find_container(identity.cgroup, identity.container);
	return identity;
}

static bool is_within(const char *cgroups, const char *parent)
{
	struct membership membership;
	size_t len = strlen(parent);

	while (next_membership(&cgroups, &membership)) {
		if (strncmp(membership.path, parent, len) == 0 &&
		    strchr("/\n", membership.path[len]))
			return true;
	}
	return false;
}

bool selector__takes(const struct selector *selector, const char *comm, const char *cgroups)
{
	bool takes = selector->takes_all;

	/* The kernel keeps only the start of a name. */
	for (size_t i = 0; i < selector->comm_cnt; i++)
		takes |= strncmp(selector->comms[i], comm, COMM_LEN - 1) == 0;
	for (size_t i = 0; i < selector->cgroup_cnt; i++)
		takes |= is_within(cgroups, selector->cgroups[i]);
	return takes;
}

static char *after_folder(char *path, const char *folder)
{
	size_t len = strlen(folder);

	return strncmp(path, folder, len) == 0 && strchr("/", path[len]) ? path + len : path;
}

const char *cgroup__normalise(char *path)
{
	static const char *const hierarchies[] = { "/unified", "/systemd", "/cpu,cpuacct",
						   "/cpu",     "/memory",  "/pids" };
	char *below = after_folder(path, "/sys/fs/cgroup"), *end = strchr(path, 0);

	while (end > below && end[-1] == '/')
		*--end = 0;
	for (size_t i = 0; below != path && i < ARRAY_SIZE(hierarchies); i++) {
		if (after_folder(below, hierarchies[i]) != below)
			return after_folder(below, hierarchies[i]);
	}
	return below;
}
