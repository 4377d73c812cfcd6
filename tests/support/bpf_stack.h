/* SPDX-License-Identifier: GPL-2.0 */
/* Works out from a BPF object file how much stack the verifier of Linux 6.1 charges it. */
#ifndef TESTS_BPF_STACK_H
#define TESTS_BPF_STACK_H

/* The verifier's limits for one chain of calls. */
#define BPF_STACK_BYTES 512
#define BPF_STACK_FRAMES 8
/* What the probe may use: a fifth stays free for other compilers, and for new code. */
#define BPF_STACK_ALLOWANCE (BPF_STACK_BYTES * 4 / 5)

struct bpf_stack {
	int bytes; /* of the chain that takes the most */
	int frames; /* of the longest chain, which may be another */
	char chain[512]; /* the former, as "caller:bytes callee:bytes ..." */
};

/* Aborts if @path cannot be read, or has no function named @program. */
struct bpf_stack bpf_stack__of(const char *path, const char *program);

#endif
