// SPDX-License-Identifier: GPL-2.0
#include "monitor_options.h"
#include "live_options.h"
#include "option_values.h"
#include "user/base/message.h"
#include "user/live/sampler.h"
#include "user/daemon/window.h"

#define DEFAULT_OVERHEAD 0.01
#define DEFAULT_MEMORY (80 * MIB)
#define DEFAULT_PROCESSES 256
#define MAX_PROCESSES 4096
/* For the curve of one process. Each cache that the user names adds as much. */
#define ENGINE_BYTES (2 * MIB)

enum {
	OPT_VERBOSE = 'v',
	OPT_ALL = 0x700,
	OPT_PID,
	OPT_COMM,
	OPT_CGROUP,
	OPT_OVERHEAD,
	OPT_MAX_PAUSE,
	OPT_WINDOW,
	OPT_INTERVAL,
	OPT_DURATION,
	OPT_MEMORY,
	OPT_MAX_PROCESSES,
	OPT_END,
};

static const struct argp_option options[] = {
	{ NULL, 0, NULL, 0, "Processes (each can be repeated):", 1 },
	{ "all", OPT_ALL, NULL, 0, "Every process in this PID namespace", 0 },
	{ "pid", OPT_PID, "PID", 0, "This process", 0 },
	{ "comm", OPT_COMM, "NAME", 0, "Those of this name, now and later", 0 },
	{ "cgroup", OPT_CGROUP, "PATH", 0, "Those in this cgroup or below it", 0 },
	{ NULL, 0, NULL, 0, "Collection:", 3 },
	{ "overhead", OPT_OVERHEAD, "PERCENT", 0, "Share of each process's CPU time to spend [1%]",
	  0 },
	{ "max-pause", OPT_MAX_PAUSE, "TIME", 0, "Longest that a sample may hold a thread [250us]",
	  0 },
	{ "window", OPT_WINDOW, "TIME", 0, "What a curve covers [1m]", 0 },
	{ "interval", OPT_INTERVAL, "TIME", 0, "Bring the curves up to date this often [1s]", 0 },
	{ "duration", OPT_DURATION, "TIME", 0, "Stop after TIME", 0 },
	{ "memory", OPT_MEMORY, "SIZE", 0, "Cap on the memory of all engines [80M]", 0 },
	{ "max-processes", OPT_MAX_PROCESSES, "N", 0, "The most to follow at once [256]", 0 },
	{ "verbose", OPT_VERBOSE, NULL, 0, "Show libbpf's and the verifier's messages", 0 },
	{ 0 },
};

static error_t choose(struct selector *selector, int key, char *arg)
{
	if (selector->pid_cnt + selector->comm_cnt + selector->cgroup_cnt == MAX_CHOICES)
		return fail(EINVAL, "that is more than %d of --pid, --comm and --cgroup; try --all",
			    MAX_CHOICES);
	if (key == OPT_PID)
		return take_pid(arg, &selector->pids[selector->pid_cnt++]);
	if (key == OPT_COMM && *arg)
		selector->comms[selector->comm_cnt++] = arg;
	else if (key == OPT_COMM)
		return fail(EINVAL, "--comm needs a name, as ps shows it");
	else if (*arg == '/')
		selector->cgroups[selector->cgroup_cnt++] = cgroup__normalise(arg);
	else
		return fail(EINVAL, "--cgroup %.64s: give the whole path, as in /system.slice",
			    arg);
	return 0;
}

