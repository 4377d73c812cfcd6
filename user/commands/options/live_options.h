/* SPDX-License-Identifier: GPL-2.0 */
/* The options of the commands that watch running processes. */
#ifndef USER_LIVE_OPTIONS_H
#define USER_LIVE_OPTIONS_H

#include "cache_options.h"
#include "user/base/base.h"
#include "user/live/pacer.h"
#include "user/profile/profile.h"
#include "user/output/output.h"

#define DEFAULT_BUDGET ((struct budget){ .overhead = 0.05, .max_pause_ns = 250 * NSEC_PER_USEC })
#define DEFAULT_INTERVAL_NS NSEC_PER_SEC
#define EXACT_MODE_WARNING \
	"Exact mode stops the target with ptrace, puts code into it, and slows it several times over while it is traced. Sampled mode never touches it."

struct live_options {
	struct cache_options caches;
	struct profile_opts profile;
	struct output_opts report;
	const char *record_path;
	struct budget budget;
	uint64_t duration_ns; /* 0: no limit */
	uint64_t interval_ns; /* 0: final reports only */
	enum ref_choice refs;
	bool is_command; /* which makes exact mode the default */

	/* Which options were given: */
	bool is_sampled;
	bool is_exact;
	bool has_overhead;
	bool has_max_pause;
	bool has_no_filter;
};

/* Its input is a struct live_options. It sets the default budget, and takes the other options. */
extern const struct argp live_argp;

#endif
