/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Guards a server on loopback against DNS rebinding. A web page from elsewhere can make its own
 * name resolve to 127.0.0.1, and the browser then lets it read the server as its own origin. Its
 * requests still carry that name in their Host header, which is how they are told apart.
 */
#ifndef USER_LOOPBACK_H
#define USER_LOOPBACK_H

#include <stdbool.h>
#include <sys/socket.h>

bool is_loopback(const struct sockaddr *address);

/*
 * Whether a Host @header names this machine: by a loopback address, as localhost, or by @own_name,
 * which the user gave to --listen. Any port will do, so that a tunnel can use another. A request
 * with no header, for which @header is NULL, comes from no browser and passes.
 */
bool is_local_host(const char *header, const char *own_name);

#endif
