/* SPDX-License-Identifier: GPL-2.0 */
/* The caches of a profile under --protocol, in place of its study. */
#ifndef USER_COHERENT_H
#define USER_COHERENT_H

#include "attribution.h"
#include "profile_opts.h"

struct coherent;

/* Fails, with a message, if it cannot be done. */
int coherent__check(const struct profile_opts *opts);

/* It keeps all three. What can fail does so as multiprocessor__feed() does. */
int coherent__new(const struct profile_opts *opts, struct symbol_map *symbols,
		  struct attribution *attribution, struct coherent **out);
void coherent__free(struct coherent *coherent);

int coherent__add_sample(struct coherent *coherent, const struct sample_header *header,
			 const struct sample_ref *refs);
int coherent__add_refs(struct coherent *coherent, const struct ref *refs, size_t cnt);
int coherent__add_dropped(struct coherent *coherent, const struct dropped *dropped);
/* No further run will come. */
int coherent__finish(struct coherent *coherent);

/* Sets engines, tallies and coherence. The last holds until the next snapshot of that span. */
int coherent__fill(struct coherent *coherent, enum span span, struct snapshot *snapshot);

#endif
