#include "proxy/http/transport/branch.h"
#include "proxy/http/transport/linger.h"

#include <errno.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#define BACKLOG 8192
#define ACCEPTS_PER_TURN 256
#define ADMIN_CONNECTIONS 256
#define PAUSE_MS 100

/* The rest is left for calls to backends, the admin listener and files. */
static size_t find_descriptor_room(void)
{
    struct rlimit limit = {1024, 1024};
    getrlimit(RLIMIT_NOFILE, &limit);
    struct rlimit raised = {limit.rlim_max, limit.rlim_max};
    size_t most = setrlimit(RLIMIT_NOFILE, &raised) == 0 ? raised.rlim_cur : limit.rlim_cur;
    return most - (most / 4 < 2048 ? most / 4 : 2048);
}

static void refuse(struct listener *listener, int socket, size_t limit, const char *limit_name)
{
    char body[256];
    char reply[512];
    int body_length = snprintf(body, sizeof body,
                               "{\"title\":\"Service Unavailable\",\"status\":503,\"detail\":"
                               "\"overloaded: %zu connections are open (%s)\"}\n",
                               limit, limit_name);
    int length = snprintf(reply, sizeof reply,
                          "HTTP/1.1 503 Service Unavailable\r\nConnection: close\r\nRetry-After: 1"
                          "\r\nContent-Type: application/problem+json\r\nContent-Length: %d"
                          "\r\n\r\n%s",
                          body_length, body);
    if (!listener->has_tls) {
        send(socket, reply, (size_t)length, MSG_NOSIGNAL);
    }
    counters_add(listener->service->counters, COUNT_REFUSED_CONNECTIONS, 1);
    linger_start(&listener->service->control->loop, socket, &listener->lingering);
}

static void hand_over(struct listener *listener, int socket, const union address *peer)
{
    struct branch *best = NULL;
    size_t least = SIZE_MAX;
    size_t total = 0;
    listener->next_branch++;
    for (size_t i = 0; i < listener->branch_count; i++) {
        struct branch *branch =
            &listener->branches[(listener->next_branch + i) % listener->branch_count];
        size_t load = atomic_load(&branch->load);
        total += load;
        if (load < least) {
            least = load;
            best = branch;
        }
    }
    size_t limit = listener->is_admin
                       ? ADMIN_CONNECTIONS
                       : listener->service->current->config->server.limits.connections;
    if (total >= limit) {
        refuse(listener, socket, limit, listener->is_admin ? "admin" : "limits.connections");
    } else if (total >= listener->descriptor_room) {
        refuse(listener, socket, total, "the process's limit on open files");
    } else {
        branch_adopt(best, socket, peer);
    }
}

/* False if accepting should pause. */
static bool accept_some(struct listener *listener, size_t most)
{
    for (size_t i = 0; i < most; i++) {
        union address peer = {0};
        socklen_t length = sizeof peer;
        int socket = accept4(listener->socket, &peer.any, &length, SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (socket >= 0) {
            hand_over(listener, socket, &peer);
        } else if (errno != EINTR && errno != ECONNABORTED) {
            return errno == EAGAIN;
        }
    }
    return true;
}

static void on_readable(uv_poll_t *poll, int status, int events);

static void resume_accepting(uv_timer_t *timer)
{
    uv_poll_start(&CONTAINER_OF(timer, struct listener, pause)->poll, UV_READABLE, on_readable);
}

/* Out of descriptors, the socket would stay readable and spin the loop. */
static void on_readable(uv_poll_t *poll, int status, int events)
{
    (void)events;
    struct listener *listener = CONTAINER_OF(poll, struct listener, poll);
    if (status != 0 || !accept_some(listener, ACCEPTS_PER_TURN)) {
        uv_poll_stop(poll);
        uv_timer_start(&listener->pause, resume_accepting, PAUSE_MS, 0);
    }
}

static bool bind_socket(struct listener *listener, const char *name, struct error *error)
{
    union address *address = &listener->address;
    socklen_t length = address_length(address);
    uv_loop_t *loop = &listener->service->control->loop;
    int on = 1;
    int off = 0;
    int handle = socket(address->any.sa_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (handle < 0 || setsockopt(handle, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) != 0 ||
        setsockopt(handle, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) != 0 ||
        (address->any.sa_family == AF_INET6 &&
         setsockopt(handle, IPPROTO_IPV6, IPV6_V6ONLY, &off, sizeof off) != 0) ||
        bind(handle, &address->any, length) != 0 || listen(handle, BACKLOG) != 0 ||
        getsockname(handle, &address->any, &length) != 0 ||
        uv_poll_init(loop, &listener->poll, handle) != 0) {
        error_format(error, ERROR_SYSTEM, "cannot listen on %s: %s; choose another with --%s", name,
                     strerror(errno), listener->is_admin ? "admin" : "listen");
        if (handle >= 0) {
            close(handle);
        }
        return false;
    }
    listener->socket = handle;
    listener->accepting = true;
    uv_timer_init(loop, &listener->pause);
    resume_accepting(&listener->pause);
    return true;
}

bool listener_open(struct listener *listener, const char *address, const struct tls_files *tls,
                   struct error *error)
{
    struct service *service = listener->service;
    size_t count = listener->is_admin ? 1 : service->worker_count - 1;
    listener->has_tls = tls->certificate.length > 0;
    listener->limits = service->current->config->server.limits;
    listener->descriptor_room = find_descriptor_room();
    listener->branches = calloc(count, sizeof *listener->branches);
    if (!listener->branches) {
        return error_memory(error);
    }
    for (; listener->branch_count < count; listener->branch_count++, listener->live_branches++) {
        size_t index = listener->branch_count;
        if (!branch_open(&listener->branches[index], listener,
                         listener->is_admin ? service->control : &service->workers[index], error)) {
            return false;
        }
    }
    return listener_renew_tls(listener, tls, error) &&
           address_parse(address, &listener->address, error) &&
           bind_socket(listener, address, error);
}

bool listener_renew_tls(struct listener *listener, const struct tls_files *tls, struct error *error)
{
    for (size_t i = 0; i < listener->branch_count; i++) {
        struct daemon *daemon = daemon_new(&listener->branches[i], &listener->limits, tls, error);
        if (!daemon) {
            return false;
        }
        branch_attach(&listener->branches[i], daemon);
    }
    return true;
}

void listener_write_url(struct buffer *out, const struct listener *listener, bool reachable)
{
    union address address = listener->address;
    if (reachable && address_is_wildcard(&address)) {
        if (address.any.sa_family == AF_INET) {
            address.v4.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
        } else {
            address.v6.sin6_addr = in6addr_loopback;
        }
    }
    buffer_append_string(out, listener->has_tls ? "https://" : "http://");
    address_write(out, &address);
}

void listener_drain(struct listener *listener)
{
    if (listener->accepting) {
        listener->accepting = false;
        /* The kernel has already told these clients that they are connected. */
        accept_some(listener, BACKLOG);
        uv_close((uv_handle_t *)&listener->poll, NULL);
        uv_close((uv_handle_t *)&listener->pause, NULL);
        close(listener->socket);
    }
    for (size_t i = 0; i < listener->branch_count; i++) {
        worker_post(listener->branches[i].worker, &listener->branches[i].drain);
    }
}

void listener_abort(struct listener *listener)
{
    for (size_t i = 0; i < listener->branch_count; i++) {
        worker_post(listener->branches[i].worker, &listener->branches[i].abort);
    }
}

void listener_free(struct listener *listener)
{
    free(listener->branches);
}
