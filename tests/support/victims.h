/* SPDX-License-Identifier: GPL-2.0 */
/* Programs that check themselves while exact mode comes and goes. */
#ifndef TESTS_VICTIMS_H
#define TESTS_VICTIMS_H

#include "shell.h"

#define ALL_HAZARDS "faults,registers,stack,returns,jit,dlclose,rare,rseq,waits,family"

/* Waits until it prints "ready". */
struct job await_ready(struct job job);
#define start_victim(...) await_ready(start("exec " __VA_ARGS__))
/* Tells it to end. True if it then says that all was well; else it shows the program's errors. */
bool ends_well(struct job victim);

/* Sends SIGPIPE every @period_us, until the process that it returns is killed. */
pid_t start_storm(pid_t victim, unsigned int period_us);

/* Of its main thread; 0 if there is none. */
pid_t tracer_of(pid_t pid);
/* Waits ten seconds at most for a tracer to have attached, or for all threads to have none. */
pid_t await_tracer(pid_t pid);
bool await_release(pid_t pid);

/* How many shared regions are mapped in it. */
int shared_region_cnt(pid_t pid);

#endif
