/* SPDX-License-Identifier: GPL-2.0 */
/*
 * libmisscurve: trace-driven cache simulators that give many caches in one pass. Build with
 * `pkg-config --cflags --libs misscurve`.
 *
 * Start with simulator.h. study.h adds rules such as a warm-up and split caches, and
 * coherence/multiprocessor.h simulates coherent caches. These conventions hold throughout:
 *
 * - A function that returns int returns 0 or a negative errno. Nothing prints, aborts or does I/O.
 * - Zero selects the default for every option, so set the members of options by name.
 * - A pointer must be valid and not NULL, unless its function says otherwise. The library keeps no
 *   pointer that it is given once the call has returned.
 * - A *__new() sets its last argument only on success. Each *__free() accepts NULL.
 * - An object may be used by one thread at a time. There is no global state, so different objects
 *   may be used by different threads.
 */
#ifndef MISSCURVE_H
#define MISSCURVE_H

#ifdef __cplusplus
extern "C" {
#endif

#include "misscurve/coherence/multiprocessor.h"
#include "misscurve/study.h"

#ifdef __cplusplus
}
#endif

#endif