static error_t parse_option(int key, char *arg, struct argp_state *state)
{
	struct monitor_options *opts = state->input;
	struct monitor_opts *monitor = &opts->monitor;

	opts->was_given_any |=
		key >= OPT_ALL && key < OPT_END && key != OPT_DURATION && key != OPT_INTERVAL;
	opts->has_choice |= key >= OPT_ALL && key <= OPT_CGROUP;
	switch (key) {
	case ARGP_KEY_INIT:
		monitor->budget = DEFAULT_BUDGET;
		monitor->budget.overhead = DEFAULT_OVERHEAD;
		monitor->interval_ns = DEFAULT_INTERVAL_NS;
		monitor->window_ns = 60 * NSEC_PER_SEC;
		monitor->memory_bytes = DEFAULT_MEMORY;
		monitor->max_processes = DEFAULT_PROCESSES;
		return 0;
	case OPT_ALL:
		monitor->selector.takes_all = true;
		return 0;
	case OPT_PID:
	case OPT_COMM:
	case OPT_CGROUP:
		return choose(&monitor->selector, key, arg);
	case OPT_OVERHEAD:
		return take_overhead(arg, &monitor->budget.overhead);
	case OPT_MAX_PAUSE:
		return take_max_pause(arg, &monitor->budget.max_pause_ns);
	case OPT_WINDOW:
		return take_time("window", arg, "500ms", "1d", &monitor->window_ns);
	case OPT_INTERVAL:
		return take_time("interval", arg, "10ms", "1h", &monitor->interval_ns);
	case OPT_DURATION:
		return take_time("duration", arg, "1ms", "3650d", &opts->duration_ns);
	case OPT_MEMORY:
		return take_bytes("memory", arg, "1M", "1024G", &monitor->memory_bytes);
	case OPT_MAX_PROCESSES:
		if (parse_count(arg, &monitor->max_processes) || !monitor->max_processes ||
		    monitor->max_processes > MAX_PROCESSES)
			return fail(EINVAL, "--max-processes %.64s: give a number from 1 to %d",
				    arg, MAX_PROCESSES);
		return 0;
	case OPT_VERBOSE:
		sampler__set_verbose(true);
		return 0;
	default:
		return ARGP_ERR_UNKNOWN;
	}
}

const struct argp monitor_argp = { .options = options, .parser = parse_option };

/*
 * Every cache is a series for every process, so there are few, and no grid unless it is asked for.
 */
static int finish_caches(struct cache_options *caches, size_t *named_cnt)
{
	struct cache_list *list = &caches->list;
	struct grid *grid = &caches->grid;
	bool has_sizes = grid->sizes.cnt || grid->sets.cnt;
	bool has_grid = has_sizes || grid->ways.cnt || grid->lines.cnt || grid->has_policy;
	bool is_default = !has_grid && !list->cnt;
	int err;

	list->machine = machine__examine(MACHINE_SYSFS_DIR);
	list->needs_curve = true;
	grid->has_policy |= has_grid || is_default;
	for (size_t i = 0; grid->has_policy && !has_sizes && i < CURVE_CNT; i += CURVE_STEPS)
		grid->sizes.values[grid->sizes.cnt++] = curve_size(i);
	err = cache_list__finish(list, grid);
	if (!err && list->cnt > WINDOW_MAX_CACHES)
		return fail(
			-EINVAL,
			"that is %zu caches, and each is a series for every process; ask for %d at most",
			list->cnt, WINDOW_MAX_CACHES);
	*named_cnt = is_default ? 0 : list->cnt;
	return err;
}

int monitor_options__finish(struct monitor_options *opts)
{
	struct monitor_opts *monitor = &opts->monitor;
	size_t named_cnt = 0;
	int err = finish_caches(&opts->caches, &named_cnt);

	if (err)
		return err;
	/* A slice of the window is the longest step that it can slide by. */
	monitor->interval_ns = lesser(monitor->interval_ns, monitor->window_ns / WINDOW_SLICES);
	monitor->budget.engine_load = monitor->budget.overhead;
	monitor->profile = (struct profile_opts){ .list = &opts->caches.list,
						  .study.simulator = opts->caches.simulator,
						  .mode = MODE_SAMPLED };
	monitor->profile.study.simulator.memory_bytes = (1 + named_cnt) * ENGINE_BYTES;
	return profile_opts__check(&monitor->profile);
}
