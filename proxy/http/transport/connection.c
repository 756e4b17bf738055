/* The way of a request through libmicrohttpd's callbacks. */
#include "proxy/http/transport/connection.h"

#include "evr/base/number.h"
#include "proxy/http/guard.h"
#include "proxy/http/router.h"
#include "proxy/http/transport/access_log.h"
#include "proxy/http/transport/linger.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/ioctl.h>

/* A reply buffer up to this size is kept for the worker's next request. */
#define MOST_SPARE_BYTES (64 << 10)

int connection_socket(const struct connection *connection)
{
    return MHD_get_connection_info(connection->link, MHD_CONNECTION_INFO_CONNECTION_FD)->connect_fd;
}

static void enter(struct connection *connection, enum phase phase)
{
    connection->phase = phase;
    connection->phase_began_ms = uv_now(&connection->branch->worker->loop);
}

void connection_suspend(struct connection *connection)
{
    connection->suspended = true;
    MHD_suspend_connection(connection->link);
}

void connection_resume(struct connection *connection)
{
    if (connection->suspended) {
        connection->suspended = false;
        MHD_resume_connection(connection->link);
        branch_kick(connection->branch);
    }
}

void connection_close(struct connection *connection)
{
    if (!connection->closing) {
        connection->closing = true;
        shutdown(connection_socket(connection), SHUT_RDWR);
    }
}

static void forget(struct connection *connection)
{
    struct branch *branch = connection->branch;
    int pending = 0;
    int socket = connection_socket(connection);
    if (!connection->closing &&
        (connection->unread || (ioctl(socket, FIONREAD, &pending) == 0 && pending > 0))) {
        linger_start(&branch->worker->loop, fcntl(socket, F_DUPFD_CLOEXEC, 0), &branch->lingering);
    }
    *(connection->previous ? &connection->previous->next : &branch->connections) = connection->next;
    if (connection->next) {
        connection->next->previous = connection->previous;
    }
    connection->daemon->connection_count--;
    branch_count_connection(branch, -1);
    free(connection);
}

void connection_notify(void *context, struct MHD_Connection *link, void **slot,
                       enum MHD_ConnectionNotificationCode code)
{
    struct daemon *daemon = context;
    struct connection *connection = *slot;
    if (code == MHD_CONNECTION_NOTIFY_CLOSED && connection) {
        forget(connection);
    } else if (code == MHD_CONNECTION_NOTIFY_STARTED &&
               (*slot = connection = calloc(1, sizeof *connection))) {
        connection->branch = daemon->branch;
        connection->daemon = daemon;
        connection->link = link;
        connection->next = daemon->branch->connections;
        if (connection->next) {
            connection->next->previous = connection;
        }
        daemon->branch->connections = connection;
        daemon->connection_count++;
        branch_count_connection(daemon->branch, 1);
        enter(connection, PHASE_IDLE);
    }
}

void *connection_begin_request(void *context, const char *target, struct MHD_Connection *link)
{
    (void)context;
    struct connection *connection =
        MHD_get_connection_info(link, MHD_CONNECTION_INFO_SOCKET_CONTEXT)->socket_context;
    if (connection) {
        memset(connection, 0, offsetof(struct connection, branch));
        connection->target =
            buffer_on(connection->target_storage, sizeof connection->target_storage);
        connection->headers =
            buffer_on(connection->header_storage, sizeof connection->header_storage);
        buffer_append_string(&connection->target, target);
        connection->unread = true;
        enter(connection, PHASE_ARRIVING);
    }
    return connection;
}

static void note_first(struct text *known, struct text value)
{
    if (!known->bytes) {
        *known = value;
    }
}

static enum MHD_Result note_header(void *context, enum MHD_ValueKind kind, const char *key,
                                   size_t key_size, const char *bytes, size_t size)
{
    (void)kind;
    struct known_headers *known = context;
    struct text name = {key, key_size};
    struct text value = text_trim((struct text){bytes ? bytes : "", size});
#define IS(literal) (key_size == sizeof(literal) - 1 && text_is_caseless(name, literal))
    if (IS("Host")) {
        known->is_ambiguous |= known->host.bytes != NULL;
        known->host = value;
    } else if (IS("Content-Length")) {
        known->is_ambiguous |= known->content_length.bytes != NULL || known->is_chunked;
        known->content_length = value;
    } else if (IS("Transfer-Encoding")) {
        known->is_ambiguous |= known->content_length.bytes != NULL || known->is_chunked ||
                               !text_is_caseless(value, "chunked");
        known->is_chunked = true;
    } else if (IS("Authorization") || IS("Cookie")) {
        known->has_credentials = true;
    } else if (IS("Origin")) {
        note_first(&known->origin, value);
    } else if (IS("Accept-Encoding")) {
        note_first(&known->accept_encoding, value);
    } else if (IS("If-None-Match")) {
        note_first(&known->if_none_match, value);
    } else if (IS("Cache-Control")) {
        note_first(&known->cache_control, value);
    }
#undef IS
    return MHD_YES;
}

