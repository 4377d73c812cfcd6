/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Every number on which an estimate depends. Each is marked with where it comes from:
 *
 *   measured  by timing a machine
 *   derived   from statistics, or from what the number has to mean
 *   fitted    to the programs that `make accuracy` tunes on
 *
 * The strict bounds are the library's, so their two constants are in sim/core/tally.c.
 */
#ifndef USER_CONSTANTS_H
#define USER_CONSTANTS_H

/* The timing model that gives a sample its weight (weights.c). */

/* Fitted: an instruction that waits for nothing. */
#define NS_PER_INSN 0.1
/* Derived from the cores of servers: how far one looks ahead, and how many misses it overlaps. */
#define WINDOW_INSNS 200
#define MAX_LINES_IN_FLIGHT 8
/* Fitted: a line from the second-level cache, which is too quick for the probe to time. */
#define NS_PER_LINE 2
/* Measured: the probe's wait for a line that is hot for the thread, but that the tick displaced. */
#define PROBES_OWN_WAIT_NS 10
/* Fitted: the instruction counter covers a whole period, so it is held against a few samples. */
#define SHARE_OF_LATEST 0.25
/* Fitted: in a shorter sample most references are the first to their line, so it counts less. */
#define TRUSTED_REFS 1000
/* Fitted: with a smaller share of whole samples, they show only a few places in the code. */
#define MIN_TRUSTED_SHARE 0.5

/* The cold-start correction (cold_start.c, reuse_model.c, working_set.c). */

/* Derived: 32K of 64-byte lines. */
#define FIRST_LEVEL_LINES 512
/* Fitted: if the reuse model leaves a smaller share of that cache's misses, it is guessing. */
#define MIN_SHARE_MISSING 0.7
/* Derived: the reuse model cuts a sample into sixths, and needs two references in each. */
#define MIN_MODELLED_REFS 12
/* Derived: a spatial sample of half this many lines counts them to within 2%. */
#define MAX_WORKING_SET_SAMPLE 8000
/* Fitted: the working set is known once the samples have met this share of it. */
#define MIN_SHARE_SEEN 0.25

/* Convergence and knees (curve.c). */

/* Derived: fewer samples than this say nothing of their own spread. */
#define MIN_SAMPLES_TO_CONVERGE 10
/* Fitted: doubtful misses may be this share of a size's misses, or else this share of references.
 */
#define MAX_DOUBT 0.25
#define NEGLIGIBLE_RATIO 0.0005
/* Fitted: over the doubling before a knee, the curve loses this share of its height and its peak.
 */
#define MIN_FALL 0.33
#define MIN_FALL_OF_PEAK 0.03
/* Fitted: over the doubling after a knee, it loses no more than this share of that fall. */
#define MAX_FALL_AFTER 0.3

/* The likely range (likely.c). Doubts are standard deviations of the logarithm of a miss ratio. */

/* Derived: a normal variable lies within so many standard deviations nine times in ten. */
#define NORMAL_90 1.645
/* Fitted: what wrong weights do to any estimate from samples. */
#define DOUBT_OF_WEIGHTS 0.17

#endif
