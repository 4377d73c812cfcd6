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
/* Derived from the bandwidth of a core: about 32 GB/s from beyond its own caches. */
#define MIN_NS_PER_LINE 2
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
/*
 * Fitted: doubtful misses may be this share of a size's misses, or else this share of references.
 */
#define MAX_DOUBT 0.25
#define NEGLIGIBLE_RATIO 0.0005
/*
 * Fitted: over the doubling before a knee, the curve loses this share of its height and its peak.
 */
#define MIN_FALL 0.33
#define MIN_FALL_OF_PEAK 0.03
/* Fitted: over the doubling after a knee, it loses no more than this share of that fall. */
#define MAX_FALL_AFTER 0.3

/* Watches (watch.c, survival.c, eviction_time.c). */

/* Fitted: how much more often a line is watched if recent samples have not met it. */
#define COLD_LINE_PRIORITY 10.0
/* Derived: with this share of plain choices, no weight is more than three times a plain one. */
#define PLAIN_CHOICE_SHARE 0.33
/* Fitted: how far the gain from the unused words that were watched carries over to the others. */
#define UNWATCHED_WORDS_POWER 0.5
/* Derived: with fewer, one watch would move the estimate by more than a fifth. */
#define MIN_WATCHES_AT_RISK 5
/* Derived: with fewer, a normal distribution does not describe their error. */
#define MIN_WATCHES 20
/* Fitted: the timing model knows no mispredicted branch, so its mean rate is this much too high. */
#define MODELS_EXCESS_RATE 1.5
/* Derived: a smaller fall of the survival within a sample is lost in the noise of the watches. */
#define MIN_OVERLAP_FALL 0.05
/* Measured: the most that a cold line has been seen to cost, with the code that uses it. */
#define MAX_COLD_LINE_NS 150
/*
 * Fitted: lines beyond the sample cost so many times more, until about so many have been touched.
 */
#define COLD_LINE_GROWTH 2.0
#define HOT_LINES 2000.0
/* Measured: even a tight loop loses this on each line, while the second-level cache refills. */
#define REFILL_LINE_NS 4.0
#define REFILLED_LINES 16000.0
/* Derived: where random reuse halves a share in one doubling of time, 0.6 was left of it before. */
#define MIN_PLATEAU_SHARE 0.8
#define MAX_CLIFF_SHARE 0.5
/* Derived: an interval's reuse times are those of about a minute of the daemon's samples. */
#define RECENT_SAMPLES 1500

/*
 * The join and the likely range (join.c, likely.c). A doubt is the standard deviation of the
 * logarithm of a figure, so 0.1 is about 10%.
 */

/* Derived: a normal variable lies within so many standard deviations nine times in ten. */
#define NORMAL_90 1.645
/* Fitted: how often the carried state is right, how nearly, and how far off it is otherwise. */
#define CHANCE_OF_RIGHT_STATE 0.3
#define DOUBT_OF_RIGHT_STATE 0.05
#define DOUBT_OF_WRONG_STATE 1.2
/* Fitted: where it is wrong, the truth is typically less by this logarithm. */
#define EXCESS_OF_WRONG_STATE 0.7
/* Fitted: of the rate of references where the two curves have one shape, as with random reads. */
#define DOUBT_OF_SHIFT 0.7
/* Fitted: a misfit counts little if it is within this share of the figure at half the size. */
#define FOOT_SHARE 0.3
/* Fitted: the carried state is never taken to be more surely right than this. */
#define MAX_CHANCE_OF_RIGHT_STATE 0.98
/* Fitted: of the eviction time model, and of watching half of a line. */
#define DOUBT_OF_WATCHES 0.08
/* Fitted: of the curve's shape, for each doubling of size beyond the longest watches. */
#define DOUBT_BEYOND_WATCHES 0.2
/* Fitted: of the rate of references, and of the cost of a cold start. */
#define DOUBT_OF_RATE 0.45
#define DOUBT_OF_COLD_START 0.6
/* Fitted: of the time at which a watch starts. It adds at most MAX_START_DOUBT. */
#define DOUBT_OF_START_NS 3000
#define MAX_START_DOUBT 1.0
/* Fitted: of the weights of samples. */
#define DOUBT_OF_WEIGHTS 0.18
/* Fitted: of an estimate that has followed none of the code. */
#define DOUBT_OF_UNFOLLOWED 0.6
/* Fitted: beyond this share of the time, code that was not followed may have this miss ratio. */
#define MAX_HARMLESS_UNFOLLOWED 0.3
#define UNFOLLOWED_RATIO 0.5
/* Fitted: with no watches, how many times too high the unknown misses may be, or too low. */
#define MAX_EXCESS 3.0
#define MAX_EXCESS_IF_OUTLASTED 12.0
#define MAX_EXCESS_OF_BURSTS 2.0
#define MAX_SHORTFALL 1.6
/* Fitted: above this share of switches between samples, a process has several busy threads. */
#define MAX_SINGLE_THREADED_SWITCHES 0.1
/* Fitted: the watches then overlook so many times too many reuses, at the most. */
#define MAX_EXCESS_OF_THREADS 1.4

/* Sites (sites.c). */

/* Fitted: of a site's share of the misses, where the watches have cut those by a factor of e. */
#define DOUBT_OF_SITE_SHARES 0.4
/*
 * Fitted: a site's curve is shown where its range is within this of its misses, or its references.
 */
#define MAX_SITE_WIDTH 2.0
#define NEGLIGIBLE_SITE_RATIO 0.01

#endif
