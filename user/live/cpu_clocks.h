/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The clocks that drive the probe, one for each CPU, and what the probe needs on that CPU. A clock
 * on a CPU finds every thread of a target there, whenever it was born.
 */
#ifndef USER_CPU_CLOCKS_H
#define USER_CPU_CLOCKS_H

#include <bpf/libbpf.h>

#include "clock_event.h"
#include "cpu_list.h"

struct cpu_clocks;

struct cpu_clocks_opts {
	const struct bpf_program *program; /* runs at each tick */
	int cpu_cnt; /* of possible CPUs */
	uint64_t period_ns;

	/* The maps of bpf/machines.h; NULL if the program interprets nothing. */
	const struct bpf_map *machine_banks;
	const struct bpf_map *machine_places;
	uint32_t machine_size;

	const struct bpf_map *counters; /* NULL if the program reads none */
	enum counter counter;
};

/* No clock runs yet. Returns NULL if memory is short. */
struct cpu_clocks *cpu_clocks__new(const struct cpu_clocks_opts *opts);
/* Stops them all. Accepts NULL. */
void cpu_clocks__free(struct cpu_clocks *clocks);

/*
 * Makes clocks run on those of the @wanted CPUs that are online, and on no others. Call it again
 * from time to time, since a clock dies when its CPU goes offline, and does not return with it.
 * Returns 0, or the negative errno of a CPU that is left without a clock.
 */
int cpu_clocks__update(struct cpu_clocks *clocks, const struct cpu_list *wanted);

void cpu_clocks__set_period(struct cpu_clocks *clocks, uint64_t period_ns);

/* Has any CPU given the probe a counter? */
bool cpu_clocks__have_counter(const struct cpu_clocks *clocks);

#endif
