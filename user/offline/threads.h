/* SPDX-License-Identifier: GPL-2.0 */
/* Spreads the replay of a file over threads: as time partitions, or as the stages of a pipeline. */
#ifndef USER_THREADS_H
#define USER_THREADS_H

#include "replay.h"

/*
 * As replay(), with the same results, on opts->profile.jobs threads. opts->profile.pool and the
 * source's pool must be one, with a thread fewer than that, of which none has started.
 */
replay_function replay_on_threads;

#endif