static void split_target(struct exchange *exchange, struct text target)
{
    const char *mark = memchr(target.bytes, '?', target.length);
    const char *end = target.bytes + target.length;
    struct text path = {target.bytes, (size_t)((mark ? mark : end) - target.bytes)};
    exchange->query_string = mark ? (struct text){mark + 1, (size_t)(end - mark - 1)} : TEXT("");
    /* A target may be a whole URL, of which only the path counts. */
    const char *host = path.bytes[0] == '/' ? NULL : memmem(path.bytes, path.length, "://", 3);
    if (host) {
        const char *path_end = path.bytes + path.length;
        const char *slash = memchr(host + 3, '/', (size_t)(path_end - host - 3));
        path = slash ? (struct text){slash, (size_t)(path_end - slash)} : TEXT("/");
    }
    exchange->path = path;
}

static void open_exchange(struct connection *connection, const char *method)
{
    struct exchange *exchange = &connection->exchange;
    struct branch *branch = connection->branch;
    connection->lease = lease_acquire(branch->worker);
    exchange->worker = branch->worker;
    exchange->service = branch->worker->service;
    exchange->generation = connection->lease->generation;
    exchange->settings = &exchange->generation->config->server;
    exchange->method = router_method(method);
    exchange->method_name = method;
    exchange->on_admin = branch->listener->is_admin;
    exchange->out = branch->spare;
    branch->spare = (struct buffer){0};
    connection->started = service_now(exchange->service);
    split_target(exchange, buffer_text(&connection->target));
    MHD_get_connection_values_n(connection->link, MHD_HEADER_KIND, note_header, &connection->known);
}

static void refuse_upload(struct exchange *exchange, unsigned status)
{
    const struct limit_settings *limits = &exchange->settings->limits;
    if (status == MHD_HTTP_CONTENT_TOO_LARGE) {
        exchange_problem(exchange, status, "the body is over %zu bytes (limits.body_size)",
                         limits->body_bytes);
    } else {
        exchange_problem(exchange, status,
                         "overloaded: no room for the body within %zu bytes (limits.upload_memory)",
                         limits->upload_bytes);
    }
}

/* Refuses what can be refused before the body is read. The connection closes after that. */
static void check_head(struct connection *connection)
{
    struct exchange *exchange = &connection->exchange;
    const struct limit_settings *limits = &exchange->settings->limits;
    const struct known_headers *known = &connection->known;
    uint64_t length = 0;
    if (connection->target.failed) {
        exchange_fail(exchange, &(struct error){ERROR_MEMORY, "out of memory"});
    } else if (MHD_get_connection_info(connection->link, MHD_CONNECTION_INFO_REQUEST_HEADER_SIZE)
                   ->header_size > limits->head_bytes) {
        bool by_target = connection->target.length > limits->head_bytes / 2;
        exchange_problem(exchange, by_target ? 414 : 431,
                         "the URL and the headers are over %zu bytes (limits.head_size)",
                         limits->head_bytes);
    } else if (known->is_ambiguous || (known->content_length.bytes &&
                                       !number_parse_count(known->content_length, &length))) {
        exchange_problem(exchange, 400,
                         "Host, Content-Length or Transfer-Encoding is repeated or malformed");
    } else if (length > limits->body_bytes) {
        refuse_upload(exchange, MHD_HTTP_CONTENT_TOO_LARGE);
    } else if (exchange->on_admin && (length > 0 || known->is_chunked)) {
        guard_admit(exchange, true);
    }
}

static void count_upload(struct connection *connection, int64_t change)
{
    struct worker *worker = connection->branch->worker;
    atomic_fetch_add(&connection->branch->listener->upload_bytes, (size_t)change);
    counters_count(worker->service->counters, worker, COUNT_UPLOAD_BYTES, change);
}

static void drop_upload(struct connection *connection)
{
    if (connection->upload.length > 0) {
        count_upload(connection, -(int64_t)connection->upload.length);
    }
    buffer_free(&connection->upload);
}

/* libmicrohttpd takes no reply in the middle of a body, so the rest of a refused one is skipped. */
static void take_upload(struct connection *connection, struct text part)
{
    const struct limit_settings *limits = &connection->exchange.settings->limits;
    atomic_size_t *held = &connection->branch->listener->upload_bytes;
    if (connection->upload_refusal != 0) {
        return;
    }
    if (connection->upload.length + part.length > limits->body_bytes) {
        connection->upload_refusal = MHD_HTTP_CONTENT_TOO_LARGE;
    } else if (atomic_load(held) + part.length > limits->upload_bytes ||
               !buffer_reserve(&connection->upload, part.length)) {
        connection->upload_refusal = MHD_HTTP_SERVICE_UNAVAILABLE;
    } else {
        buffer_append(&connection->upload, part);
        count_upload(connection, (int64_t)part.length);
        return;
    }
    drop_upload(connection);
}

