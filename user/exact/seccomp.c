// SPDX-License-Identifier: GPL-2.0
/* Interprets seccomp filters, to learn what they would do to a call without making it. */
#include <errno.h>
#include <linux/audit.h>
#include <linux/futex.h>
#include <linux/seccomp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "shared_region.h"
#include "seccomp.h"
#include "user/base/base.h"
#include "user/base/sysfile.h"

/* Stands for an argument that cannot be foretold. No real argument comes near it. */
#define UNKNOWN (1ULL << 62)
#define CALL_CNT (REGION_STEP_CNT + ARRAY_SIZE(other_calls))

/* The calls of the runtime, and the one with which the kernel restarts a sleep after a stop. */
static const struct call other_calls[] = {
	{ SYS_futex, { UNKNOWN, FUTEX_WAKE, 1, UNKNOWN, UNKNOWN, UNKNOWN } },
	{ SYS_futex, { UNKNOWN, FUTEX_WAIT, UNKNOWN, UNKNOWN, UNKNOWN, UNKNOWN } },
	{ SYS_restart_syscall, { UNKNOWN, UNKNOWN, UNKNOWN, UNKNOWN, UNKNOWN, UNKNOWN } },
};

/* Classic BPF, as far as seccomp allows it. */
struct filter_machine {
	uint32_t acc;
	uint32_t index;
	uint32_t memory[BPF_MEMWORDS];
};

static bool load_data(const struct call *call, uint32_t offset, uint32_t *out)
{
	struct seccomp_data data = { .nr = (int)call->nr, .arch = AUDIT_ARCH_X86_64 };
	size_t arg = (offset - offsetof(struct seccomp_data, args)) / sizeof(data.args[0]);

	if (offset > sizeof(data) - sizeof(*out) ||
	    (arg < CALL_ARG_CNT && call->args[arg] - UNKNOWN < REGION_SIZE))
		return false;
	memcpy(data.args, call->args, sizeof(data.args));
	memcpy(out, (char *)&data + offset, sizeof(*out));
	return true;
}

static bool load(const struct filter_machine *machine, const struct call *call,
		 const struct sock_filter *insn, uint32_t *out)
{
	if (BPF_MODE(insn->code) == BPF_ABS)
		return load_data(call, insn->k, out);
	if (BPF_MODE(insn->code) == BPF_MEM)
		*out = machine->memory[insn->k % BPF_MEMWORDS];
	else if (BPF_MODE(insn->code) == BPF_LEN)
		*out = sizeof(struct seccomp_data);
	else
		*out = insn->k;
	return true;
}

static bool compute(unsigned int op, uint32_t *acc, uint32_t operand)
{
	const uint32_t results[] = {
		[BPF_ADD >> 4] = *acc + operand,
		[BPF_SUB >> 4] = *acc - operand,
		[BPF_MUL >> 4] = *acc * operand,
		[BPF_DIV >> 4] = operand ? *acc / operand : 0,
		[BPF_OR >> 4] = *acc | operand,
		[BPF_AND >> 4] = *acc & operand,
		[BPF_LSH >> 4] = *acc << operand % 32,
		[BPF_RSH >> 4] = *acc >> operand % 32,
		[BPF_NEG >> 4] = -*acc,
		[BPF_XOR >> 4] = *acc ^ operand,
	};

	if (op >> 4 >= ARRAY_SIZE(results) || op == BPF_MOD || (op == BPF_DIV && !operand))
		return false;
	*acc = results[op >> 4];
	return true;
}

static uint32_t jump_distance(const struct sock_filter *insn, uint32_t acc, uint32_t operand)
{
	switch (BPF_OP(insn->code)) {
	case BPF_JA:
		return insn->k;
	case BPF_JEQ:
		return acc == operand ? insn->jt : insn->jf;
	case BPF_JGT:
		return acc > operand ? insn->jt : insn->jf;
	case BPF_JGE:
		return acc >= operand ? insn->jt : insn->jf;
	default:
		return acc & operand ? insn->jt : insn->jf;
	}
}

