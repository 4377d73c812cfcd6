/* SPDX-License-Identifier: GPL-2.0 */
/* Gives threads the CPUs from 0 on, as they turn up. */
#ifndef SIM_CPU_NUMBERS_H
#define SIM_CPU_NUMBERS_H

#include <errno.h>

#include "misscurve/coherence/protocol.h"

/* Zeroed, it has seen none. */
struct cpu_numbers {
	unsigned int cnt;
	uint32_t threads[MAX_CPUS];
	uint8_t guesses[4 * MAX_CPUS]; /* by a thread's low bits */
};

/* Quick, but may give MAX_CPUS even for a thread that has one. */
static inline unsigned int cpu_numbers__guess(const struct cpu_numbers *numbers, uint32_t thread)
{
	unsigned int guess = numbers->guesses[thread % sizeof(numbers->guesses)];

	return guess < numbers->cnt && numbers->threads[guess] == thread ? guess : MAX_CPUS;
}

/* -ERANGE if there is none left. */
static inline int cpu_numbers__of(struct cpu_numbers *numbers, uint32_t thread)
{
	unsigned int cpu = cpu_numbers__guess(numbers, thread);

	if (cpu < MAX_CPUS)
		return (int)cpu;
	for (cpu = 0; cpu < numbers->cnt && numbers->threads[cpu] != thread;)
		cpu++;
	if (cpu == MAX_CPUS)
		return -ERANGE;
	numbers->cnt += cpu == numbers->cnt;
	numbers->threads[cpu] = thread;
	return numbers->guesses[thread % sizeof(numbers->guesses)] = cpu;
}

#endif
