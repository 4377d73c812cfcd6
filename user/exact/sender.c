// SPDX-License-Identifier: GPL-2.0
/* Runs the BPF program that copies a log into the ring, and waits while the ring is full. */
#include <bpf/bpf.h>
#include <errno.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include "sender.h"
#include "user/base/base.h"

#define RETRY_NS (200 * NSEC_PER_USEC)

static int run_probe(const struct sender *sender, const struct sample_header *header,
		     const struct sample_ref *refs)
{
	const uint64_t args[] = { (uintptr_t)header, (uintptr_t)refs };
	struct bpf_test_run_opts opts = { .sz = sizeof(opts),
					  .ctx_in = args,
					  .ctx_size_in = sizeof(args) };
	int err = bpf_prog_test_run_opts(sender->program_fd, &opts);

	return err ? err : (int)opts.retval;
}

/* The probe cannot take a page fault, so this takes it. */
static void touch(const struct sample_ref *refs, size_t cnt)
{
	for (size_t i = 0; i < cnt; i++)
		(void)*(const volatile __u64 *)&refs[i].addr;
}

static int send_chunk(const struct sender *sender, const struct sample_header *header,
		      const struct sample_ref *refs)
{
	const struct timespec pause = to_timespec(RETRY_NS);
	struct pollfd hang_up = { .fd = sender->profiler_fd };
	uint64_t start_ns = 0;

	for (;;) {
		int outcome = run_probe(sender, header, refs);

		if (outcome <= SEND_DONE)
			return outcome;
		start_ns = start_ns ? start_ns : now_ns();
		if (outcome == SEND_FAULT)
			touch(refs, header->ref_cnt);
		else if (ppoll(&hang_up, 1, &pause, NULL) > 0)
			return -EPIPE;
		if (sender->timeout_ns && now_ns() - start_ns > sender->timeout_ns)
			return -ETIMEDOUT;
	}
}

/* The first log starts them, and this one belongs to no process. */
void sender__start_ticks(struct sender *sender)
{
	sender->err = send_chunk(sender, &(struct sample_header){ 0 }, NULL);
}

void sender__send(struct sender *sender, const struct sample_header *last,
		  const struct sample_ref *refs, size_t cnt)
{
	struct sample_header header = { .pid = last->pid, .tid = last->tid };

	for (; !sender->err && cnt > SAMPLE_MAX_REFS;
	     refs += SAMPLE_MAX_REFS, cnt -= SAMPLE_MAX_REFS) {
		header.ref_cnt = SAMPLE_MAX_REFS;
		sender->err = send_chunk(sender, &header, refs);
	}
	header = *last;
	header.ref_cnt = cnt;
	if (!sender->err && (cnt || header.end))
		sender->err = send_chunk(sender, &header, refs);
}

void sender__sync(struct sender *sender, pid_t pid)
{
	const struct timespec wait_timeout = to_timespec(sender->timeout_ns);
	struct pollfd answer = { .fd = sender->profiler_fd, .events = POLLIN };
	const struct notice notice = { .held_pid = pid };
	char byte;

	if (sender->err || send(answer.fd, &notice, sizeof(notice), MSG_NOSIGNAL) < 0)
		return;
	if (TEMP_FAILURE_RETRY(ppoll(&answer, 1, sender->timeout_ns ? &wait_timeout : NULL, NULL)))
		recv(answer.fd, &byte, 1, 0);
	else
		sender->err = -ETIMEDOUT;
}
