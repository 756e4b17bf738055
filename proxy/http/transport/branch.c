#include "proxy/http/transport/compress.h"
#include "proxy/http/transport/connection.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <unistd.h>

#define TICK_MS 500
#define DRAINING_TICK_MS 50
/* While draining: how long a quiet connection has for one more request, or a failed one's reply. */
#define GRACE_MS 200

struct arrival {
    struct task task;
    struct branch *branch;
    int socket;
    union address peer;
};

void branch_count_connection(struct branch *branch, int change)
{
    /* An arrival is in the load from its acceptance. */
    if (change < 0 || !branch->arriving) {
        atomic_fetch_add(&branch->load, (size_t)change);
    }
    branch->arriving = false;
    if (!branch->listener->is_admin) {
        counters_count(branch->worker->service->counters, branch->worker, COUNT_CONNECTIONS,
                       change);
    }
}

static void free_daemon(uv_handle_t *handle)
{
    daemon_free(CONTAINER_OF(handle, struct daemon, poll));
}

static void report_end(struct task *task)
{
    CONTAINER_OF(task, struct branch, ended)->listener->live_branches--;
}

static void finish(struct branch *branch)
{
    branch->finished = true;
    uv_close((uv_handle_t *)&branch->kick, NULL);
    uv_close((uv_handle_t *)&branch->tick, NULL);
    close(branch->hangups);
    buffer_free(&branch->spare);
    compress_free(branch->compressor);
    worker_post(branch->worker->service->control, &branch->ended);
}

static void on_kick(uv_idle_t *kick);

/* libmicrohttpd's other timeouts are whole seconds, for which the tick is soon enough. */
static void run(struct branch *branch)
{
    uv_idle_stop(&branch->kick);
    for (struct daemon **link = &branch->daemon; *link;) {
        struct daemon *daemon = *link;
        MHD_UNSIGNED_LONG_LONG timeout_ms = 1;
        MHD_run(daemon->library);
        if (daemon->connection_count == 0 && (branch->draining || daemon != branch->daemon)) {
            *link = daemon->older;
            uv_close((uv_handle_t *)&daemon->poll, free_daemon);
            continue;
        }
        if (MHD_get_timeout(daemon->library, &timeout_ms) == MHD_YES && timeout_ms == 0) {
            uv_idle_start(&branch->kick, on_kick);
        }
        link = &daemon->older;
    }
    if (branch->draining && !branch->daemon) {
        finish(branch);
    }
}

static void on_kick(uv_idle_t *kick)
{
    run(CONTAINER_OF(kick, struct branch, kick));
}

void branch_kick(struct branch *branch)
{
    uv_idle_start(&branch->kick, on_kick);
}

static void on_readable(uv_poll_t *poll, int status, int events)
{
    (void)status, (void)events;
    run(CONTAINER_OF(poll, struct daemon, poll)->branch);
}

static void drop_departed_subscribers(struct branch *branch)
{
    struct epoll_event events[256];
    for (int count; (count = epoll_wait(branch->hangups, events, 256, 0)) > 0;) {
        for (int i = 0; i < count; i++) {
            stream_drop(events[i].data.ptr);
        }
    }
}

/*
 * libmicrohttpd waits for edges, and takes a short read for all there is, so it misses an end that
 * came with the last bytes. Shutting the half that has ended loses nothing, and makes a new edge.
 */
static void point_out_departure(const struct connection *connection)
{
    struct pollfd peer = {.fd = connection_socket(connection), .events = POLLRDHUP};
    if (poll(&peer, 1, 0) > 0) {
        shutdown(peer.fd, SHUT_RD);
    }
}

/* libmicrohttpd's timeout starts again at each byte, so it would never end a trickle. */
static void tend(struct connection *connection, const struct limit_settings *limits,
                 uint64_t now_ms)
{
    struct branch *branch = connection->branch;
    double waited_s = (double)(now_ms - connection->phase_began_ms) / 1000;
    double idle_s = branch->draining ? GRACE_MS / 1000.0 : limits->idle_timeout_s;
    bool aborted = branch->abort_at_ms != 0 && now_ms >= branch->abort_at_ms;
    if (connection->phase == PHASE_STREAMING) {
        stream_tend(connection, now_ms);
    }
    if (connection->phase == PHASE_ARRIVING && waited_s > limits->request_timeout_s &&
        !connection->closing) {
        counters_count(branch->worker->service->counters, branch->worker, COUNT_SLOW_CLIENTS, 1);
        connection_close(connection);
    } else if (aborted || (connection->phase == PHASE_IDLE && waited_s > idle_s)) {
        connection_close(connection);
    } else if (connection->phase == PHASE_ARRIVING) {
        point_out_departure(connection);
    }
}

