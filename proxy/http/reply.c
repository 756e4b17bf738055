/* Turns what a handler has written into a response: entity tag, compression and headers. */
#include "evr/base/json.h"
#include "proxy/http/cors.h"
#include "proxy/http/transport/compress.h"
#include "proxy/http/transport/connection.h"
#include "proxy/service/sharing.h"

#include <stdarg.h>
#include <stdio.h>

/* About half a millisecond of compression. */
#define MOST_BYTES_ON_LOOP (32 << 10)
/* The socket takes a reply of this size at once, so it is not counted as held. */
#define SMALL_REPLY_BYTES (64 << 10)
/* Only headers that a route passes on come to more than this. */
#define SMALL_HEAD_BYTES 1024
/* For the status line, and the headers that are added after the handler's. */
#define LATE_HEAD_BYTES 512
/* What libmicrohttpd takes for each header, parameter and cookie of a request. */
#define RECORD_BYTES 64

static unsigned own_header_flag(struct text name)
{
    return text_is_caseless(name, "ETag")                          ? OWN_TAG
           : text_is_caseless(name, "Content-Encoding")            ? OWN_ENCODING
           : text_is_caseless(name, "Access-Control-Allow-Origin") ? OWN_CORS
           : text_is_caseless(name, "Cache-Control")               ? OWN_CACHE_CONTROL
                                                                   : 0;
}

void exchange_add_header(struct exchange *exchange, const char *name, struct text value)
{
    struct connection *connection = connection_of(exchange);
    struct text key = {name, strlen(name)};
    /* libmicrohttpd refuses empty values, and frames the body itself. */
    if (value.length == 0 || text_is_caseless(key, "Content-Length") ||
        text_is_caseless(key, "Transfer-Encoding")) {
        return;
    }
    unsigned flag = own_header_flag(key);
    connection->own_headers |= flag;
    connection_begin_header(connection, key);
    if (flag == OWN_TAG) {
        /* Room to make it weak, should the body be compressed. */
        connection->tag_at = connection->headers.length;
        buffer_append(&connection->headers, TEXT("  "));
    }
    for (size_t i = 0; i < value.length; i++) {
        unsigned char byte = value.bytes[i] == '\t' ? ' ' : (unsigned char)value.bytes[i];
        connection->bad_header |= byte < ' ' || byte == 0x7f;
        buffer_append_char(&connection->headers, (char)byte);
    }
    connection_end_header(connection);
}

static void add_vary(struct connection *connection)
{
    const struct exchange *exchange = &connection->exchange;
    char storage[128];
    struct buffer names = buffer_on(storage, sizeof storage);
    if (exchange->settings->gzip_level > 0) {
        buffer_append(&names, TEXT(", Accept-Encoding"));
    }
    if (exchange->settings->cors_origins) {
        buffer_append(&names, TEXT(", Origin"));
    }
    if (connection->varies_by_caller) {
        sharing_write_vary(&names, &exchange->source->config->sharing);
    }
    connection->headers.failed |= names.failed;
    if (names.length > 0) {
        connection_add_header(connection, TEXT("Vary"),
                              (struct text){names.bytes + 2, names.length - 2});
    }
    buffer_free(&names);
}

bool reply_add_headers(struct connection *connection, struct MHD_Response *response)
{
    if (connection->exchange.on_admin) {
        connection_add_header(connection, TEXT("X-Content-Type-Options"), TEXT("nosniff"));
        connection_add_header(connection, TEXT("X-Frame-Options"), TEXT("DENY"));
        if (connection->anonymous) {
            /* A route passes on its backend's pages, which must not run on the admin's origin. */
            connection_add_header(connection, TEXT("Content-Security-Policy"),
                                  TEXT("sandbox; default-src 'none'"));
        }
        if (!(connection->own_headers & OWN_CACHE_CONTROL)) {
            connection_add_header(connection, TEXT("Cache-Control"), TEXT("no-store"));
        }
    } else {
        cors_add_headers(connection);
    }
    add_vary(connection);
    if (connection->branch->draining || connection->daemon != connection->branch->daemon) {
        connection_add_header(connection, TEXT("Connection"), TEXT("close"));
    }
    if (connection->headers.failed) {
        return false;
    }
    const char *end = connection->headers.bytes + connection->headers.length;
    for (const char *name = connection->headers.bytes; name < end;) {
        const char *value = name + strlen(name) + 1;
        while (*value == ' ' && value[1] != '\0') {
            value++;
        }
        if (MHD_add_response_header(response, name, value) != MHD_YES) {
            return false;
        }
        name = value + strlen(value) + 1;
    }
    return true;
}

