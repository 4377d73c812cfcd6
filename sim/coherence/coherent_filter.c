// SPDX-License-Identifier: GPL-2.0
/* The filter for multiprocessor traces: the sequential engine, run on direct-mapped caches. */
#include "coherent_filter.h"

void coherent_filter__init(struct coherent_filter *filter, uint64_t sets, uint32_t line,
			   bool serves_updates)
{
	filter->serves_updates = serves_updates;
	filter->bus.geometry = (struct cache){ sets * line, 1, line, POLICY_LRU };
	filter->bus.protocol = PROTOCOL_MSI;
}

void coherent_filter__fini(struct coherent_filter *filter)
{
	bus__fini(&filter->bus);
	sharing__fini(&filter->sharing);
}

/* Returns 1 if the touch must be kept, 0 if it need not, or -ENOMEM. */
static int take(struct coherent_filter *filter, struct touch touch)
{
	const struct bus_cpu *own = filter->bus.cpus[touch.cpu];
	bool is_needed = !own || !spot__is_repeat(private_cache__find(&own->cache, touch.line),
						  touch.is_write);

	/* As under Dragon, the others are all that have ever used the line. */
	if (sharing__run(&filter->sharing, PROTOCOL_DRAGON, &touch, 1) ||
	    bus__run(&filter->bus, &touch, 1))
		return -ENOMEM;
	return is_needed || (filter->serves_updates && touch.is_write && touch.others);
}

int coherent_filter__run(struct coherent_filter *filter, struct ref *refs, size_t *cnt)
{
	unsigned int shift = __builtin_ctz(filter->bus.geometry.line);
	size_t kept_cnt = 0;

	for (const struct ref *ref = refs; ref < refs + *cnt; ref++) {
		int cpu = cpu_numbers__of(&filter->cpus, ref->thread);
		bool is_kept = false;
		struct touch touch = { .cpu = cpu, .is_write = ref__is_write(ref) };
		uint64_t line_cnt = ref__line_cnt(ref, shift);

		if (cpu < 0)
			return cpu;
		if (ref__is_order(ref))
			return -ENOTSUP;
		for (uint64_t i = 0; i < line_cnt; i++) {
			int is_needed;

			touch.line = ref__line(ref, shift, i);
			is_needed = take(filter, touch);
			if (is_needed < 0)
				return is_needed;
			is_kept |= is_needed;
		}
		if (is_kept)
			refs[kept_cnt++] = *ref;
		else
			filter->dropped[cpu].of[touch.is_write ? CPU_WRITES : CPU_READS] +=
				line_cnt;
	}
	*cnt = kept_cnt;
	return 0;
}