static void on_tick(uv_timer_t *tick)
{
    struct branch *branch = CONTAINER_OF(tick, struct branch, tick);
    /* First, so that no connection counts as idle while a request waits in its socket. */
    run(branch);
    if (branch->finished) {
        return;
    }
    struct limit_settings limits = worker_generation(branch->worker)->config->server.limits;
    drop_departed_subscribers(branch);
    for (struct connection *connection = branch->connections; connection;
         connection = connection->next) {
        tend(connection, &limits, uv_now(tick->loop));
    }
}

static void start(struct task *task)
{
    struct branch *branch = CONTAINER_OF(task, struct branch, start);
    uv_idle_init(&branch->worker->loop, &branch->kick);
    uv_timer_init(&branch->worker->loop, &branch->tick);
    uv_timer_start(&branch->tick, on_tick, TICK_MS, TICK_MS);
}

static void drain(struct task *task)
{
    struct branch *branch = CONTAINER_OF(task, struct branch, drain);
    if (!branch->draining) {
        branch->draining = true;
        uv_timer_start(&branch->tick, on_tick, 0, DRAINING_TICK_MS);
    }
}

static void abort_requests(struct task *task)
{
    struct branch *branch = CONTAINER_OF(task, struct branch, abort);
    if (branch->abort_at_ms == 0) {
        branch->abort_at_ms = uv_now(&branch->worker->loop) + GRACE_MS;
        http_client_shut(branch->worker->client);
    }
}

bool branch_open(struct branch *branch, struct listener *listener, struct worker *worker,
                 struct error *error)
{
    *branch = (struct branch){.listener = listener,
                              .worker = worker,
                              .hangups = epoll_create1(EPOLL_CLOEXEC),
                              .start.run = start,
                              .drain.run = drain,
                              .abort.run = abort_requests,
                              .ended.run = report_end};
    if (branch->hangups < 0) {
        return error_set(error, ERROR_SYSTEM, "cannot make an epoll set: %s", strerror(errno));
    }
    worker_post(worker, &branch->start);
    return true;
}

static void attach(struct task *task)
{
    struct daemon *daemon = CONTAINER_OF(task, struct daemon, attach);
    struct branch *branch = daemon->branch;
    int events = MHD_get_daemon_info(daemon->library, MHD_DAEMON_INFO_EPOLL_FD)->epoll_fd;
    int status = uv_poll_init(&branch->worker->loop, &daemon->poll, events);
    if (status != 0) {
        service_log(branch->worker->service, "cannot watch connections: %s", uv_strerror(status));
        daemon_free(daemon);
        return;
    }
    uv_poll_start(&daemon->poll, UV_READABLE, on_readable);
    daemon->older = branch->daemon;
    branch->daemon = daemon;
}

void branch_attach(struct branch *branch, struct daemon *daemon)
{
    daemon->attach.run = attach;
    worker_post(branch->worker, &daemon->attach);
}

static void arrive(struct task *task)
{
    struct arrival *arrival = CONTAINER_OF(task, struct arrival, task);
    struct branch *branch = arrival->branch;
    branch->arriving = true;
    if (branch->daemon) {
        MHD_add_connection(branch->daemon->library, arrival->socket, &arrival->peer.any,
                           address_length(&arrival->peer));
        branch_kick(branch);
    } else {
        close(arrival->socket);
    }
    atomic_fetch_sub(&branch->load, branch->arriving);
    branch->arriving = false;
    free(arrival);
}

void branch_adopt(struct branch *branch, int socket, const union address *peer)
{
    struct arrival *arrival = malloc(sizeof *arrival);
    if (!arrival) {
        close(socket);
        return;
    }
    *arrival = (struct arrival){{.run = arrive}, branch, socket, *peer};
    atomic_fetch_add(&branch->load, 1);
    worker_post(branch->worker, &arrival->task);
}
