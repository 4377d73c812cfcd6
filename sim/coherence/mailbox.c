// SPDX-License-Identifier: GPL-2.0
/* The owner takes its messages by swapping two arrays, so the lock is held only for a moment. */
#include <stdlib.h>

#include "mailbox.h"

static uint32_t earliest(uint32_t a, uint32_t b)
{
	return a < b ? a : b;
}

static void announce(struct mailbox *box, uint32_t floor, uint32_t due)
{
	__atomic_store_n(&box->floor, earliest(floor, box->earliest_queued), __ATOMIC_RELEASE);
	__atomic_store_n(&box->due, box->queue.cnt ? 0 : due, __ATOMIC_RELAXED);
}

void mailbox__init(struct mailbox *box)
{
	*box = (struct mailbox){ .earliest_queued = END_OF_TIME };
	pthread_mutex_init(&box->lock, NULL);
}

void mailbox__fini(struct mailbox *box)
{
	pthread_mutex_destroy(&box->lock);
	free(box->queue.all);
}

void mailbox__reset(struct mailbox *box)
{
	box->queue.cnt = 0;
	box->earliest_queued = END_OF_TIME;
	announce(box, 0, 0);
}

int mailbox__post(struct mailbox *box, const struct message *message)
{
	int err;

	pthread_mutex_lock(&box->lock);
	err = message_queue__add(&box->queue, *message);
	if (message->kind < MESSAGE_WAITING)
		box->earliest_queued = earliest(box->earliest_queued, message->time);
	announce(box, box->floor, 0);
	pthread_mutex_unlock(&box->lock);
	return err;
}

void mailbox__collect(struct mailbox *box, struct message_queue *inbox)
{
	struct message_queue emptied;

	inbox->cnt = 0;
	if (mailbox__due(box))
		return;
	emptied = *inbox;
	pthread_mutex_lock(&box->lock);
	*inbox = box->queue;
	box->queue = emptied;
	box->earliest_queued = END_OF_TIME;
	pthread_mutex_unlock(&box->lock);
}

void mailbox__publish(struct mailbox *box, uint32_t next_time, bool can_run)
{
	pthread_mutex_lock(&box->lock);
	announce(box, next_time, can_run ? next_time : END_OF_TIME);
	pthread_mutex_unlock(&box->lock);
}
