/* SPDX-License-Identifier: GPL-2.0 */
/* Names what the runs of a live process touch, the first time that they do. */
#ifndef USER_RESOLVER_H
#define USER_RESOLVER_H

#include "bpf/record.h"
#include "symbolizer.h"

struct resolver;

struct resolver_opts {
	struct symbolizer *symbolizer;
	unsigned int kinds; /* a bit for each that is wanted */
	/* Reading its mappings holds it up, so that is done only now and then. */
	bool spares_target;
	/* Is that process still the program that made the run? */
	bool (*is_current)(void *ctx, const struct sample_header *sample);
	/* Returns 0 or -ENOMEM. */
	int (*on_symbol)(void *ctx, const struct sample_header *sample,
			 const struct symbol *symbol);
	void *ctx;
};

/* For one program image. It keeps @opts. NULL if memory is short. */
struct resolver *resolver__new(const struct resolver_opts *opts, pid_t pid);
void resolver__free(struct resolver *resolver);

/* Returns 0 or -ENOMEM. */
int resolver__examine(struct resolver *resolver, const struct sample_header *sample,
		      const struct sample_ref *refs);

/* Its mappings may have changed. */
void resolver__doubt(struct resolver *resolver);

#endif
