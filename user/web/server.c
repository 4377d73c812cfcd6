// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <microhttpd.h>
#include <netdb.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "routes.h"
#include "server.h"
#include "user/base/base.h"
#include "user/base/message.h"

#define MAX_CLIENTS 32
#define CLIENT_LIMIT_NS (10 * NSEC_PER_SEC)
#define REQUEST_BYTES (16 * KIB)
#define BACKLOG 64
#define MAX_PORT 65535

struct client {
	int fd;
	uint64_t deadline_ns; /* 0: the place is free */
};

struct server {
	int listener; /* until the daemon has it */
	struct label url;
	struct MHD_Daemon *daemon;
	struct monitor *monitor;
	struct store *store;

	pthread_mutex_t lock;
	struct client clients[MAX_CLIENTS];
	uint64_t dropped_cnt;
};

/* HOST:PORT, [HOST]:PORT or PORT. With no host it is loopback. */
static int resolve(const char *address, struct addrinfo **found)
{
	const struct addrinfo hints = { .ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV };
	const char *colon = strrchr(address, ':'), *port = colon ? colon + 1 : address;
	int host_len = colon ? (int)(colon - address) : 0,
	    brackets = host_len >= 2 && *address == '[' && colon[-1] == ']';
	char host[NI_MAXHOST] = "127.0.0.1";
	uint64_t number;
	int err;

	if (parse_count(port, &number) || number > MAX_PORT)
		return fail(-EINVAL, "--listen %.64s: give HOST:PORT, as in " DEFAULT_ADDRESS,
			    address);
	if (host_len)
		snprintf(host, sizeof(host), "%.*s", host_len - 2 * brackets, address + brackets);
	err = getaddrinfo(host, port, &hints, found);
	return err ? fail(-ENOENT, "--listen %.64s: %s", address, gai_strerror(err)) : 0;
}

