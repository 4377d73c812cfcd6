/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A simulator's role, or "duty", in time partitioning (Heidelberger and Stone, "Parallel
 * Trace-Driven Cache Simulation by Time Partitioning").
 *
 * The trace is split into consecutive partitions, or "pieces". A worker simulates each from empty
 * caches, on any thread or machine. The repair, or "seam", then corrects each partition's counts by
 * what the earlier ones left in the caches. The result is the same as that of one simulator. Only
 * LRU caches that allocate on writes can be partitioned; a simulator for the "rest" takes the whole
 * trace for any others.
 *
 * All these simulators must have the same options, but for `duty` and `simd`:
 *
 * 1. Feed each worker its partition, and call simulator__pack().
 * 2. If simulator__can_cut() is false for any cache, feed the whole trace to a simulator with
 *    DUTY_REST, and pack that too.
 * 3. Pass every parcel to simulator__join() of a simulator with DUTY_SEAM: the partitions in their
 *    order, and the rest at any time. The library cannot tell if later partitions are swapped.
 * 4. Call simulator__tally() on that one.
 *
 * To repair in parallel, let several simulators with DUTY_SEAM each join some neighbouring
 * partitions, and call simulator__pack() on them. Such a parcel stands for one long partition.
 * Joined in pairs like this, P partitions take log2(P) steps.
 *
 * Gaps and warm-ups are refused with -ENOTSUP, and so is a maintenance operation in a partition.
 */
#ifndef SIM_DUTY_H
#define SIM_DUTY_H

enum duty {
	DUTY_WHOLE, /* no time partitioning */
	DUTY_FIRST_PIECE, /* the worker for the first partition */
	DUTY_LATER_PIECE, /* the worker for any other */
	DUTY_REST, /* simulates the caches that cannot be partitioned, for the whole trace */
	DUTY_SEAM, /* the repair: it is never fed, but joins what the others pack */
};

#endif
