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
#define PROGRESS_CHECK_MS 50

/* Zeroed, it is at the start of a wait. */
struct last_progress {
	uint64_t cpu_ns;
	uint64_t time_ns;
};

static bool has_timed_out(const struct sender *sender, struct last_progress *last)
{
	uint64_t cpu_ns = clock_ns(sender->profiler_clock);

	if (!last->time_ns || cpu_ns != last->cpu_ns)
		*last = (struct last_progress){ cpu_ns, now_ns() };
	return now_ns() > deadline_after(last->time_ns, sender->timeout_ns);
}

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
	struct last_progress last = { 0 };

	for (;;) {
		int outcome = run_probe(sender, header, refs);

		if (outcome <= SEND_DONE)
			return outcome;
		if (outcome == SEND_FAULT)
			touch(refs, header->ref_cnt);
		else if (ppoll(&hang_up, 1, &pause, NULL) > 0)
			return -EPIPE;
		if (has_timed_out(sender, &last))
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

/* A chunk may go to the cache of another core than the one before, so it relies on none. */
void sender__send_filtered(struct sender *sender, const struct sample_header *header,
			   struct prefilter *filter, const uint64_t *refs, size_t cnt)
{
	static uint64_t room[SAMPLE_MAX_REFS * sizeof(struct sample_ref) / sizeof(uint64_t)];
	struct sample_header filtered = *header;

	_Static_assert(PIECE_ALIGN % sizeof(struct sample_ref) == 0, "sizes must be whole units");
	filtered.end = CHUNK_OF_PIECES;
	prefilter__empty(filter);
	while (cnt) {
		size_t size = 0;

		while (cnt && size + PIECE_MAX_SIZE <= sizeof(room)) {
			struct filtered_piece *piece = (void *)&room[size / sizeof(*room)];
			size_t taken = prefilter__take_short(filter, refs, cnt, piece);

			size += filtered_piece__size(piece);
			refs += taken;
			cnt -= taken;
		}
		sender__send(sender, &filtered, (const void *)room,
			     size / sizeof(struct sample_ref));
	}
}

void sender__sync(struct sender *sender, pid_t pid)
{
	struct pollfd answer = { .fd = sender->profiler_fd, .events = POLLIN };
	const struct notice notice = { .held_pid = pid };
	struct last_progress last = { 0 };
	char byte;

	if (sender->err || send(answer.fd, &notice, sizeof(notice), MSG_NOSIGNAL) < 0)
		return;
	while (poll(&answer, 1, PROGRESS_CHECK_MS) <= 0) {
		if (has_timed_out(sender, &last)) {
			sender->err = -ETIMEDOUT;
			return;
		}
	}
	recv(answer.fd, &byte, 1, 0);
}