static void dispatch(struct connection *connection)
{
    connection->unread = false;
    connection->phase = PHASE_HANDLING;
    /* A request that was slow to arrive must not be served by sources that have been replaced. */
    struct exchange *exchange = &connection->exchange;
    if (worker_generation(exchange->worker) != exchange->generation) {
        lease_release(connection->lease);
        connection->lease = lease_acquire(exchange->worker);
        exchange->generation = connection->lease->generation;
        exchange->settings = &exchange->generation->config->server;
    }
    exchange->body = buffer_text(&connection->upload);
    if (connection->upload_refusal != 0) {
        refuse_upload(exchange, connection->upload_refusal);
    } else {
        router_dispatch(exchange);
    }
}

static enum MHD_Result queue_response(struct connection *connection)
{
    struct MHD_Response *response = connection->response;
    if (!response) {
        return MHD_NO;
    }
    connection->response = NULL;
    enum MHD_Result result = MHD_queue_response(connection->link, connection->status, response);
    MHD_destroy_response(response);
    return result;
}

/* It is called for the head, for each part of the body, at the end, and after a resume. */
enum MHD_Result connection_handle(void *context, struct MHD_Connection *link, const char *url,
                                  const char *method, const char *version, const char *upload,
                                  size_t *upload_size, void **slot)
{
    (void)context, (void)link, (void)url, (void)version;
    struct connection *connection = *slot;
    if (!connection) {
        return MHD_NO;
    }
    if (!connection->exchange.worker) {
        open_exchange(connection, method);
        check_head(connection);
    } else if (*upload_size > 0) {
        take_upload(connection, (struct text){upload, *upload_size});
        *upload_size = 0;
    } else if (connection->phase == PHASE_ARRIVING) {
        dispatch(connection);
    }
    if (connection->phase == PHASE_HANDLING) {
        connection_suspend(connection);
    }
    return connection->phase >= PHASE_REPLYING ? queue_response(connection) : MHD_YES;
}

static void count_reply(const struct connection *connection)
{
    const struct exchange *exchange = &connection->exchange;
    struct counters *counters = exchange->service->counters;
    bool is_logged = exchange->settings->access_log && !exchange->on_admin;
    if (connection->is_query || is_logged) {
        double seconds = service_now(exchange->service) - connection->started;
        if (connection->is_query) {
            counters_time(exchange->source->counters, exchange->worker, connection->is_hit,
                          seconds);
        }
        if (is_logged) {
            access_log_add(connection->branch->listener->log, connection, seconds);
        }
    }
    if (exchange->on_admin) {
        return;
    }
    counters_count(counters, exchange->worker, COUNT_HTTP_REQUESTS, 1);
    counters_count(counters, exchange->worker, COUNT_RESPONSE_BYTES,
                   (int64_t)connection_body_bytes(connection));
    if (connection->status >= 400) {
        counters_count(counters, exchange->worker,
                       connection->status < 500 ? COUNT_CLIENT_ERRORS : COUNT_SERVER_ERRORS, 1);
    }
}

static void release_lease(struct connection *connection)
{
    if (connection->lease) {
        lease_release(connection->lease);
        connection->lease = NULL;
    }
}

void connection_send(struct connection *connection, struct MHD_Response *response)
{
    count_reply(connection);
    if (connection->dispose) {
        connection->dispose(connection->exchange.state);
    }
    if (connection->phase != PHASE_STREAMING) {
        connection->phase = PHASE_REPLYING;
        release_lease(connection);
    }
    connection->response = response;
    connection_resume(connection);
}

void connection_end_request(void *context, struct MHD_Connection *link, void **slot,
                            enum MHD_RequestTerminationCode code)
{
    (void)context, (void)link, (void)code;
    struct connection *connection = *slot;
    if (!connection) {
        return;
    }
    *slot = NULL;
    if (connection->phase == PHASE_STREAMING) {
        stream_finish(connection);
    }
    if (connection->response) {
        MHD_destroy_response(connection->response);
    }
    release_lease(connection);
    struct buffer *out = &connection->exchange.out;
    if (!connection->branch->spare.bytes && !out->borrowed && out->capacity <= MOST_SPARE_BYTES) {
        connection->branch->spare = (struct buffer){.bytes = out->bytes, .capacity = out->capacity};
    } else {
        buffer_free(out);
    }
    if (connection->held_reply_bytes > 0) {
        atomic_fetch_sub(&connection->branch->listener->reply_bytes, connection->held_reply_bytes);
    }
    drop_upload(connection);
    buffer_free(&connection->headers);
    buffer_free(&connection->target);
    buffer_free(&connection->scratch);
    setting_memory_free(&connection->kept);
    enter(connection, PHASE_IDLE);
}
