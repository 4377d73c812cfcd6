// SPDX-License-Identifier: GPL-2.0
/* The table of the calls that matter, with a function for each that reads its arguments. */
#include <linux/seccomp.h>
#include <sched.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/shm.h>
#include <sys/syscall.h>

#include "calls.h"
#include "code/layout.h"
#include "seccomp.h"
#include "user/base/base.h"
#include "preflight.h"

#define ARCH_SHSTK_ENABLE 0x5001

struct call_rule {
	uint16_t nr;
	bool needs_own_code;
	void (*examine)(const uint64_t *args, pid_t tid, struct call_effect *effect);
};

static struct range pages(uint64_t addr, uint64_t len)
{
	uint64_t end = (addr + len + REGION_PAGE - 1) & -(uint64_t)REGION_PAGE;

	return (struct range){ addr, end < addr ? UINT64_MAX : end };
}

static void examine_range(const uint64_t *args, pid_t tid __attribute__((unused)),
			  struct call_effect *effect)
{
	effect->remapped[0] = pages(args[0], args[1]);
}

static void examine_munmap(const uint64_t *args, pid_t tid, struct call_effect *effect)
{
	examine_range(args, tid, effect);
	effect->unmaps = true;
}

static void examine_exec(const uint64_t *args __attribute__((unused)),
			 pid_t tid __attribute__((unused)), struct call_effect *effect)
{
	effect->unmaps = true;
}

static void examine_mmap(const uint64_t *args, pid_t tid, struct call_effect *effect)
{
	if (args[3] & MAP_FIXED)
		examine_munmap(args, tid, effect);
}

static void examine_mremap(const uint64_t *args, pid_t tid, struct call_effect *effect)
{
	examine_munmap(args, tid, effect);
	if (args[3] & MREMAP_FIXED)
		effect->remapped[1] = pages(args[4], args[2]);
}

/* The arguments do not tell the segment's size. */
static void examine_shmat(const uint64_t *args, pid_t tid __attribute__((unused)),
			  struct call_effect *effect)
{
	if (args[2] & SHM_REMAP)
		effect->remapped[0] = (struct range){ args[1], UINT64_MAX };
}

/* A seccomp filter that the tracer cannot read is one that the kernel will reject. */
static void examine_filter(uint64_t addr, pid_t tid, struct call_effect *effect)
{
	struct sock_filter filter[BPF_MAXINSNS];
	struct sock_fprog program;
	size_t size;

	if (remote__read(tid, addr, &program, sizeof(program)) != sizeof(program) ||
	    program.len > BPF_MAXINSNS)
		return;
	size = program.len * sizeof(filter[0]);
	if (size && remote__read(tid, (uintptr_t)program.filter, filter, size) == size &&
	    !filter_allows_tracing(filter, program.len))
		effect->objection = OBJECTION_SECCOMP;
}

static void examine_seccomp(const uint64_t *args, pid_t tid, struct call_effect *effect)
{
	if ((uint32_t)args[0] == SECCOMP_SET_MODE_FILTER)
		examine_filter(args[2], tid, effect);
	else if ((uint32_t)args[0] == SECCOMP_SET_MODE_STRICT && !(uint32_t)args[1])
		effect->objection = OBJECTION_SECCOMP;
}

static void examine_prctl(const uint64_t *args, pid_t tid, struct call_effect *effect)
{
	if ((int)args[0] == PR_SET_SECCOMP && args[1] == SECCOMP_MODE_FILTER)
		examine_filter(args[2], tid, effect);
	else if ((int)args[0] == PR_SET_SECCOMP)
		effect->objection = OBJECTION_SECCOMP;
	else if ((int)args[0] == PR_SET_SYSCALL_USER_DISPATCH && args[1])
		effect->objection = OBJECTION_DISPATCH;
	else if ((int)args[0] == PR_SET_TSC && args[1] == PR_TSC_SIGSEGV)
		effect->objection = OBJECTION_TSC;
}

static void examine_arch_prctl(const uint64_t *args, pid_t tid __attribute__((unused)),
			       struct call_effect *effect)
{
	if ((int)args[0] == ARCH_SHSTK_ENABLE)
		effect->objection = OBJECTION_SHADOW_STACK;
}

static void examine_ptrace(const uint64_t *args, pid_t tid __attribute__((unused)),
			   struct call_effect *effect)
{
	if (args[0] == PTRACE_TRACEME)
		effect->objection = "it asks for a debugger";
	if (args[0] == PTRACE_ATTACH || args[0] == PTRACE_SEIZE) {
		effect->debugged_tid = (pid_t)args[1];
		effect->needs_own_code = true;
	}
}

/*
 * LeakSanitizer and crash handlers stop their process's threads from a child that they hide from
 * tracers. That child's own calls cannot be seen, so its creation is the last chance to let go.
 */
static void examine_clone(const uint64_t *args, pid_t tid, struct call_effect *effect)
{
	if (args[0] & CLONE_UNTRACED) {
		effect->debugged_tid = tid;
		effect->objection = OBJECTION_OWN_DEBUGGER;
	}
}

/* Its argument is a structure that begins with the flags. */
static void examine_clone3(const uint64_t *args, pid_t tid, struct call_effect *effect)
{
	uint64_t flags = 0;

	remote__read(tid, args[0], &flags, sizeof(flags));
	examine_clone(&flags, tid, effect);
}

static void examine_mlockall(const uint64_t *args, pid_t tid __attribute__((unused)),
			     struct call_effect *effect)
{
	if (args[0] & MCL_CURRENT)
		effect->objection = "it locks all its memory, which would include the tracer's";
}

static const struct call_rule rules[] = {
	{ SYS_rt_sigreturn, true, NULL },
	{ SYS_clone, true, examine_clone },
	{ SYS_clone3, true, examine_clone3 },
	{ SYS_fork, true, NULL },
	{ SYS_vfork, true, NULL },
	{ SYS_execve, true, examine_exec },
	{ SYS_execveat, true, examine_exec },
	{ SYS_rseq, true, NULL },
	{ SYS_arch_prctl, true, examine_arch_prctl },
	{ SYS_mmap, false, examine_mmap },
	{ SYS_munmap, false, examine_munmap },
	{ SYS_mprotect, false, examine_range },
	{ SYS_pkey_mprotect, false, examine_range },
	{ SYS_mremap, false, examine_mremap },
	{ SYS_shmat, false, examine_shmat },
	{ SYS_seccomp, false, examine_seccomp },
	{ SYS_prctl, false, examine_prctl },
	{ SYS_ptrace, false, examine_ptrace },
	{ SYS_mlockall, false, examine_mlockall },
};

void calls__mark(uint8_t *table, bool marks_all)
{
	if (marks_all)
		memset(table, true, REGION_SLOW_CALLS - REGION_CALLS);
	for (size_t i = 0; i < ARRAY_SIZE(rules); i++)
		table[rules[i].nr] = true;
}

struct call_effect call__effect(const struct call *call, pid_t tid)
{
	struct call_effect effect = { 0 };

	for (size_t i = 0; i < ARRAY_SIZE(rules); i++) {
		if (rules[i].nr != (uint16_t)call->nr)
			continue;
		effect.needs_own_code = rules[i].needs_own_code;
		if (rules[i].examine)
			rules[i].examine(call->args, tid, &effect);
	}
	return effect;
}

bool call_effect__remaps(const struct call_effect *effect, struct range range)
{
	for (int i = 0; i < CALL_MAX_RANGES; i++) {
		if (range__overlaps(effect->remapped[i], range))
			return true;
	}
	return false;
}
