// SPDX-License-Identifier: GPL-2.0
#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <dlfcn.h>
#include <errno.h>
#include <linux/perf_event.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "bpf/x86/opcodes.h"
#include "clock_event.h"
#include "host.h"
#include "sampler.h"
#include "user/base/base.h"
#include "user/base/message.h"

#include <sampler.skel.h>

#define MIN_RING_SIZE (2 * MIB)
#define MAX_RING_SIZE (8 * MIB)
#define RING_SIZE_PER_CPU (512 * KIB)
#define EXACT_RING_SIZE (8 * MIB)
/* A burst is too short to wait for the engines. */
#define BURST_RING_SIZE (32 * MIB)

struct clock {
	struct bpf_link *link; /* owns the descriptor; NULL for a CPU that is offline */
	int fd;
};

struct sampler {
	struct sampler_opts opts;
	struct sampler_bpf *bpf;
	struct ring_buffer *ring;
	struct clock *clocks;
	int cpu_cnt;
	struct pacer pacer;
	uint64_t last_id;
	uint64_t drain_until_ns;
	__u32 pids[MAX_TARGETS];
	struct target targets[MAX_TARGETS];
};

static int print_all(enum libbpf_print_level level, const char *format, va_list args)
{
	return level == LIBBPF_DEBUG ? 0 : vfprintf(stderr, format, args);
}

void sampler__set_verbose(bool verbose)
{
	libbpf_set_print(verbose ? print_all : NULL);
}

static int on_record(void *ctx, void *data, size_t size)
{
	const struct sample_header *header = data;
	struct sampler *sampler = ctx;
	int err;

	if (size == sizeof(struct burst_wish)) {
		sampler->opts.on_wish(sampler->opts.ctx, data);
		return 0;
	}
	err = sampler->opts.on_sample(sampler->opts.ctx, header, (const void *)(header + 1));

	/* Else a ring that fills as fast as it drains would hold the caller for ever. */
	return !err && header->time_ns > sampler->drain_until_ns ? -EAGAIN : err;
}

static __u32 ring_size(enum mode mode, int cpu_cnt)
{
	__u32 size = MIN_RING_SIZE;

	if (mode__has_tracer(mode))
		return mode == MODE_BURST ? BURST_RING_SIZE : EXACT_RING_SIZE;
	while (size < MAX_RING_SIZE && size < cpu_cnt * RING_SIZE_PER_CPU)
		size *= 2;
	return size;
}

/* Every 64-bit process has the same vDSO as this one. */
static void find_clock_calls(__u64 *offsets)
{
	static const char *const names[CLOCK_CALL_CNT] = { "__vdso_clock_gettime",
							   "__vdso_gettimeofday", "__vdso_time" };
	void *vdso = dlopen("linux-vdso.so.1", RTLD_LAZY | RTLD_NOLOAD);

	for (int call = 0; vdso && call < CLOCK_CALL_CNT; call++) {
		const void *entry = dlsym(vdso, names[call]);

		offsets[call] = entry ? (uintptr_t)entry - getauxval(AT_SYSINFO_EHDR) : 0;
	}
}

static int load(struct sampler *sampler)
{
	bool has_tracer = mode__has_tracer(sampler->opts.mode);
	struct sampler_bpf *bpf;
	struct stat namespace;
	int err;

	sampler->cpu_cnt = libbpf_num_possible_cpus();
	if (sampler->cpu_cnt < 0)
		return sampler->cpu_cnt;
	if (stat("/proc/self/ns/pid", &namespace))
		return -errno;
	bpf = sampler->bpf = sampler_bpf__open();
	if (!bpf)
		return -errno;

	bpf->rodata->targ_pid_ns = namespace.st_ino;
	bpf->rodata->targ_notes_sightings = sampler->opts.notes_sightings;
	find_clock_calls(bpf->rodata->clock_call_offsets);
	bpf->bss->real_time_offset_ns = clock_ns(CLOCK_REALTIME) - now_ns();
	bpf_map__set_max_entries(bpf->maps.ring, ring_size(sampler->opts.mode, sampler->cpu_cnt));
	bpf_map__set_max_entries(bpf->maps.machines, has_tracer ? 1 : sampler->cpu_cnt);
	bpf_program__set_autoload(bpf->progs.on_tick, !has_tracer);
	bpf_program__set_autoload(bpf->progs.on_traced_tick, has_tracer);
	bpf_program__set_autoload(bpf->progs.send_log, has_tracer);
	bpf_program__set_autoload(bpf->progs.on_fork, sampler->opts.follow_children);
	err = x86_opcodes__build(&bpf->bss->x86_opcodes);
	if (!err)
		err = sampler_bpf__load(bpf);
	if (!err)
		err = sampler_bpf__attach(bpf);
	if (err)
		return err;

	sampler->ring = ring_buffer__new(bpf_map__fd(bpf->maps.ring), on_record, sampler, NULL);
	return sampler->ring ? 0 : -errno;
}

