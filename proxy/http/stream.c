#include "proxy/http/stream.h"

#include "proxy/http/transport/connection.h"

#include <sys/epoll.h>

#define HEARTBEAT_MS 15000
#define BLOCK_BYTES 1024
/* A buffer that a burst has grown is not kept. */
#define MOST_IDLE_BYTES 4096

static struct connection *connection_of_stream(struct stream *stream)
{
    return CONTAINER_OF(stream, struct connection, stream);
}

static ssize_t read_stream(void *context, uint64_t position, char *bytes, size_t room)
{
    (void)position;
    struct stream *stream = context;
    struct connection *connection = connection_of_stream(stream);
    size_t count = stream->pending.length - stream->sent;
    if (connection->closing) {
        return MHD_CONTENT_READER_END_WITH_ERROR;
    }
    if (count == 0 && stream->ending) {
        return MHD_CONTENT_READER_END_OF_STREAM;
    }
    if (count == 0) {
        connection_suspend(connection);
        return 0;
    }
    count = count < room ? count : room;
    memcpy(bytes, stream->pending.bytes + stream->sent, count);
    stream->sent += count;
    if (stream->sent == stream->pending.length && stream->pending.capacity > MOST_IDLE_BYTES) {
        buffer_free(&stream->pending);
        stream->sent = 0;
    }
    return (ssize_t)count;
}

static struct MHD_Response *make_response(struct connection *connection)
{
    connection_add_header(connection, TEXT("Content-Type"), TEXT("text/event-stream"));
    exchange_add_header(&connection->exchange, "Cache-Control", TEXT("no-store"));
    /* nginx would otherwise hold events back. */
    connection_add_header(connection, TEXT("X-Accel-Buffering"), TEXT("no"));
    struct MHD_Response *response = MHD_create_response_from_callback(
        MHD_SIZE_UNKNOWN, BLOCK_BYTES, read_stream, &connection->stream, NULL);
    if (response && !reply_add_headers(connection, response)) {
        MHD_destroy_response(response);
        return NULL;
    }
    return response;
}

struct stream *exchange_stream(struct exchange *exchange, void (*closed)(void *context),
                               void *context)
{
    struct connection *connection = connection_of(exchange);
    struct counters *counters = exchange->service->counters;
    size_t limit = exchange->settings->limits.subscribers;
    if (exchange->method == METHOD_HEAD) {
        exchange_reply(exchange, 200, "text/event-stream");
        return NULL;
    }
    if ((size_t)counters_add(counters, COUNT_SUBSCRIBERS, 1) > limit) {
        counters_add(counters, COUNT_SUBSCRIBERS, -1);
        exchange_problem(exchange, 503,
                         "overloaded: there are %zu subscribers (limits.subscribers)", limit);
        return NULL;
    }
    struct stream *stream = &connection->stream;
    *stream = (struct stream){
        .last_write_ms = uv_now(&exchange->worker->loop), .closed = closed, .context = context};
    /* Should this fail, a heartbeat still finds that the client has left. */
    struct epoll_event event = {EPOLLRDHUP | EPOLLONESHOT, {.ptr = stream}};
    epoll_ctl(connection->branch->hangups, EPOLL_CTL_ADD, connection_socket(connection), &event);
    connection->status = MHD_HTTP_OK;
    connection->phase = PHASE_STREAMING;
    connection_send(connection, make_response(connection));
    /* Some clients and proxies pass on nothing until the body has begun. */
    stream_write(stream, TEXT(":\n\n"));
    return stream;
}

void stream_drop(struct stream *stream)
{
    stream->ending = true;
    connection_close(connection_of_stream(stream));
    connection_resume(connection_of_stream(stream));
}

bool stream_write(struct stream *stream, struct text events)
{
    struct connection *connection = connection_of_stream(stream);
    struct worker *worker = connection->branch->worker;
    struct buffer *pending = &stream->pending;
    if (stream->ending) {
        return false;
    }
    size_t behind = pending->length - stream->sent;
    if (stream->sent > behind) {
        memmove(pending->bytes, pending->bytes + stream->sent, behind);
        pending->length = behind;
        stream->sent = 0;
    }
    if (behind > connection->lease->generation->config->server.limits.stream_bytes ||
        !buffer_reserve(pending, events.length)) {
        counters_count(worker->service->counters, worker, COUNT_DROPPED_SUBSCRIBERS, 1);
        stream_drop(stream);
        return false;
    }
    buffer_append(pending, events);
    stream->last_write_ms = uv_now(&worker->loop);
    connection_resume(connection);
    return true;
}

void stream_end(struct stream *stream)
{
    stream->ending = true;
    connection_resume(connection_of_stream(stream));
}

/* Moves to the current generation, so that the old one can go. False if the source is not in it. */
static bool follow_reload(struct connection *connection)
{
    struct worker *worker = connection->branch->worker;
    const struct generation *current = worker_generation(worker);
    const struct source *source = connection->exchange.source;
    if (current == connection->lease->generation) {
        return true;
    }
    struct lease *lease = lease_acquire(worker);
    bool kept = !source || generation_find(lease->generation, source->name) == source;
    lease_release(kept ? connection->lease : lease);
    connection->lease = kept ? lease : connection->lease;
    return kept;
}

void stream_tend(struct connection *connection, uint64_t now_ms)
{
    struct stream *stream = &connection->stream;
    if (connection->branch->draining || !follow_reload(connection)) {
        stream_end(stream);
    } else if (now_ms - stream->last_write_ms >= HEARTBEAT_MS) {
        stream_write(stream, TEXT(":\n\n"));
    }
}

void stream_finish(struct connection *connection)
{
    struct stream *stream = &connection->stream;
    struct branch *branch = connection->branch;
    epoll_ctl(branch->hangups, EPOLL_CTL_DEL, connection_socket(connection), NULL);
    counters_add(branch->worker->service->counters, COUNT_SUBSCRIBERS, -1);
    stream->ending = true;
    stream->closed(stream->context);
    buffer_free(&stream->pending);
}
