#include "proxy/http/transport/access_log.h"

#include "evr/base/json.h"
#include "proxy/http/timestamp.h"
#include "proxy/http/transport/connection.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#define FLUSH_INTERVAL_MS 100
/* A disk that has stalled costs lines, not memory. */
#define MOST_WAITING_BYTES (16 << 20)

bool access_log_open_file(const char *path, int *file, struct error *error)
{
    *file = !path                    ? -1
            : strcmp(path, "-") == 0 ? fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, 0)
                                     : open(path, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0640);
    return !path || *file >= 0 ||
           error_set(error, ERROR_SYSTEM, "access_log: cannot open %s: %s", path, strerror(errno));
}

static void write_member(struct buffer *line, const char *name, struct text value)
{
    if (value.bytes) {
        buffer_printf(line, ",\"%s\":", name);
        json_write_string(line, value);
    }
}

static void write_line(struct buffer *line, const struct connection *connection, double seconds)
{
    const struct exchange *exchange = &connection->exchange;
    buffer_append_string(line, "{\"time\":");
    timestamp_write(line, connection->started);
    write_member(line, "method", text_of(exchange->method_name));
    write_member(line, "path", exchange->path);
    buffer_printf(line, ",\"status\":%u,\"bytes\":%zu,\"seconds\":%.6f", connection->status,
                  connection_body_bytes(connection), seconds);
    write_member(line, "collection", exchange->source ? exchange->source->name : (struct text){0});
    write_member(line, "cache", text_of(connection->cache_outcome));
    if (exchange->settings->log_positions) {
        write_member(line, "query", exchange->query_string);
        buffer_append_string(line, ",\"client\":\"");
        exchange_write_peer((struct exchange *)exchange, line);
        buffer_append_char(line, '"');
    }
    buffer_append_string(line, "}\n");
}

void access_log_add(struct access_log *log, const struct connection *connection, double seconds)
{
    char storage[512];
    struct buffer line = buffer_on(storage, sizeof storage);
    write_line(&line, connection, seconds);
    pthread_mutex_lock(&log->lock);
    bool fits = !line.failed && log->lines.length < MOST_WAITING_BYTES &&
                buffer_reserve(&log->lines, line.length);
    if (fits) {
        buffer_append(&log->lines, buffer_text(&line));
    }
    pthread_mutex_unlock(&log->lock);
    if (!fits) {
        counters_add(log->service->counters, COUNT_LOST_LOG_LINES, 1);
    }
    buffer_free(&line);
}

/* Empties the buffer. Returns how many lines did not get there. */
static int64_t write_out(int file, struct buffer *lines)
{
    size_t done = 0;
    while (done < lines->length) {
        ssize_t count = write(file, lines->bytes + done, lines->length - done);
        if (count > 0) {
            done += (size_t)count;
        } else if (count == 0 || errno != EINTR) {
            break;
        }
    }
    int64_t lost = 0;
    for (; done < lines->length; done++) {
        lost += lines->bytes[done] == '\n';
    }
    buffer_free(lines);
    return lost;
}

static void flush(struct offload *offload)
{
    struct access_log *log = CONTAINER_OF(offload, struct access_log, offload);
    counters_add(log->service->counters, COUNT_LOST_LOG_LINES, write_out(log->file, &log->writing));
}

static void end_flush(struct offload *offload)
{
    CONTAINER_OF(offload, struct access_log, offload)->busy = false;
}

static void begin_flush(uv_timer_t *timer)
{
    struct access_log *log = CONTAINER_OF(timer, struct access_log, timer);
    if (log->busy) {
        return;
    }
    pthread_mutex_lock(&log->lock);
    log->writing = log->lines;
    log->lines = (struct buffer){0};
    pthread_mutex_unlock(&log->lock);
    if (log->writing.bytes) {
        log->busy = true;
        worker_offload(log->service->control, &log->offload);
    }
}

void access_log_start(struct access_log *log, struct service *service)
{
    *log = (struct access_log){
        .service = service, .file = -1, .offload = {.work = flush, .done = end_flush}};
    pthread_mutex_init(&log->lock, NULL);
    uv_timer_init(&service->control->loop, &log->timer);
}

void access_log_switch(struct access_log *log, int file)
{
    if (file >= 0 && log->file >= 0) {
        dup3(file, log->file, O_CLOEXEC);
        close(file);
    } else if (file >= 0) {
        log->file = file;
        uv_timer_start(&log->timer, begin_flush, FLUSH_INTERVAL_MS, FLUSH_INTERVAL_MS);
    }
}

void access_log_stop(struct access_log *log)
{
    uv_close((uv_handle_t *)&log->timer, NULL);
}

void access_log_free(struct access_log *log)
{
    write_out(log->file, &log->lines);
    if (log->file >= 0) {
        close(log->file);
    }
    pthread_mutex_destroy(&log->lock);
}
