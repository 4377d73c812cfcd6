/* SPDX-License-Identifier: GPL-2.0 */
/* The entry point of the tracer's process. */
#ifndef USER_EXACT_LOOP_H
#define USER_EXACT_LOOP_H

#include <signal.h>

#include "tracing.h"

/*
 * A tracer that has been told to stop may still have threads that sleep in fragile calls. It then
 * lingers in the background under this name, and lets each go when its call returns.
 */
#define LINGERING_TRACER_NAME "mc-lingering"
/* Asks a lingering tracer to exit, which detaches its threads without waking them. */
#define SIGNAL_TO_STOP_LINGERING SIGUSR1

/* Traces until the profiler shuts its end of @socket. */
_Noreturn void tracer__run(const struct tracing_opts *opts, int socket);

#endif
