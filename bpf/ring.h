/* SPDX-License-Identifier: GPL-2.0 */
/* The ring buffer, which is the one way by which references leave the kernel. */
#ifndef BPF_RING_H
#define BPF_RING_H

#include "kernel.h"

struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
} ring SEC(".maps");

static __always_inline __u64 ring_room(void)
{
	return bpf_ringbuf_query(&ring, BPF_RB_RING_SIZE) -
	       bpf_ringbuf_query(&ring, BPF_RB_AVAIL_DATA);
}

/* A wake-up costs the target an interrupt, so there is none until 1/@urgent_share is full. */
static __always_inline __u64 ring_wakeup(__u64 urgent_share)
{
	__u64 used = bpf_ringbuf_query(&ring, BPF_RB_AVAIL_DATA);

	if (used * urgent_share > bpf_ringbuf_query(&ring, BPF_RB_RING_SIZE))
		return BPF_RB_FORCE_WAKEUP;
	return BPF_RB_NO_WAKEUP;
}

#endif
