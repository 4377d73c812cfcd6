/* SPDX-License-Identifier: GPL-2.0 */
/* HTTP, on a thread of its own, so that no client can hold up the profiling. */
#ifndef USER_SERVER_H
#define USER_SERVER_H

#include "user/daemon/monitor.h"

#define DEFAULT_ADDRESS "127.0.0.1:9743"

struct server;

/*
 * Both fail with a message. server__new() only binds the port, and returns -EINVAL if @address is
 * malformed. Requests are answered from server__start() on.
 */
int server__new(const char *address, struct server **out);
int server__start(struct server *server, struct monitor *monitor, struct store *store);
void server__free(struct server *server);

/* To be called often: a client that trickles is never idle, and so never times out by itself. */
void server__drop_slow_clients(struct server *server);

#endif
