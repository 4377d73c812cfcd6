/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The caches of a profile under --protocol: a multiprocessor, which takes the place of the study.
 */
#ifndef USER_COHERENT_H
#define USER_COHERENT_H

#include "attribution.h"
#include "profile_opts.h"

struct coherent;

/* Checks that the options go with --protocol, or without it. If not, it prints why and fails. */
int coherent__check(const struct profile_opts *opts);

/*
 * All three arguments must outlive it. These functions return 0; -ERANGE for a 65th thread;
 * -ENOTSUP for a maintenance operation; or -ENOMEM.
 */
int coherent__new(const struct profile_opts *opts, struct symbol_map *symbols,
		  struct attribution *attribution, struct coherent **out);
void coherent__free(struct coherent *coherent);

int coherent__add_sample(struct coherent *coherent, const struct sample_header *header,
			 const struct sample_ref *refs);
int coherent__add_refs(struct coherent *coherent, const struct ref *refs, size_t cnt);
int coherent__add_dropped(struct coherent *coherent, const struct dropped *dropped);
/* Simulates the chunks that it still holds back, since no more will come. */
int coherent__finish(struct coherent *coherent);

/*
 * Sets the snapshot's engines, tallies and `coherence`, which lasts until the next of that @span.
 */
int coherent__fill(struct coherent *coherent, enum span span, struct snapshot *snapshot);

#endif
