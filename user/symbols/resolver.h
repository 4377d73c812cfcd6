/* SPDX-License-Identifier: GPL-2.0 */
/* Names what the runs of a live process touch, the first time that they do. */
#ifndef USER_RESOLVER_H
#define USER_RESOLVER_H

#include "bpf/record.h"
#include "symbolizer.h"

struct namer;

struct namer_opts {
	struct symbolizer *symbolizer;
	unsigned int realms; /* a bit for each that is wanted */
	/* Reading its mappings holds it up, so that is done only now and then. */
	bool spares_target;
	/* Is that process still the program that made the run? */
	bool (*is_current)(void *ctx, const struct run_header *run);
	/* Returns 0 or -ENOMEM. */
	int (*on_naming)(void *ctx, const struct run_header *run, const struct naming *naming);
	void *ctx;
};

/* For one program image. It keeps @opts. NULL if memory is short. */
struct namer *namer__new(const struct namer_opts *opts, pid_t pid);
void namer__free(struct namer *namer);

/* Returns 0 or -ENOMEM. */
int namer__examine(struct namer *namer, const struct run_header *run, const struct run_ref *refs);

/* Its mappings may have changed. */
void namer__doubt(struct namer *namer);

#endif
