// SPDX-License-Identifier: GPL-2.0
/* Installs the signal handlers that the commands share. */
#include <stdbool.h>
#include <stddef.h>

#include "signals.h"

static volatile sig_atomic_t is_interrupted;

void handle_signal(int signal_number, void (*handler)(int, siginfo_t *, void *))
{
	struct sigaction action;

	sigaction(signal_number, NULL, &action);
	if (signal_number == SIGHUP && action.sa_handler == SIG_IGN)
		return;
	action = (struct sigaction){
		.sa_sigaction = handler,
		.sa_flags = SA_SIGINFO | SA_RESTART | SA_NOCLDSTOP,
	};
	sigaction(signal_number, &action, NULL);
}

void ignore_write_signals(void)
{
	signal(SIGPIPE, SIG_IGN);
	signal(SIGXFSZ, SIG_IGN);
}

static void on_interrupt(int signal_number __attribute__((unused)),
			 siginfo_t *info __attribute__((unused)),
			 void *context __attribute__((unused)))
{
	is_interrupted = true;
}

const volatile sig_atomic_t *stop_on_signals(void)
{
	ignore_write_signals();
	handle_signal(SIGINT, on_interrupt);
	handle_signal(SIGTERM, on_interrupt);
	handle_signal(SIGHUP, on_interrupt);
	return &is_interrupted;
}
