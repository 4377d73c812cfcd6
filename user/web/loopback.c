// SPDX-License-Identifier: GPL-2.0
/* Recognises loopback addresses, in sockets and in Host headers. */
#include <arpa/inet.h>
#include <netdb.h>
#include <stdio.h>
#include <string.h>

#include "loopback.h"

static bool is_loopback_v4(const struct in_addr *address)
{
	return ntohl(address->s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET;
}

static bool is_loopback_v6(const struct in6_addr *address)
{
	if (IN6_IS_ADDR_V4MAPPED(address))
		return is_loopback_v4(&(struct in_addr){ address->s6_addr32[3] });
	return IN6_IS_ADDR_LOOPBACK(address);
}

bool is_loopback(const struct sockaddr *address)
{
	if (address->sa_family == AF_INET6)
		return is_loopback_v6(&((const struct sockaddr_in6 *)address)->sin6_addr);
	return is_loopback_v4(&((const struct sockaddr_in *)address)->sin_addr);
}

/* Nothing, or a colon and digits. */
static bool is_port(const char *text)
{
	return !*text || (*text == ':' && !text[1 + strspn(text + 1, "0123456789")]);
}

bool is_local_host(const char *header, const char *own_name)
{
	char name[NI_MAXHOST];
	struct in6_addr v6;
	struct in_addr v4;
	size_t len;

	if (!header)
		return true;
	if (*header == '[') {
		len = strcspn(++header, "]");
		snprintf(name, sizeof(name), "%.*s", (int)len, header);
		return header[len] && is_port(&header[len + 1]) &&
		       inet_pton(AF_INET6, name, &v6) == 1 && is_loopback_v6(&v6);
	}
	len = strcspn(header, ":");
	if (len >= sizeof(name) || !is_port(&header[len]))
		return false;
	snprintf(name, sizeof(name), "%.*s", (int)len, header);
	if (inet_pton(AF_INET, name, &v4) == 1)
		return is_loopback_v4(&v4);
	return strcasecmp(name, "localhost") == 0 || strcasecmp(name, own_name) == 0;
}
