/* SPDX-License-Identifier: GPL-2.0 */
/* Threads that do one task together, again and again, while the caller prepares the next. */
#ifndef SIM_THREAD_POOL_H
#define SIM_THREAD_POOL_H

struct crew;

/* Returns 0 or a negative errno. */
typedef int crew_task(void *ctx, unsigned int member);

int crew__new(unsigned int size, crew_task *task, void *ctx, struct crew **out);
/* Waits first. */
void crew__free(struct crew *crew);

/* It must be idle. */
void crew__start(struct crew *crew);
/* Returns the first error that any member has had. */
int crew__wait(struct crew *crew);

#endif
