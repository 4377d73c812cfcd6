/* SPDX-License-Identifier: GPL-2.0 */
/* A running process, held by a pidfd so that a later owner of its PID is not mistaken for it. */
#ifndef USER_PROCESS_H
#define USER_PROCESS_H

#include <stdbool.h>
#include <sys/types.h>

#include "bpf/record.h"
#include "user/base/sysfile.h"

struct process {
	pid_t pid; /* in the caller's namespace */
	int pidfd; /* -1: none */
	char comm[COMM_LEN];
};

/* Fails, with a message, if there is no such process or it cannot be profiled. */
int process__open(struct process *process, pid_t pid);
/* Like process__open(), but accepts any process and prints no message. Sets errno on failure. */
bool process__try_open(struct process *process, pid_t pid);
void process__close(struct process *process);

bool process__has_exited(const struct process *process);

/* Reads as much of /proc/PID/@name as a struct sysfile holds. */
struct sysfile process__read(const struct process *process, const char *name);

/*
 * Translates @pid to the namespace of /proc, which may be an outer one; 0 if the process is gone.
 */
pid_t process__proc_pid(pid_t pid);
/* In seconds since 1970. */
time_t process__start_time(pid_t proc_pid);

/* Returns /proc/PID/maps, to free(); NULL if it cannot be read. */
char *process__read_mappings(pid_t pid);

/* False for every other file, including one that is broken or cannot be read. */
bool is_32_bit_elf(const char *path);

#endif