static bool allows(const struct sock_filter *filter, size_t len, const struct call *call)
{
	struct filter_machine machine = { 0 };
	bool is_known = true;

	for (size_t at = 0; is_known && at < len; at++) {
		const struct sock_filter *insn = &filter[at];
		uint32_t operand = BPF_SRC(insn->code) == BPF_X ? machine.index : insn->k;
		unsigned int kind = BPF_CLASS(insn->code);

		if (kind == BPF_RET) {
			operand = BPF_RVAL(insn->code) == BPF_A ? machine.acc : insn->k;
			operand &= SECCOMP_RET_ACTION_FULL;
			return operand == SECCOMP_RET_ALLOW || operand == SECCOMP_RET_LOG;
		}
		if (kind == BPF_LD || kind == BPF_LDX)
			is_known = load(&machine, call, insn,
					kind == BPF_LD ? &machine.acc : &machine.index);
		else if (kind == BPF_ST || kind == BPF_STX)
			machine.memory[insn->k % BPF_MEMWORDS] =
				kind == BPF_ST ? machine.acc : machine.index;
		else if (kind == BPF_ALU)
			is_known = compute(BPF_OP(insn->code), &machine.acc, operand);
		else if (kind == BPF_JMP)
			at += jump_distance(insn, machine.acc, operand);
		else if (BPF_MISCOP(insn->code) == BPF_TAX)
			machine.index = machine.acc;
		else
			machine.acc = machine.index;
	}
	return false;
}

bool filter_allows_tracing(const struct sock_filter *filter, size_t len)
{
	/*
	 * A filter that looks at the address of a call could reject the target's own translated
	 * calls.
	 */
	for (size_t at = 0; at < len; at++) {
		if (filter[at].code == (BPF_LD | BPF_W | BPF_ABS) &&
		    filter[at].k - offsetof(struct seccomp_data, instruction_pointer) <
			    sizeof(uint64_t))
			return false;
	}
	for (size_t i = 0; i < CALL_CNT; i++) {
		const struct call call = i < REGION_STEP_CNT ? region_step__call(i, UNKNOWN)
							     : other_calls[i - REGION_STEP_CNT];

		if (!allows(filter, len, &call))
			return false;
	}
	return true;
}

/* Tries @call on each filter or, with NULL, all that tracing adds. */
static int try_filters(pid_t tid, const struct call *call)
{
	struct sock_filter filter[BPF_MAXINSNS];

	for (unsigned long index = 0;; index++) {
		long len = ptrace(PTRACE_SECCOMP_GET_FILTER, tid, index, filter);

		if (len < 0)
			return errno == ENOENT ? 1 : -errno;
		if (call ? !allows(filter, len, call) : !filter_allows_tracing(filter, len))
			return 0;
	}
}

int filters_allow_tracing(pid_t tid)
{
	return try_filters(tid, NULL);
}

bool filters_allow_call(pid_t tid, const struct call *call, long long proven_filter_cnt)
{
	const struct sysfile status = sysfile__read("/proc/%d/status", tid);
	long long cnt = 0;

	sysfile__field(&status, "Seccomp_filters", 10, &cnt);
	return cnt <= proven_filter_cnt || try_filters(tid, call) > 0;
}

static bool try_calls(void)
{
	uint32_t word = 0;
	uint64_t addr = 0;

	for (enum region_step step = 0; step < REGION_STEP_CNT; step++) {
		const struct call call = region_step__call(step, addr);
		const uint64_t *args = call.args;
		long result =
			syscall(call.nr, args[0], args[1], args[2], args[3], args[4], args[5]);

		if (result < 0)
			return false;
		addr = addr ? addr : (uint64_t)result;
	}
	return syscall(SYS_futex, &word, FUTEX_WAKE, 1) == 0 &&
	       syscall(SYS_futex, &word, FUTEX_WAIT, 1, NULL) && errno == EAGAIN &&
	       syscall(SYS_restart_syscall) && errno == EINTR;
}

bool own_filters_allow_tracing(void)
{
	pid_t pid = fork();
	int status = -1;

	if (!pid)
		_exit(try_calls() ? EXIT_SUCCESS : EXIT_FAILURE);
	return pid > 0 && TEMP_FAILURE_RETRY(waitpid(pid, &status, 0)) == pid && !status;
}
