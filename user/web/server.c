// SPDX-License-Identifier: GPL-2.0
/*
 * The daemon's HTTP server, on libmicrohttpd. It limits the clients, refuses what no route should
 * see, and leaves the answers to routes.c.
 */
#include <errno.h>
#include <microhttpd.h>
#include <netdb.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "loopback.h"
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
	uint64_t deadline_ns; /* 0: this slot is free */
};

struct server {
	int listener; /* the library closes it, once it has started */
	char host[NI_MAXHOST]; /* as given to --listen */
	bool is_on_loopback;
	struct label url;
	struct MHD_Daemon *daemon;
	struct monitor *monitor;
	struct store *store;

	pthread_mutex_t lock;
	struct client clients[MAX_CLIENTS];
	uint64_t dropped_cnt;
};

/* Takes HOST:PORT, [HOST]:PORT or PORT, and notes the host. With no host it is loopback. */
static int resolve(struct server *server, const char *address, struct addrinfo **found)
{
	const struct addrinfo hints = { .ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV };
	const char *colon = strrchr(address, ':'), *port = colon ? colon + 1 : address;
	int host_len = colon ? (int)(colon - address) : 0;
	uint64_t number;
	int err;

	if (parse_count(port, &number) || number > MAX_PORT)
		return fail(-EINVAL, "--listen %.64s: give HOST:PORT, as in " DEFAULT_ADDRESS,
			    address);
	if (!host_len)
		strcpy(server->host, "127.0.0.1");
	else if (host_len >= 2 && *address == '[' && colon[-1] == ']')
		snprintf(server->host, sizeof(server->host), "%.*s", host_len - 2, address + 1);
	else
		snprintf(server->host, sizeof(server->host), "%.*s", host_len, address);
	err = getaddrinfo(server->host, port, &hints, found);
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
	server->is_on_loopback = is_loopback(place->ai_addr);
	server->url = place->ai_family == AF_INET6 ? label("http://[%s]:%s/", host, port)
						   : label("http://%s:%s/", host, port);
	return 0;
}

int server__new(const char *address, struct server **out)
{
	struct server *server = calloc(1, sizeof(*server));
	struct addrinfo *found;
	int err;

	if (!server)
		return fail(-ENOMEM, "out of memory");
	server->listener = -1;
	pthread_mutex_init(&server->lock, NULL);
	err = resolve(server, address, &found);
	if (err)
		goto cleanup;
	err = listen_at(server, found);
	freeaddrinfo(found);
	if (err) {
		err = fail(-EIO, "cannot listen on %.64s: %s; choose another --listen", address,
			   strerror(-err));
		goto cleanup;
	}
	*out = server;
	return 0;

cleanup:
	server__free(server);
	return err;
}

void server__free(struct server *server)
{
	if (server && server->daemon)
		MHD_stop_daemon(server->daemon);
	else if (server && server->listener >= 0)
		close(server->listener);
	free(server);
}

/*
 * Gives each connection a slot with a deadline, and frees it at the end. The library reports the
 * end before it closes the descriptor, so a slot never holds one that has been reused.
 */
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

static struct answer refuse(unsigned int status, const char *reason, FILE *out)
{
	fprintf(out, "%s\n", reason);
	return (struct answer){ status, "text/plain" };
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
	const char *host =
		MHD_lookup_connection_value(connection, MHD_HEADER_KIND, MHD_HTTP_HEADER_HOST);
	struct answer answer;
	char *body = NULL;
	size_t len;
	FILE *out = open_memstream(&body, &len);

	if (!out)
		return MHD_NO;
	if (server->is_on_loopback && !is_local_host(host, server->host))
		answer = refuse(
			MHD_HTTP_FORBIDDEN,
			"On loopback, the Host header must be localhost or a loopback address.",
			out);
	else if (strcmp(method, MHD_HTTP_METHOD_GET) != 0 &&
		 strcmp(method, MHD_HTTP_METHOD_HEAD) != 0)
		answer = refuse(MHD_HTTP_METHOD_NOT_ALLOWED, "This server is read-only.", out);
	else
		answer = request__answer(&request, out);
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
