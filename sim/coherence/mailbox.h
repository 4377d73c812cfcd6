/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The queue of new messages of one logical process. It is all that other threads see of the
 * process, so it also tells them how far the process has come, and whether it needs a thread.
 */
#ifndef SIM_MAILBOX_H
#define SIM_MAILBOX_H

#include <pthread.h>

#include "logical_process.h"

struct mailbox {
	pthread_mutex_t lock;
	struct message_queue queue;
	uint32_t earliest_queued;
	/* These two are written under the lock, and read without it. */
	uint32_t
		floor; /* the process will neither send nor undo anything earlier, unless told to */
	uint32_t due; /* 0 if it has messages; else the time of its next event, if it can run */
};

void mailbox__init(struct mailbox *box);
void mailbox__fini(struct mailbox *box);
/* Empties it, for a new window. */
void mailbox__reset(struct mailbox *box);

/* Returns 0 or -ENOMEM. */
int mailbox__post(struct mailbox *box, const struct message *message);
/* Moves all messages to @inbox, which loses what it had. The floor stays as low as they are. */
void mailbox__collect(struct mailbox *box, struct message_queue *inbox);
/* Ends a turn of the process, which must have posted all that it has sent. */
void mailbox__publish(struct mailbox *box, uint32_t next_time, bool can_run);

static inline uint32_t mailbox__floor(const struct mailbox *box)
{
	return __atomic_load_n(&box->floor, __ATOMIC_ACQUIRE);
}

/* Returns END_OF_TIME if the process has nothing to do. */
static inline uint32_t mailbox__due(const struct mailbox *box)
{
	return __atomic_load_n(&box->due, __ATOMIC_RELAXED);
}

#endif
