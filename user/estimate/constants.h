/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Every number on which an estimate depends. Each is marked with where it comes from:
 *
 *   measured  by timing a machine
 *   derived   from statistics, or from what the number has to mean
 *   fitted    to the programs of `make accuracy`; docs/figures.md says to which
 *
 * The strict bounds are the library's, so their two constants are in sim/core/tally.c.
 */
#ifndef USER_CONSTANTS_H
#define USER_CONSTANTS_H

/* The timing model that gives a sample its weight (weights.c). */

/* Fitted: an instruction that waits for nothing. */
#define NS_PER_INSN 0.06
/* Fitted: how far a core looks ahead, and how many misses it overlaps. */
#define WINDOW_INSNS 200
#define MAX_LINES_IN_FLIGHT 6
/* Fitted: a line from the second-level cache, which is too quick for the probe to time. */
#define NS_PER_LINE 3
/* Derived from the bandwidth of a core: about 32 GB/s from beyond its own caches. */
#define MIN_NS_PER_LINE 2.5
/* Measured: the probe's wait for a line that is hot for the thread, but that the tick displaced. */
#define PROBES_OWN_WAIT_NS 10
/*
 * Fitted: the model knows no mispredicted branch and no cache of instructions. A tight loop takes
 * so many times its modelled time, and code that is well above the usual novelty so many more.
 */
#define TIGHT_SLOWNESS 1.0
#define NOVEL_SLOWNESS 1.5
#define USUAL_NOVELTY 0.19
/* Fitted: likewise for the waits. */
#define WAIT_SLOWNESS 1.5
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
/* Fitted: after so many samples, it has met the lines that are hot. */
#define MODEL_WARM_UP_SAMPLES 100
/* Derived: a spatial sample of half this many lines counts them to within 2%. */
#define MAX_WORKING_SET_SAMPLE 8000
/* Derived: the true count is then less than this many times that. */
#define COUNT_MARGIN 1.1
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

/* Fitted: how much more often a line is watched if recent samples have not met it, at the least. */
#define COLD_LINE_PRIORITY 20.0
/* Fitted: the least odds that such lines have against the rest, however few they are. */
#define COLD_LINE_ODDS 3.0
/* Derived: with this share of plain choices, no weight is more than three times a plain one. */
#define PLAIN_CHOICE_SHARE 0.33
/* Derived: with fewer, one watch would move the estimate by more than a fifth. */
#define MIN_WATCHES_AT_RISK 5
/* Derived: with fewer, a normal distribution does not describe their error. */
#define MIN_WATCHES 20
/*
 * Fitted: a line that the probe has read usually costs this share of a refill, and so much more in
 * novel code. The doubt is the standard deviation of that cost's logarithm.
 */
#define FIRST_LINE_SHARE 0.3
#define NOVEL_LINE_NS 8.0
#define DOUBT_OF_COLD_LINE 1.5
/* Fitted: the share by which samples and watches may differ where they overlap. */
#define DOUBT_OF_OVERLAP 0.08
/*
 * Fitted: lines beyond the sample cost so many times more, until about so many have been touched.
 */
#define COLD_LINE_GROWTH 2.0
#define HOT_LINES 1500.0
/* Fitted: a novel reference costs this share of a cold line, for about so many references. */
#define COLD_CODE_SHARE 0.1
#define COLD_CODE_REFS 70000.0
/* Fitted: even a tight loop loses this on each line, while its caches refill. */
#define STREAMED_LINE_NS 0.5
#define SCATTERED_LINE_NS 4.0
/* Derived: 512K, about a second-level cache. A line that misses there anyway loses nothing more. */
#define NEAR_LINES 8192
/* Derived: six minutes of the daemon, which leave a sampling error of about 10%. */
#define STEADY_SAMPLES 6000
/* Derived: so many show a change within about half a minute there, if it is large. */
#define RECENT_SAMPLES 500
/* Derived: a change is by this share at least, and by more standard errors than chance gives. */
#define MIN_CHANGE 0.3
#define CHANGE_ERRORS 3.5

/* Meters (meter.c, rate.c). */

/* Fitted: a line is pooled if met again after so many samples, and dropped if after fewer than so
 * many. */
