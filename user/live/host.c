// SPDX-License-Identifier: GPL-2.0
/*
 * Examines the kernel, /proc and this process's capabilities, and words each obstacle with its fix.
 */
#include <errno.h>
#include <linux/capability.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "clock_event.h"
#include "host.h"
#include "user/base/base.h"
#include "user/base/sysfile.h"
#include "user/base/units.h"

/*
 * From this level of kernel.perf_event_paranoid, a patch of Debian's keeps perf events from all who
 * lack CAP_SYS_ADMIN. Other kernels treat it as 2, and admit CAP_PERFMON.
 */
#define PARANOIA_ADMIN_ONLY 3

static bool has_capability(int capability)
{
	struct __user_cap_header_struct header = { .version = _LINUX_CAPABILITY_VERSION_3 };
	struct __user_cap_data_struct data[_LINUX_CAPABILITY_U32S_3] = { 0 };

	syscall(SYS_capget, &header, data);
	return data[CAP_TO_INDEX(capability)].effective & CAP_TO_MASK(capability);
}

/* Only the initial user namespace maps every user ID. */
static bool in_user_namespace(void)
{
	struct sysfile map = sysfile__read("/proc/self/uid_map");

	return map.text[0] && !strstr(map.text, " 4294967295");
}

/*
 * NSpid lists a PID for each namespace from that of /proc inwards, so here it must have just one.
 */
static bool has_own_proc(void)
{
	struct sysfile status = sysfile__read("/proc/self/status");

	return !strstr(status.text, "\nNSpid:") ||
	       strstr(status.text, label("\nNSpid:\t%d\n", getpid()).text);
}

static bool refuses_perf_events(void)
{
	int fd = clock_event__open(sched_getcpu(), NSEC_PER_SEC);

	if (fd >= 0)
		close(fd);
	return fd == -EACCES;
}

struct host host__examine(void)
{
	struct sysfile lockdown = sysfile__read("/sys/kernel/security/lockdown");
	struct sysfile paranoia = sysfile__read("/proc/sys/kernel/perf_event_paranoid");
	struct host host = {
		.has_proc = access("/proc/self/ns/pid", F_OK) == 0,
		.has_btf = access("/sys/kernel/btf/vmlinux", F_OK) == 0,
		.is_locked_down = strstr(lockdown.text, "[confidentiality]"),
		.is_root = geteuid() == 0,
		.in_user_namespace = in_user_namespace(),
		.has_seccomp_filter = prctl(PR_GET_SECCOMP) == SECCOMP_MODE_FILTER,
		.can_administer = has_capability(CAP_SYS_ADMIN),
		.can_load_bpf = has_capability(CAP_BPF),
		.can_monitor = has_capability(CAP_PERFMON),
		.can_trace = has_capability(CAP_SYS_PTRACE),
		.can_open_mappings = has_capability(CAP_CHECKPOINT_RESTORE),
		.has_own_proc = has_own_proc(),
		.perf_paranoia = (int)strtol(paranoia.text, NULL, 10),
	};
	struct utsname names;
	char *rest;

	/*
	 * The first event on a host can take milliseconds to open, so it is tried only if in doubt.
	 */
	if (host.perf_paranoia >= PARANOIA_ADMIN_ONLY && !host.can_administer)
		host.is_too_paranoid = refuses_perf_events();

	uname(&names);
	host.kernel_major = (int)strtol(names.release, &rest, 10);
	host.kernel_minor = *rest ? (int)strtol(rest + 1, NULL, 10) : 0;
	return host;
}

/* Before 6.1, reading user memory from an interrupt could freeze the host. */
static const char *check_kernel(const struct host *host)
{
	if (host->kernel_major > 6 || (host->kernel_major == 6 && host->kernel_minor >= 1))
		return NULL;
	return "this kernel has no maple tree of mappings, so device memory cannot be told apart; use Linux 6.1 or later";
}

static const char *check_proc(const struct host *host)
{
	return host->has_proc ? NULL : "/proc does not show this process; mount proc on /proc";
}

static const char *check_btf(const struct host *host)
{
	if (host->has_btf)
		return NULL;
	return "there is no BTF at /sys/kernel/btf/vmlinux; mount sysfs, or use a kernel built with CONFIG_DEBUG_INFO_BTF";
}

static const char *check_lockdown(const struct host *host)
{
	if (!host->is_locked_down)
		return NULL;
	return "kernel lockdown is at \"confidentiality\", which forbids BPF probes; boot with lockdown=integrity";
}

static const char *check_privileges(const struct host *host)
{
	if (host->in_user_namespace)
		return "capabilities in a user namespace do not allow BPF probes; run on the host, or in a container that shares its user namespace";
	if (host->can_administer)
		return NULL;
	if (!host->can_load_bpf || !host->can_monitor)
		return host->is_root
			       ? "this root user lacks CAP_BPF or CAP_PERFMON; start the container or service with both"
			       : "sampling needs root, or CAP_BPF and CAP_PERFMON; run with sudo";
	if (host->is_too_paranoid)
		return "kernel.perf_event_paranoid is above 2, at which this kernel shuts out CAP_PERFMON; lower it to 2, or add CAP_SYS_ADMIN";
	return NULL;
}

/* The obstacles that no privilege can remove come first. */
const struct host_check host_checks[] = {
	{ "Linux 6.1 or later", check_kernel },
	{ "/proc", check_proc },
	{ "kernel type information (BTF)", check_btf },
	{ "no kernel lockdown", check_lockdown },
	{ "privileges", check_privileges },
};

const size_t host_check_cnt = ARRAY_SIZE(host_checks);

const char *host__obstacle(const struct host *host)
{
	const char *obstacle = NULL;

	for (size_t i = 0; !obstacle && i < host_check_cnt; i++)
		obstacle = host_checks[i].obstacle(host);
	return obstacle;
}

const char *host__obstacle_to_tracing(const struct host *host)
{
	if (!host->can_trace || (!host->can_administer && !host->can_open_mappings))
		return "exact mode needs CAP_SYS_PTRACE and CAP_CHECKPOINT_RESTORE too; add them, or use --sample";
	if (!host->has_own_proc)
		return "exact mode needs the /proc of this PID namespace; mount it, or use --sample";
	return NULL;
}

const char *host__advice(const struct host *host, int err)
{
	if (err == -ENOMEM)
		return "free some memory, or raise the cgroup's limit";
	if (err != -EPERM && err != -EACCES && err != -ENOSYS)
		return "--verbose shows the kernel's reasons";
	if (host->has_seccomp_filter)
		return "a seccomp filter is in force, and must allow bpf and perf_event_open";
	return "the kernel or a security module forbids it; see --verbose and the audit log";
}
