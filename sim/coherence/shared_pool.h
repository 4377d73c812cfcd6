/* SPDX-License-Identifier: GPL-2.0 */
/* A call on a multiprocessor that is for this tree alone, and is not installed. */
#ifndef SIM_SHARED_POOL_H
#define SIM_SHARED_POOL_H

#include "sim/util/thread_pool.h"
#include "misscurve/coherence/multiprocessor.h"

/* Before the first feed, has it use @pool, which must outlive it, and no threads of its own. */
void multiprocessor__use_pool(struct multiprocessor *machine, struct thread_pool *pool);

#endif
