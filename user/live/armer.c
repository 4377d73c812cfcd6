// SPDX-License-Identifier: GPL-2.0
/* Reads the probe's notices on one CPU, and arms or disarms the thread that each is about. */
#include <bpf/libbpf.h>
#include <errno.h>
#include <linux/perf_event.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "armer.h"
#include "user/base/base.h"

/* Room for two of the longest notices. */
#define BUFFER_PAGES 32
#define STACK_SIZE (256 * KIB)

struct armer {
	struct watch_slots *slots;
	struct armer_effort *effort;
	struct watch_planner *planner;
	struct perf_buffer *buffer;
	int stop_fd;
	pthread_t thread;
	bool has_thread;
	struct sample_record notice; /* a copy, since perf does not align its data */
};

struct raw_notice {
	struct perf_event_header header;
	uint32_t size;
	char data[];
};

static enum bpf_perf_event_ret on_notice(void *ctx, int cpu __attribute__((unused)),
					 struct perf_event_header *header)
{
	const struct raw_notice *raw = (const void *)header;
	struct armer *armer = ctx;
	uint32_t tid;

	if (header->type != PERF_RECORD_SAMPLE)
		return LIBBPF_PERF_EVENT_CONT;
	if (raw->size < sizeof(armer->notice.header)) {
		memcpy(&tid, raw->data, sizeof(tid));
		watch_slots__disarm(armer->slots, tid, true);
	} else {
		memcpy(&armer->notice, raw->data, raw->size);
		watch_slots__arm(armer->slots, armer->planner, &armer->notice.header,
				 armer->notice.refs);
	}
	__atomic_fetch_add(&armer->effort->notices, 1, __ATOMIC_RELAXED);
	return LIBBPF_PERF_EVENT_CONT;
}

static void *serve(void *ctx)
{
	struct armer *armer = ctx;
	struct pollfd fds[] = { { armer->stop_fd, POLLIN, 0 },
				{ perf_buffer__buffer_fd(armer->buffer, 0), POLLIN, 0 } };
	uint64_t last_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID);

	/* Whatever else poll() says, this thread must never spin. */
	while (poll(fds, ARRAY_SIZE(fds), -1) > 0 && !fds[0].revents && fds[1].revents == POLLIN) {
		uint64_t cpu_ns;

		if (perf_buffer__consume(armer->buffer))
			break;
		cpu_ns = clock_ns(CLOCK_THREAD_CPUTIME_ID);
		__atomic_fetch_add(&armer->effort->cpu_ns, cpu_ns - last_ns, __ATOMIC_RELAXED);
		last_ns = cpu_ns;
	}
	return NULL;
}

static int start_thread(struct armer *armer, int cpu)
{
	const struct sched_param priority = { sched_get_priority_min(SCHED_FIFO) };
	cpu_set_t cpus[WATCH_MAX_CPUS / CPU_SETSIZE];
	pthread_attr_t attr;
	sigset_t signals;
	int err;

	CPU_ZERO_S(sizeof(cpus), cpus);
	CPU_SET_S(cpu, sizeof(cpus), cpus);
	sigfillset(&signals);
	pthread_attr_init(&attr);
	pthread_attr_setstacksize(&attr, STACK_SIZE);
	pthread_attr_setinheritsched(&attr, PTHREAD_EXPLICIT_SCHED);
	pthread_attr_setschedpolicy(&attr, SCHED_FIFO);
	pthread_attr_setschedparam(&attr, &priority);
	err = pthread_attr_setaffinity_np(&attr, sizeof(cpus), cpus);
	if (!err)
		err = pthread_attr_setsigmask_np(&attr, &signals);
	if (!err)
		err = pthread_create(&armer->thread, &attr, serve, armer);
	pthread_attr_destroy(&attr);
	armer->has_thread = !err;
	return -err;
}

static int start(struct armer *armer, int cpu, int notices_fd)
{
	struct perf_event_attr attr = {
		.size = sizeof(attr),
		.type = PERF_TYPE_SOFTWARE,
		.config = PERF_COUNT_SW_BPF_OUTPUT,
		.sample_type = PERF_SAMPLE_RAW,
		.sample_period = 1,
		.wakeup_events = 1,
	};
	struct perf_buffer_raw_opts opts = {
		.sz = sizeof(opts), .cpu_cnt = 1, .cpus = &cpu, .map_keys = &cpu
	};

	armer->stop_fd = eventfd(0, EFD_CLOEXEC);
	if (armer->stop_fd < 0)
		return -errno;
	armer->planner = watch_planner__new(now_ns());
	if (!armer->planner)
		return -ENOMEM;
	armer->buffer =
		perf_buffer__new_raw(notices_fd, BUFFER_PAGES, &attr, on_notice, armer, &opts);
	if (!armer->buffer)
		return errno == EPERM ? -ENOMEM : -errno; /* the limit on locked memory */
	return start_thread(armer, cpu);
}

int armer__new(int cpu, int notices_fd, struct watch_slots *slots, struct armer_effort *effort,
	       struct armer **out)
{
	struct armer *armer = calloc(1, sizeof(*armer));
	int err;

	if (!armer)
		return -ENOMEM;
	armer->slots = slots;
	armer->effort = effort;
	err = start(armer, cpu, notices_fd);
	if (err) {
		armer__free(armer);
		return err;
	}
	*out = armer;
	return 0;
}

void armer__free(struct armer *armer)
{
	if (!armer)
		return;
	if (armer->has_thread) {
		eventfd_write(armer->stop_fd, 1);
		pthread_join(armer->thread, NULL);
	}
	perf_buffer__free(armer->buffer);
	if (armer->stop_fd >= 0)
		close(armer->stop_fd);
	free(armer->planner);
	free(armer);
}
