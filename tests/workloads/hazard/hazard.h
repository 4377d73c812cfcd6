/* SPDX-License-Identifier: GPL-2.0 */
/* Each of these does one round of something that tracing could break, and checks the outcome. */
#ifndef TESTS_HAZARD_H
#define TESTS_HAZARD_H

#include <signal.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define PAGE 4096UL
#define UNUSED __attribute__((unused))
#define CHECK(condition) ((condition) ? (void)0 : give_up(__FILE__, __LINE__, #condition))

_Noreturn void give_up(const char *file, int line, const char *condition);
char *map_pages(size_t cnt, int rights);
void handle(int signal_number, void (*handler)(int, siginfo_t *, void *));

/* registers.c */
void take_faults(void);
void hold_registers(void);
void on_storm(int signal_number, siginfo_t *info, void *context);
void spare_the_stack(void);
void walk_the_stack(void);

/* code.c */
void rewrite_code(void);
void swap_libraries(void);
void call_many_mappings(void);
void run_rare_instructions(void);
void count_per_cpu(void);

/* calls.c */
void wait_in_calls(void);
void raise_a_family(void);
/* Before the first round. @policy is kill, deny, allow, mdwe or notsc. */
void confine(const char *policy);

#endif
