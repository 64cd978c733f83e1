#include "simd/links/endpoint.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netdb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "common/words.h"
#include "simd/timer.h"

struct listener {
    struct evconnlistener *socket;
    struct endpoint endpoint;
    struct timer pause;
    listener_callback *accepted;
    void *context;
};

static const struct sockaddr *address_of(const struct endpoint *endpoint)
{
    return (const struct sockaddr *)&endpoint->address;
}

bool endpoint_looks_like_path(const char *text)
{
    return strchr(text, '/') || (!strchr(text, ':') && text[strspn(text, "0123456789")]);
}

bool endpoint_for_path(const char *path, struct endpoint *endpoint, struct error *error)
{
    struct sockaddr_un *address = (struct sockaddr_un *)&endpoint->address;

    *endpoint = (struct endpoint){.address.ss_family = AF_UNIX, .size = sizeof *address};
    if (strlen(path) >= sizeof address->sun_path)
        return reject(error, "%s: the path of a socket has at most %zu bytes", path, sizeof address->sun_path - 1);
    memcpy(address->sun_path, path, strlen(path) + 1);
    snprintf(endpoint->text, sizeof endpoint->text, "%s", path);
    return true;
}

static bool resolve(const char *host, unsigned port, struct endpoint *endpoint, struct error *error)
{
    struct addrinfo wanted = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV}, *found;
    char service[8];

    snprintf(service, sizeof service, "%u", port & 0xFFFF);

    int result = getaddrinfo(host, service, &wanted, &found);

    if (result != 0 || !found)
        return reject(error, "cannot find the host '%s': %s", host, gai_strerror(result));

    const struct addrinfo *chosen = found;

    /* vpcd listens on IPv4 only. */
    for (const struct addrinfo *each = found; each; each = each->ai_next)
        if (each->ai_family == AF_INET && chosen->ai_family != AF_INET)
            chosen = each;
    memcpy(&endpoint->address, chosen->ai_addr, chosen->ai_addrlen);
    endpoint->size = chosen->ai_addrlen;
    freeaddrinfo(found);
    snprintf(endpoint->text, sizeof endpoint->text, strchr(host, ':') ? "[%.100s]:%s" : "%.100s:%s", host, service);
    return true;
}

bool endpoint_parse(const char *text, unsigned offset, struct endpoint *endpoint, struct error *error)
{
    const char *colon = strrchr(text, ':');
    size_t bracket = *text == '[', size = colon ? (size_t)(colon - text) : 0;
    char host[256];
    unsigned port;

    if (!unsigned_parse(colon ? colon + 1 : text, 1, 0xFFFF, &port, error))
        return fail_at(error, "expected HOST:PORT, not '%.100s'", text);
    if (port + offset > 0xFFFF)
        return reject(error, "card %u would need port %u, which does not exist", offset, port + offset);
    snprintf(host, sizeof host, "%.*s", (int)(size > 2 * bracket ? size - 2 * bracket : 0), text + bracket);
    return resolve(*host ? host : "127.0.0.1", port + offset, endpoint, error);
}

unsigned endpoint_port(const struct endpoint *endpoint)
{
    return ntohs(((const struct sockaddr_in *)&endpoint->address)->sin_port);
}

bool endpoint_is_loopback(const struct endpoint *endpoint)
{
    if (endpoint->address.ss_family == AF_INET)
        return ntohl(((const struct sockaddr_in *)&endpoint->address)->sin_addr.s_addr) >> 24 == IN_LOOPBACKNET;
    return endpoint->address.ss_family == AF_UNIX ||
           IN6_IS_ADDR_LOOPBACK(&((const struct sockaddr_in6 *)&endpoint->address)->sin6_addr);
}

int endpoint_connect(const struct endpoint *endpoint)
{
    int descriptor = socket(endpoint->address.ss_family, SOCK_STREAM | SOCK_CLOEXEC, 0);

    if (descriptor < 0 || connect(descriptor, address_of(endpoint), endpoint->size) == 0)
        return descriptor;

    int cause = errno;

    close(descriptor);
    errno = cause;
    return -1;
}

static bool remove_stale_socket(const struct endpoint *endpoint, struct error *error)
{
    struct stat status;

    if (lstat(endpoint->text, &status) != 0)
        return true;
    if (!S_ISSOCK(status.st_mode))
        return reject(error, "%s exists and is not a socket", endpoint->text);

    int descriptor = endpoint_connect(endpoint);

    if (descriptor < 0 && errno == ECONNREFUSED)
        unlink(endpoint->text);
    if (descriptor < 0)
        return true;
    close(descriptor);
    return fail(error, "another program listens on %s", endpoint->text);
}

static int bind_socket(const struct endpoint *endpoint, struct error *error)
{
    bool local = endpoint->address.ss_family == AF_UNIX;

    if (local && !remove_stale_socket(endpoint, error))
        return -1;

    int descriptor = socket(endpoint->address.ss_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);

    /* Linux gives the socket's file the mode of the socket, so there is no moment at which others could open it. */
    if (descriptor >= 0 && (local ? fchmod(descriptor, 0600) : evutil_make_listen_socket_reuseable(descriptor)) == 0 &&
        bind(descriptor, address_of(endpoint), endpoint->size) == 0 && listen(descriptor, SOMAXCONN) == 0)
        return descriptor;
    fail(error, "cannot listen on %s: %s", endpoint->text, strerror(errno));
    if (descriptor >= 0)
        close(descriptor);
    return -1;
}

static void on_accept(struct evconnlistener *socket, evutil_socket_t descriptor, struct sockaddr *peer, int size,
                      void *context)
{
    struct listener *listener = context;

    (void)socket;
    (void)peer;
    (void)size;
    listener->accepted(descriptor, listener->context);
}

/* Out of descriptors, most likely; trying again at once would spin. */
static void on_failure(struct evconnlistener *socket, void *context)
{
    struct listener *listener = context;

    evconnlistener_disable(socket);
    timer_start(&listener->pause, 100 * MILLISECONDS);
}

static void resume(void *context)
{
    evconnlistener_enable(((struct listener *)context)->socket);
}

struct listener *listener_open(struct event_base *base, const struct endpoint *endpoint, listener_callback *accepted,
                               void *context, struct error *error)
{
    int descriptor = bind_socket(endpoint, error);
    struct listener *listener = descriptor < 0 ? NULL : calloc(1, sizeof *listener);

    if (listener) {
        *listener = (struct listener){.endpoint = *endpoint, .accepted = accepted, .context = context};
        if (timer_init(&listener->pause, base, resume, listener))
            listener->socket = evconnlistener_new(base, on_accept, listener,
                                                  LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC, 0, descriptor);
    }
    if (listener && listener->socket) {
        evconnlistener_set_error_cb(listener->socket, on_failure);
        return listener;
    }
    if (descriptor >= 0) {
        fail_memory(error);
        close(descriptor);
    }
    listener_close(listener);
    return NULL;
}

void listener_close(struct listener *listener)
{
    if (!listener)
        return;
    if (listener->socket)
        evconnlistener_free(listener->socket);
    if (listener->endpoint.address.ss_family == AF_UNIX)
        unlink(listener->endpoint.text);
    timer_free(&listener->pause);
    free(listener);
}
