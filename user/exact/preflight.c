// SPDX-License-Identifier: GPL-2.0
/* Finds objections to tracing in /proc, in resource limits and through ptrace. */
#include <errno.h>
#include <fcntl.h>
#include <linux/seccomp.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "shared_region.h"
#include "seccomp.h"
#include "user/base/base.h"
#include "user/base/message.h"
#include "user/base/units.h"
#include "preflight.h"

/* Since Linux 6.4. */
#define GET_SYSCALL_USER_DISPATCH_CONFIG 0x4211
/* The shared region may take no more than one part in so many of the address space that is left. */
#define REGION_SHARE 4

static long long field_of(const struct sysfile *status, const char *name)
{
	long long value = 0;

	sysfile__field(status, name, 10, &value);
	return value;
}

static bool has_shadow_stack(const struct sysfile *status)
{
	const char *line = strstr(status->text, "\nx86_Thread_features:");

	return line && memmem(line, strcspn(line + 1, "\n") + 1, "shstk", strlen("shstk"));
}

const char *objection_to_status(const struct sysfile *status, pid_t tracer)
{
	if (strlen(status->text) >= sizeof(status->text) - 2)
		return "its status in /proc is too long to check";
	if (field_of(status, "TracerPid") && field_of(status, "TracerPid") != tracer)
		return OBJECTION_DEBUGGER;
	if (field_of(status, "Seccomp") == SECCOMP_MODE_STRICT)
		return OBJECTION_SECCOMP;
	return has_shadow_stack(status) ? OBJECTION_SHADOW_STACK : NULL;
}

static const char *objection_to_limit(pid_t tid, const struct sysfile *status)
{
	struct rlimit limit = { RLIM_INFINITY, RLIM_INFINITY };

	prlimit(tid, RLIMIT_AS, NULL, &limit);
	if (limit.rlim_cur >= field_of(status, "VmSize") * KIB + REGION_SHARE * REGION_SIZE)
		return NULL;
	return "its limit on address space leaves too little room for translated code";
}

static bool may_search(const char *dir)
{
	return !faccessat(AT_FDCWD, dir, X_OK, AT_EACCESS) || errno != EACCES;
}

const char *objection_to_process(pid_t pid)
{
	const struct sysfile status = sysfile__read("/proc/%d/status", pid);
	const char *objection = objection_to_status(&status, 0);

	if (!objection && !may_search(label("/proc/%d/map_files", pid).text))
		return "it is another user's, and sharing memory with it takes CAP_DAC_READ_SEARCH";
	return objection ? objection : objection_to_limit(pid, &status);
}

const char *objection_to_thread(pid_t tid, long long proven_filter_cnt)
{
	const struct sysfile status = sysfile__read("/proc/%d/status", tid);
	const char *objection = objection_to_status(&status, getpid());
	uint64_t dispatch[4] = { 0 }; /* the first is its mode */
	int verdict = 1;

	if (objection)
		return objection;
	ptrace(GET_SYSCALL_USER_DISPATCH_CONFIG, tid, sizeof(dispatch), dispatch);
	if (dispatch[0])
		return OBJECTION_DISPATCH;
	if (field_of(&status, "Seccomp_filters") > proven_filter_cnt)
		verdict = filters_allow_tracing(tid);
	if (verdict < 0)
		return "it has a seccomp filter, which misscurve can read only with CAP_SYS_ADMIN and no filter of its own";
	return verdict ? objection_to_limit(tid, &status) : OBJECTION_SECCOMP;
}

void say_refusal(pid_t pid, bool is_under_way, const char *objection)
{
	bool can_be_sampled = strcmp(objection, OBJECTION_32_BIT) != 0;

	message("cannot trace %d (%s)%s: %s%s", pid, sysfile__read("/proc/%d/comm", pid).text,
		is_under_way ? " any further" : "", objection,
		can_be_sampled ? "; use sampled mode (--sample), which leaves it untouched" : "");
}