static void send_body(struct exchange *exchange)
{
    struct connection *connection = connection_of(exchange);
    struct MHD_Response *response = MHD_create_response_from_buffer(
        exchange->out.length, exchange->out.bytes, MHD_RESPMEM_PERSISTENT);
    if (response && !reply_add_headers(connection, response)) {
        MHD_destroy_response(response);
        response = NULL;
    }
    connection_send(connection, response);
}

static void compress_with(struct connection *connection, struct z_stream_s *compressor)
{
    if (!compress_body(compressor, &connection->exchange.out)) {
        return;
    }
    char *tag = connection->headers.bytes + connection->tag_at;
    if (connection->own_headers & OWN_TAG && !connection->headers.failed && tag[2] == '"') {
        tag[0] = 'W';
        tag[1] = '/';
    }
    connection_add_header(connection, TEXT("Content-Encoding"), TEXT("gzip"));
}

static bool compress_off_loop(struct exchange *exchange, struct error *error)
{
    (void)error;
    struct z_stream_s *compressor = compress_new((int)exchange->settings->gzip_level);
    compress_with(connection_of(exchange), compressor);
    compress_free(compressor);
    return true;
}

static void compress_and_send(struct connection *connection)
{
    struct exchange *exchange = &connection->exchange;
    struct branch *branch = connection->branch;
    int level = (int)exchange->settings->gzip_level;
    if (exchange->out.length > MOST_BYTES_ON_LOOP) {
        exchange_offload(exchange, compress_off_loop, send_body);
        return;
    }
    if (!branch->compressor || branch->compressor_level != level) {
        compress_free(branch->compressor);
        branch->compressor = compress_new(level);
        branch->compressor_level = level;
    }
    compress_with(connection, branch->compressor);
    send_body(exchange);
}

/* Gives the reply a tag unless it has one, and says whether the client has that already. */
static bool tag_reply(struct connection *connection)
{
    char bytes[] = "W/\"0123456789abcdef\"";
    struct text tag = {bytes, sizeof bytes - 1};
    if (connection->own_headers & OWN_TAG) {
        tag = text_trim(text_of(connection->headers.bytes + connection->tag_at));
    } else {
        uint64_t hash = table_hash(buffer_text(&connection->exchange.out), 0);
        for (size_t i = 0; i < 16; i++, hash >>= 4) {
            bytes[3 + i] = "0123456789abcdef"[hash & 15];
        }
        connection_add_header(connection, TEXT("ETag"), tag);
    }
    return connection->known.if_none_match.bytes &&
           sharing_tag_matches(connection->known.if_none_match, tag);
}

static void finish_reply(struct exchange *exchange, unsigned status, const char *content_type)
{
    struct connection *connection = connection_of(exchange);
    const struct server_settings *settings = exchange->settings;
    if (status == MHD_HTTP_OK && exchange->method & (METHOD_GET | METHOD_HEAD) &&
        tag_reply(connection)) {
        /* The body stays, unsent, since libmicrohttpd states its length. */
        connection->status = MHD_HTTP_NOT_MODIFIED;
        send_body(exchange);
        return;
    }
    connection->status = status;
    if (content_type && *content_type) {
        connection_add_header(connection, TEXT("Content-Type"), text_of(content_type));
    }
    if (connection->known.accept_encoding.bytes && settings->gzip_level > 0 &&
        exchange->out.length >= settings->gzip_min_bytes && status != MHD_HTTP_PARTIAL_CONTENT &&
        !(connection->own_headers & OWN_ENCODING) && compress_suits(content_type) &&
        compress_is_accepted(connection->known.accept_encoding)) {
        compress_and_send(connection);
    } else {
        send_body(exchange);
    }
}

static void drop_headers(struct connection *connection)
{
    connection->headers.length = 0;
    connection->headers.failed = false;
    connection->own_headers = 0;
}