static int listen_at(struct server *server, const struct addrinfo *place)
{
	struct sockaddr_storage own;
	socklen_t own_len = sizeof(own);
	char host[INET6_ADDRSTRLEN], port[8];

	server->listener = socket(place->ai_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
	if (server->listener < 0 ||
	    setsockopt(server->listener, SOL_SOCKET, SO_REUSEADDR, &(int){ 1 }, sizeof(int)) ||
	    bind(server->listener, place->ai_addr, place->ai_addrlen) ||
	    listen(server->listener, BACKLOG) ||
	    getsockname(server->listener, (struct sockaddr *)&own, &own_len))
		return -errno;
	if (getnameinfo((struct sockaddr *)&own, own_len, host, sizeof(host), port, sizeof(port),
			NI_NUMERICHOST | NI_NUMERICSERV))
		return -EAFNOSUPPORT;
	server->url = place->ai_family == AF_INET6 ? label("http://[%s]:%s/", host, port)
						   : label("http://%s:%s/", host, port);
	return 0;
}

int server__new(const char *address, struct server **out)
{
	struct addrinfo *found;
	struct server *server;
	int err = resolve(address, &found);

	if (err)
		return err;
	server = calloc(1, sizeof(*server));
	err = server ? listen_at(server, found) : -ENOMEM;
	freeaddrinfo(found);
	if (err) {
		server__free(server);
		return fail(-EIO, "cannot listen on %.64s: %s; choose another --listen", address,
			    strerror(-err));
	}
	pthread_mutex_init(&server->lock, NULL);
	*out = server;
	return 0;
}

void server__free(struct server *server)
{
	if (server && server->daemon)
		MHD_stop_daemon(server->daemon);
	else if (server && server->listener >= 0)
		close(server->listener);
	free(server);
}

/* The library tells of a connection's end before it closes the descriptor. */
static void on_connection(void *ctx, struct MHD_Connection *connection, void **own,
			  enum MHD_ConnectionNotificationCode event)
{
	struct server *server = ctx;
	struct client *client = *own;

	pthread_mutex_lock(&server->lock);
	if (client)
		client->deadline_ns = 0;
	for (size_t i = 0; event == MHD_CONNECTION_NOTIFY_STARTED && !*own && i < MAX_CLIENTS;
	     i++) {
		if (server->clients[i].deadline_ns)
			continue;
		server->clients[i] =
			(struct client){ MHD_get_connection_info(connection,
								 MHD_CONNECTION_INFO_CONNECTION_FD)
						 ->connect_fd,
					 now_ns() + CLIENT_LIMIT_NS };
		*own = &server->clients[i];
	}
	pthread_mutex_unlock(&server->lock);
}

void server__drop_slow_clients(struct server *server)
{
	uint64_t now = now_ns();

	pthread_mutex_lock(&server->lock);
	for (struct client *client = server->clients; client < server->clients + MAX_CLIENTS;
	     client++) {
		if (!client->deadline_ns || client->deadline_ns > now)
			continue;
		shutdown(client->fd, SHUT_RDWR);
		client->deadline_ns = UINT64_MAX;
		__atomic_fetch_add(&server->dropped_cnt, 1, __ATOMIC_RELAXED);
	}
	pthread_mutex_unlock(&server->lock);
}

static const char *find_parameter(void *connection, const char *name)
{
	return MHD_lookup_connection_value(connection, MHD_GET_ARGUMENT_KIND, name);
}

static struct daemon_state *copy_state(void *monitor)
{
	return monitor__state(monitor);
}

/* Takes over @body. */
static enum MHD_Result respond(struct MHD_Connection *connection, struct answer answer, char *body,
			       size_t len)
{
	const char *const headers[][2] = {
		{ "Content-Type", answer.type },
		{ "Content-Security-Policy",
		  "default-src 'self'; img-src data:; frame-ancestors 'none'" },
		{ "X-Content-Type-Options", "nosniff" },
		{ "Cache-Control", "no-store" },
		{ "Allow", "GET, HEAD" },
		{ "Connection", "close" },
	};
	struct MHD_Response *response =
		MHD_create_response_from_buffer(len, body, MHD_RESPMEM_MUST_FREE);
	enum MHD_Result result;

	if (!response) {
		free(body);
		return MHD_NO;
	}
	for (size_t i = 0; i < ARRAY_SIZE(headers); i++)
		MHD_add_response_header(response, headers[i][0], headers[i][1]);
	result = MHD_queue_response(connection, answer.status, response);
	MHD_destroy_response(response);
	return result;
}

static enum MHD_Result on_request(void *ctx, struct MHD_Connection *connection, const char *path,
				  const char *method, const char *version __attribute__((unused)),
				  const char *upload __attribute__((unused)),
				  size_t *upload_len __attribute__((unused)),
				  void **own __attribute__((unused)))
{
	struct server *server = ctx;
	const struct request request = {
		.path = path,
		.parameter = find_parameter,
		.ctx = connection,
		.state = copy_state,
		.source = server->monitor,
		.store = server->store,
		.dropped_client_cnt = __atomic_load_n(&server->dropped_cnt, __ATOMIC_RELAXED),
	};
	struct answer answer = { MHD_HTTP_METHOD_NOT_ALLOWED, "text/plain" };
	char *body = NULL;
	size_t len;
	FILE *out = open_memstream(&body, &len);

	if (!out)
		return MHD_NO;
	if (strcmp(method, MHD_HTTP_METHOD_GET) == 0 || strcmp(method, MHD_HTTP_METHOD_HEAD) == 0)
		answer = request__answer(&request, out);
	else
		fputs("This server is read-only.\n", out);
	if (!fclose(out))
		return respond(connection, answer, body, len);
	free(body);
	return MHD_NO;
}

int server__start(struct server *server, struct monitor *monitor, struct store *store)
{
	server->monitor = monitor;
	server->store = store;
	server->daemon = MHD_start_daemon(
		MHD_USE_POLL_INTERNAL_THREAD | MHD_USE_ITC, 0, NULL, NULL, on_request, server,
		MHD_OPTION_LISTEN_SOCKET, server->listener, MHD_OPTION_CONNECTION_LIMIT,
		(unsigned int)MAX_CLIENTS, MHD_OPTION_CONNECTION_MEMORY_LIMIT,
		(size_t)REQUEST_BYTES, MHD_OPTION_NOTIFY_CONNECTION, on_connection, server,
		MHD_OPTION_END);
	if (!server->daemon)
		return fail(-EIO, "cannot start the HTTP server: %s", strerror(errno));
	message("serving %s", server->url.text);
	return 0;
}
