/* SPDX-License-Identifier: GPL-2.0 */
/* What the estimator has learnt of a process, beyond what the engines have tallied. */
#ifndef USER_EVIDENCE_H
#define USER_EVIDENCE_H

#include <stdbool.h>

/* The working set, in lines of the default size. */
struct line_cnts {
	double seen; /* in some sample */
	double all; /* with those that no sample has met yet */
};

/* It is plain data, and no sum: a span that is made of intervals takes that of the last. */
struct sample_evidence {
	struct line_cnts lines;
	/* Much of the reuse that even a first-level cache catches takes longer than a sample. */
	bool outlasts_samples;
};

#endif