static void send_problem(struct exchange *exchange, unsigned status, const char *detail)
{
    struct connection *connection = connection_of(exchange);
    struct buffer *out = &exchange->out;
    if (connection->headers.failed || connection->bad_header) {
        drop_headers(connection);
    }
    out->length = 0;
    out->failed = false;
    buffer_printf(out,
                  "{\"title\":\"%s\",\"status\":%u,\"detail\":", MHD_get_reason_phrase_for(status),
                  status);
    json_write_string(out, text_of(detail));
    buffer_append_string(out, "}\n");
    if (out->failed) {
        out->length = 0;
    }
    if (status == MHD_HTTP_SERVICE_UNAVAILABLE) {
        connection_add_header(connection, TEXT("Retry-After"), TEXT("1"));
    }
    finish_reply(exchange, status, "application/problem+json");
}

/* False if clients that are slow to read hold too much already. One reply alone always fits. */
static bool hold_reply(struct connection *connection)
{
    size_t length = connection->exchange.out.length;
    atomic_size_t *held = &connection->branch->listener->reply_bytes;
    if (length <= SMALL_REPLY_BYTES) {
        return true;
    }
    size_t others = atomic_fetch_add(held, length);
    if (others > 0 && others + length > connection->exchange.settings->limits.reply_bytes) {
        atomic_fetch_sub(held, length);
        return false;
    }
    connection->held_reply_bytes = length;
    return true;
}

/* libmicrohttpd closes the connection, without a word, if the reply's head does not fit its pool.
 */
static bool head_fits(const struct connection *connection, const char *content_type)
{
    const struct buffer *headers = &connection->headers;
    size_t needed = headers->length + (content_type ? strlen(content_type) : 0);
    if (needed <= SMALL_HEAD_BYTES) {
        return true;
    }
    /* Each terminator becomes two bytes: ": " or the end of the line. */
    for (size_t i = 0; i < headers->length; i++) {
        needed += headers->bytes[i] == '\0';
    }
    struct MHD_Connection *link = connection->link;
    const char *cookies = MHD_lookup_connection_value(link, MHD_HEADER_KIND, "Cookie");
    int records = MHD_get_connection_values(
        link, MHD_HEADER_KIND | MHD_COOKIE_KIND | MHD_GET_ARGUMENT_KIND, NULL, NULL);
    needed += LATE_HEAD_BYTES + connection->known.origin.length +
              MHD_get_connection_info(link, MHD_CONNECTION_INFO_REQUEST_HEADER_SIZE)->header_size +
              (cookies ? strlen(cookies) : 0) + (size_t)records * RECORD_BYTES;
    return needed <= daemon_pool_bytes(&connection->exchange.settings->limits);
}

void exchange_reply(struct exchange *exchange, unsigned status, const char *content_type)
{
    struct connection *connection = connection_of(exchange);
    bool has_memory = !exchange->out.failed && !connection->headers.failed;
    bool fits = head_fits(connection, content_type);
    if (has_memory && !connection->bad_header && fits && hold_reply(connection)) {
        finish_reply(exchange, status, content_type);
        return;
    }
    /* They describe a reply that will not be sent. */
    drop_headers(connection);
    buffer_free(&exchange->out);
    if (!has_memory) {
        send_problem(exchange, MHD_HTTP_SERVICE_UNAVAILABLE, "out of memory");
    } else if (connection->bad_header) {
        send_problem(exchange, MHD_HTTP_INTERNAL_SERVER_ERROR,
                     "a header of the reply holds a control character");
    } else if (!fits) {
        exchange_problem(exchange, MHD_HTTP_BAD_GATEWAY,
                         "the headers of the request and of the backend's reply are together over "
                         "twice %zu bytes (limits.head_size)",
                         exchange->settings->limits.head_bytes);
    } else {
        exchange_problem(exchange, MHD_HTTP_SERVICE_UNAVAILABLE,
                         "overloaded: no room for the reply within %zu bytes (limits.reply_memory)",
                         exchange->settings->limits.reply_bytes);
    }
}

void exchange_problem(struct exchange *exchange, unsigned status, const char *format, ...)
{
    char detail[512];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(detail, sizeof detail, format, arguments);
    va_end(arguments);
    send_problem(exchange, status, detail);
}

void exchange_fail(struct exchange *exchange, const struct error *error)
{
    static const unsigned statuses[] = {
        [ERROR_NONE] = 500,      [ERROR_MEMORY] = 503,      [ERROR_INVALID] = 400,
        [ERROR_NOT_FOUND] = 404, [ERROR_TOO_LARGE] = 422,   [ERROR_SYSTEM] = 500,
        [ERROR_UPSTREAM] = 502,  [ERROR_UNAVAILABLE] = 503, [ERROR_TIMEOUT] = 504,
    };
    send_problem(exchange, statuses[error->kind], error->message);
}