/* Without one, the rate of instructions is only estimated. The map keeps it open. */
static void offer_counter(const struct sampler *sampler, int cpu)
{
	int fd = counter__open(sampler->opts.counter, cpu);

	if (fd < 0)
		return;
	bpf_map_update_elem(bpf_map__fd(sampler->bpf->maps.instruction_counters), &cpu, &fd,
			    BPF_ANY);
	close(fd);
}

static int start_clock(struct sampler *sampler, int cpu)
{
	const struct bpf_program *program = mode__has_tracer(sampler->opts.mode)
						    ? sampler->bpf->progs.on_traced_tick
						    : sampler->bpf->progs.on_tick;
	struct clock *clock = &sampler->clocks[cpu];
	int err;

	clock->fd = clock_event__open(cpu, sampler->pacer.pace.period_ns);
	if (clock->fd < 0)
		return clock->fd == -ENODEV ? 0 : clock->fd;
	if (!mode__has_tracer(sampler->opts.mode))
		offer_counter(sampler, cpu);
	clock->link = bpf_program__attach_perf_event(program, clock->fd);
	if (clock->link)
		return 0;
	err = -errno;
	close(clock->fd);
	return err;
}

/* A clock on each CPU finds every thread of a target, whenever it was born. */
static int start_clocks(struct sampler *sampler)
{
	const struct sampler_opts *opts = &sampler->opts;
	uint64_t tick_ns = 0;
	struct rlimit files;
	int err = opts->mode == MODE_EXACT ? 0 : clock_event__cost(&tick_ns);

	if (err)
		return err;
	if (mode__has_tracer(opts->mode))
		pacer__init_steady(&sampler->pacer,
				   opts->mode == MODE_BURST ? opts->budget.overhead : 0, tick_ns);
	else
		pacer__init(&sampler->pacer, &opts->budget, tick_ns);
	sampler->bpf->bss->pace = sampler->pacer.pace;

	/* Each CPU takes two descriptors. */
	getrlimit(RLIMIT_NOFILE, &files);
	files.rlim_cur = files.rlim_max;
	setrlimit(RLIMIT_NOFILE, &files);

	sampler->clocks = calloc(sampler->cpu_cnt, sizeof(*sampler->clocks));
	if (!sampler->clocks)
		return -ENOMEM;
	for (int cpu = 0; !err && cpu < sampler->cpu_cnt; cpu++)
		err = start_clock(sampler, cpu);
	return err;
}

int sampler__new(const struct sampler_opts *opts, struct sampler **out)
{
	const struct host host = host__examine();
	const char *obstacle = host__obstacle(&host), *step = "load the probe";
	struct sampler *sampler;
	int err;

	if (obstacle)
		return fail(-EPERM, "%s", obstacle);
	sampler = calloc(1, sizeof(*sampler));
	if (!sampler)
		return fail(-ENOMEM, "out of memory");

	sampler->opts = *opts;
	err = load(sampler);
	if (!err) {
		step = "open a cpu-clock perf event";
		err = start_clocks(sampler);
	}
	if (err) {
		sampler__free(sampler);
		return fail(err, "cannot %s: %s; %s", step, strerror(-err),
			    host__advice(&host, err));
	}
	*out = sampler;
	return 0;
}