#define MIN_AGE_TO_POOL 32
#define MIN_AGE_IN_POOL 8
/* Fitted: a line that one sample uses more often than this tends to have bursts of traps. */
#define MAX_METERED_LINE_REFS 4
/* Fitted: a full meter's traps are taken to go on as they began, for at most so many times as long.
 */
#define MAX_METER_EXTENSION 8.0
/* Derived: with fewer meters that count alike, their spread says little of their error. */
#define MIN_METERS 8
/* Fitted: of the slowness of typical code, of what meters count, and of what they only assume. */
#define DOUBT_OF_MODELLED_RATE 0.5
#define DOUBT_OF_METERS 0.2
#define DOUBT_OF_ASSUMED_TRAPS 0.4

/*
 * The join and the likely range (join.c, likely.c). A doubt is the standard deviation of the
 * logarithm of a figure, so 0.1 is about 10%.
 */

/* Derived: a normal variable lies within so many standard deviations nine times in ten. */
#define NORMAL_90 1.645
/* Fitted: how often the carried state is right, how nearly, and how far off it is otherwise. */
#define CHANCE_OF_RIGHT_STATE 0.15
#define DOUBT_OF_RIGHT_STATE 0.1
#define DOUBT_OF_WRONG_STATE 1.25
/* Fitted: the code of a large program divides the odds of that by e to this power. */
#define NOVEL_DISTRUST 2.0
/* Fitted: where it is wrong, the truth is typically less by this logarithm. */
#define EXCESS_OF_WRONG_STATE 0.35
/* Fitted: of the rate of references where the two curves have one shape, as with random reads. */
#define DOUBT_OF_SHIFT 0.85
/* Fitted: how often reuse is regular, and the doubt of a rate that has been calibrated on that. */
#define CHANCE_OF_REGULAR_REUSE 0.45
#define DOUBT_OF_CALIBRATED_RATE 0.12
/* Fitted: the curves are compared from this size on. */
#define MIN_COMPARED_LINES 192
/* Derived: with less than this share of them left away, the watched lines have all come back. */
#define MAX_SHARE_LEFT 0.005
/* Fitted: a misfit counts little if it is within this share of the figure at half the size. */
#define FOOT_SHARE 0.04
/* Fitted: and likewise if it is within this share of the fall around that size. */
#define FALL_SHARE 0.22
/* Fitted: of a guessed cold-start correction, as a share of it; and the share that is wrong. */
#define DOUBT_OF_FORGIVEN 1.0
#define SHARE_UNFORGIVEN 0.6
/* Fitted: the share of it that changes from one profile of a program to the next. */
#define UNSTEADY_FORGIVEN_SHARE 0.3
/* Fitted: whatever the whole curve says, the chance of a right state lies between these. */
#define MIN_CHANCE_OF_RIGHT_STATE 0.1
#define MAX_CHANCE_OF_RIGHT_STATE 0.98
/* Fitted: of the eviction time model, and of watching half of a line. */
#define DOUBT_OF_WATCHES 0.07
/* Fitted: of the curve's shape, for each doubling of size beyond the longest watches. */
#define DOUBT_BEYOND_WATCHES 0.25
/* Fitted: how many times too small the estimated working set may be. */
#define MAX_TAIL_STRETCH 3.0
/* Fitted: of the size for an eviction time, even if the rate is known; and of a cold start. */
#define DOUBT_OF_SIZE 0.25
#define DOUBT_OF_COLD_START 0.25
/* Fitted: the share of those that changes from one profile of a program to the next. */
#define UNSTEADY_RATE_SHARE 0.7
/* Fitted: of the time at which a watch starts. It adds at most MAX_START_DOUBT. */
#define DOUBT_OF_START_NS 1000
#define MAX_START_DOUBT 1.0
/* Fitted: of the weights of samples. */
#define DOUBT_OF_WEIGHTS 0.14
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
#define MAX_EXCESS_OF_THREADS 1.2

/* Sites (sites.c). */

/* Fitted: of a site's share of the misses, where the watches have cut those by a factor of e. */
#define DOUBT_OF_SITE_SHARES 0.4
/*
 * Fitted: a site's curve is shown where its range is within this of its misses, or its references.
 */
#define MAX_SITE_WIDTH 2.0
#define NEGLIGIBLE_SITE_RATIO 0.01

#endif
