/* SPDX-License-Identifier: GPL-2.0 */
#ifndef USER_SIGNALS_H
#define USER_SIGNALS_H

#include <signal.h>

/* Unless the signal is ignored, as under nohup. System calls other than waits are restarted. */
void handle_signal(int signal_number, void (*handler)(int, siginfo_t *, void *));

/* Makes a closed pipe and a file that is too large plain errors. */
void ignore_write_signals(void);

/* Does that too, and returns a flag that SIGINT, SIGTERM and SIGHUP set. */
const volatile sig_atomic_t *stop_on_signals(void);

#endif