void sampler__stop(struct sampler *sampler)
{
	for (int cpu = 0; sampler->clocks && cpu < sampler->cpu_cnt; cpu++) {
		bpf_link__destroy(sampler->clocks[cpu].link);
		sampler->clocks[cpu].link = NULL;
	}
}

void sampler__free(struct sampler *sampler)
{
	if (!sampler)
		return;
	sampler__stop(sampler);
	ring_buffer__free(sampler->ring);
	sampler_bpf__destroy(sampler->bpf);
	free(sampler->clocks);
	free(sampler);
}

static int targets_fd(const struct sampler *sampler)
{
	return bpf_map__fd(sampler->bpf->maps.targets);
}

int sampler__add(struct sampler *sampler, const struct process *process, uint64_t *id)
{
	struct target target = { .id = ++sampler->last_id };

	memcpy(target.comm, process->comm, sizeof(target.comm));
	*id = target.id;
	return bpf_map_update_elem(targets_fd(sampler), &process->pid, &target, BPF_NOEXIST);
}

void sampler__remove(struct sampler *sampler, pid_t pid)
{
	bpf_map_delete_elem(targets_fd(sampler), &pid);
}

bool sampler__is_current(const struct sampler *sampler, const struct sample_header *run)
{
	struct target target;

	return !bpf_map_lookup_elem(targets_fd(sampler), &run->pid, &target) && !target.exited &&
	       target.id == run->target_id && target.exec_cnt == run->exec_cnt;
}

int sampler__census(struct sampler *sampler, struct census *out)
{
	__u32 cnt = MAX_TARGETS, position;
	int err = bpf_map_lookup_batch(targets_fd(sampler), NULL, &position, sampler->pids,
				       sampler->targets, &cnt, NULL);

	/* The end of the map is reported as an error. */
	if (err && err != -ENOENT)
		return err;
	*out = (struct census){ sampler->pids, sampler->targets, cnt };
	return 0;
}

int sampler__take_sightings(struct sampler *sampler, int (*visit)(void *ctx, pid_t pid), void *ctx)
{
	__u32 pids[MAX_SIGHTINGS], unused[MAX_SIGHTINGS], cnt = MAX_SIGHTINGS, position;
	int err = bpf_map_lookup_and_delete_batch(bpf_map__fd(sampler->bpf->maps.sightings), NULL,
						  &position, pids, unused, &cnt, NULL);

	if (err && err != -ENOENT)
		return fail(err, "cannot read which processes are busy: %s", strerror(-err));
	err = 0;
	for (__u32 i = 0; !err && i < cnt; i++)
		err = visit(ctx, (pid_t)pids[i]);
	return err;
}

uint64_t sampler__unfollowed_children(const struct sampler *sampler)
{
	return sampler->bpf->bss->unfollowed_children;
}

int sampler__log_program_fd(const struct sampler *sampler)
{
	return bpf_program__fd(sampler->bpf->progs.send_log);
}

void sampler__wait(struct sampler *sampler, int other_fd, uint64_t timeout_ns)
{
	struct pollfd wake_ups[] = { { ring_buffer__epoll_fd(sampler->ring), POLLIN, 0 },
				     { other_fd, POLLIN, 0 } };
	const struct timespec timeout = to_timespec(timeout_ns);

	ppoll(wake_ups, ARRAY_SIZE(wake_ups), &timeout, NULL);
}

int sampler__drain(struct sampler *sampler)
{
	int result;

	sampler->drain_until_ns = now_ns();
	result = ring_buffer__consume(sampler->ring);
	return result >= 0 || result == -EAGAIN ? 0 : result;
}

struct pacer *sampler__pacer(struct sampler *sampler)
{
	return &sampler->pacer;
}

void sampler__adjust(struct sampler *sampler)
{
	const struct pace *pace = &sampler->pacer.pace;
	__u64 old_period_ns = pace->period_ns;

	if (!pacer__revise(&sampler->pacer))
		return;
	sampler->bpf->bss->pace = *pace;
	for (int cpu = 0; pace->period_ns != old_period_ns && cpu < sampler->cpu_cnt; cpu++) {
		if (sampler->clocks[cpu].link)
			ioctl(sampler->clocks[cpu].fd, PERF_EVENT_IOC_PERIOD, &pace->period_ns);
	}
}
