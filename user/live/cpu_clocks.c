// SPDX-License-Identifier: GPL-2.0
/* Starts and stops the clock of each CPU, as CPUs come and go. */
#include <bpf/bpf.h>
#include <errno.h>
#include <linux/perf_event.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "bpf/record.h"
#include "cpu_clocks.h"

struct clock {
	struct bpf_link *link; /* owns the descriptor; NULL while the clock is stopped */
	int fd;
	uint64_t elapsed_ns; /* as of the last update */
	bool has_machine; /* a CPU keeps it while offline */
};

struct cpu_clocks {
	struct cpu_clocks_opts opts;
	__u32 bank_cnt;
	bool have_counter;
	struct clock clocks[];
};

struct cpu_clocks *cpu_clocks__new(const struct cpu_clocks_opts *opts)
{
	struct cpu_clocks *clocks =
		calloc(1, sizeof(*clocks) + opts->cpu_cnt * sizeof(struct clock));

	if (clocks)
		clocks->opts = *opts;
	return clocks;
}

static void stop(struct clock *clock)
{
	bpf_link__destroy(clock->link);
	clock->link = NULL;
}

void cpu_clocks__free(struct cpu_clocks *clocks)
{
	for (int cpu = 0; clocks && cpu < clocks->opts.cpu_cnt; cpu++)
		stop(&clocks->clocks[cpu]);
	free(clocks);
}

/* The map of banks keeps it open. */
static int add_bank(struct cpu_clocks *clocks, __u32 machine_cnt)
{
	LIBBPF_OPTS(bpf_map_create_opts, opts, .map_flags = BPF_F_WRONLY | BPF_F_INNER_MAP);
	int fd = bpf_map_create(BPF_MAP_TYPE_ARRAY, "machines", sizeof(__u32),
				clocks->opts.machine_size, machine_cnt, &opts);
	int err;

	if (fd < 0)
		return fd;
	err = bpf_map_update_elem(bpf_map__fd(clocks->opts.machine_banks), &clocks->bank_cnt, &fd,
				  BPF_ANY);
	close(fd);
	if (!err)
		clocks->bank_cnt++;
	return err;
}

/* Those that lack one share a new bank, since adding a bank waits for an RCU grace period. */
static int provide_machines(struct cpu_clocks *clocks, const struct cpu_list *cpus)
{
	struct machine_place place = { .bank = clocks->bank_cnt };
	__u32 lacking_cnt = 0;
	int err;

	for (int cpu = 0; cpu < clocks->opts.cpu_cnt; cpu++)
		lacking_cnt += cpus->has[cpu] && !clocks->clocks[cpu].has_machine;
	if (!lacking_cnt || !clocks->opts.machine_banks)
		return 0;
	err = add_bank(clocks, lacking_cnt);
	if (err)
		return err;

	for (int cpu = 0; cpu < clocks->opts.cpu_cnt; cpu++) {
		if (!cpus->has[cpu] || clocks->clocks[cpu].has_machine)
			continue;
		err = bpf_map_update_elem(bpf_map__fd(clocks->opts.machine_places), &cpu, &place,
					  BPF_ANY);
		if (err)
			return err;
		clocks->clocks[cpu].has_machine = true;
		place.index++;
	}
	return 0;
}

/* Without one, the rate of instructions is only estimated. The map keeps it open. */
static void offer_counter(struct cpu_clocks *clocks, int cpu)
{
	int fd = counter__open(clocks->opts.counter, cpu);

	if (fd < 0)
		return;
	if (!bpf_map_update_elem(bpf_map__fd(clocks->opts.counters), &cpu, &fd, BPF_ANY))
		clocks->have_counter = true;
	close(fd);
}

static int start(struct cpu_clocks *clocks, int cpu)
{
	struct clock *clock = &clocks->clocks[cpu];
	int err;

	/* The CPU may have gone offline just now. */
	clock->fd = clock_event__open(cpu, clocks->opts.period_ns);
	if (clock->fd < 0)
		return clock->fd == -ENODEV ? 0 : clock->fd;
	if (clocks->opts.counters)
		offer_counter(clocks, cpu);
	clock->elapsed_ns = 0;
	clock->link = bpf_program__attach_perf_event(clocks->opts.program, clock->fd);
	if (clock->link)
		return 0;
	err = -errno;
	close(clock->fd);
	return err;
}

/*
 * A live clock counts even while its CPU is idle. The list of online CPUs would not show a death,
 * as a suspend takes CPUs away and brings them back between two looks.
 */
static bool has_died(struct clock *clock)
{
	uint64_t before_ns = clock->elapsed_ns;

	if (read(clock->fd, &clock->elapsed_ns, sizeof(clock->elapsed_ns)) <= 0)
		return true;
	return clock->elapsed_ns == before_ns;
}

int cpu_clocks__update(struct cpu_clocks *clocks, const struct cpu_list *wanted)
{
	struct cpu_list to_start = cpu_list__read("online");
	bool knows_online = cpu_list__cnt(&to_start);
	int err;

	for (int cpu = 0; cpu < clocks->opts.cpu_cnt; cpu++) {
		struct clock *clock = &clocks->clocks[cpu];
		bool should_run = wanted->has[cpu] && (to_start.has[cpu] || !knows_online);

		if (clock->link && (!should_run || has_died(clock)))
			stop(clock);
		to_start.has[cpu] = should_run && !clock->link;
	}

	err = provide_machines(clocks, &to_start);
	for (int cpu = 0; !err && cpu < clocks->opts.cpu_cnt; cpu++) {
		if (to_start.has[cpu])
			err = start(clocks, cpu);
	}
	return err;
}

void cpu_clocks__set_period(struct cpu_clocks *clocks, uint64_t period_ns)
{
	if (period_ns == clocks->opts.period_ns)
		return;
	clocks->opts.period_ns = period_ns;
	for (int cpu = 0; cpu < clocks->opts.cpu_cnt; cpu++) {
		if (clocks->clocks[cpu].link)
			ioctl(clocks->clocks[cpu].fd, PERF_EVENT_IOC_PERIOD, &period_ns);
	}
}

bool cpu_clocks__have_counter(const struct cpu_clocks *clocks)
{
	return clocks->have_counter;
}
