/* SPDX-License-Identifier: GPL-2.0 */
/* Gives threads the CPUs from 0 on, as they turn up. */
#ifndef SIM_CPU_NUMBERS_H
#define SIM_CPU_NUMBERS_H

#include <errno.h>

#include "protocol.h"

/* Zeroed, it has seen none. */
struct cpu_numbers {
	unsigned int cnt;
	uint32_t threads[MAX_CPUS];
	uint8_t guesses[4 * MAX_CPUS]; /* by a thread's low bits */
};

/* -ERANGE if there is none left. */
static inline int cpu_numbers__of(struct cpu_numbers *numbers, uint32_t thread)
{
	uint8_t *guess = &numbers->guesses[thread % sizeof(numbers->guesses)];
	unsigned int cpu = 0;

	if (*guess < numbers->cnt && numbers->threads[*guess] == thread)
		return *guess;
	while (cpu < numbers->cnt && numbers->threads[cpu] != thread)
		cpu++;
	if (cpu == MAX_CPUS)
		return -ERANGE;
	numbers->cnt += cpu == numbers->cnt;
	numbers->threads[cpu] = thread;
	return *guess = cpu;
}

#endif
