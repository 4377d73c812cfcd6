/* SPDX-License-Identifier: GPL-2.0 */
/* The cpu-clock perf event: a timer interrupt, never an NMI, that needs no hardware counter. */
#ifndef USER_CLOCK_EVENT_H
#define USER_CLOCK_EVENT_H

#include <stddef.h>
#include <stdint.h>

/* Returns the descriptor of a disabled event on @cpu, or a negative errno. */
int clock_event__open(int cpu, uint64_t period_ns);

enum counter {
	COUNTER_OF_INSTRUCTIONS, /* in user mode */
	COUNTER_OF_NANOSECONDS, /* stands in for it in tests, since VMs seldom have it */
};

/* Returns the descriptor of one that counts on @cpu and never interrupts, or a negative errno. */
int counter__open(enum counter counter, int cpu);

/* Measures what one tick takes from the thread that it interrupts. Takes a few milliseconds. */
int clock_event__cost(uint64_t *tick_ns);
/* Its estimate, from the longest stall of a spinning thread in each period. It sorts them. */
uint64_t tick_cost_from(uint64_t *stalls_ns, size_t cnt);

#endif
