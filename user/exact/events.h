/* SPDX-License-Identifier: GPL-2.0 */
/* The tracer's reaction to a ptrace stop. */
#ifndef USER_EXACT_EVENTS_H
#define USER_EXACT_EVENTS_H

#include "tracer.h"

/* Afterwards the thread runs on, has been let go, or is in a stop that will be reported again. */
void tracer__on_stop(struct tracer *tracer, struct stop stop);

#endif
