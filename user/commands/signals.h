/* SPDX-License-Identifier: GPL-2.0 */
/* How the commands treat signals: stop cleanly when asked to, and never die of a failed write. */
#ifndef USER_SIGNALS_H
#define USER_SIGNALS_H

#include <signal.h>

/* Leaves SIGHUP ignored under nohup. Interrupted system calls restart, except for waits. */
void handle_signal(int signal_number, void (*handler)(int, siginfo_t *, void *));

/* A write to a closed pipe, or past the limit on a file's size, then just returns an error. */
void ignore_write_signals(void);

/* Does that too, and returns a flag that SIGINT, SIGTERM and SIGHUP set. */
const volatile sig_atomic_t *stop_on_signals(void);

#endif
