/* A call's libcurl handle: what it sends, and how it takes in the response. */
#include "evr/base/array.h"
#include "upstream/http/internal.h"

#include <math.h>
#include <stdlib.h>
#include <strings.h>

#define MAX_HEAD_BYTES 65536

/* Fields that describe one connection or one encoding of the body, which libcurl manages. */
static const char *const managed_fields[] = {
    "Host",       "Content-Length", "Accept-Encoding",   "Expect",
    "Connection", "Keep-Alive",     "Proxy-Connection",  "Proxy-Authorization",
    "TE",         "Trailer",        "Transfer-Encoding", "Upgrade",
};

static bool is_passed_on(const struct header_list *headers, const char *name)
{
    for (size_t i = 0; i < ARRAY_LENGTH(managed_fields); i++) {
        if (strcasecmp(name, managed_fields[i]) == 0) {
            return false;
        }
    }
    const char *connection = header_list_get(headers, "Connection");
    struct text rest = text_of(connection ? connection : "");
    struct text option;
    while (text_split(&rest, ',', &option)) {
        if (text_is_caseless(text_trim(option), name)) {
            return false;
        }
    }
    return true;
}

static bool add_line(struct http_call *call, const char *line)
{
    struct curl_slist *lines = line ? curl_slist_append(call->header_lines, line) : NULL;
    call->header_lines = lines ? lines : call->header_lines;
    return lines != NULL;
}

static bool add_header(struct http_call *call, const struct header *header)
{
    struct buffer line = {0};
    /* To libcurl "Name:" removes a header, and "Name;" sends an empty one. */
    buffer_printf(&line, "%s%s%s", header->name, header->value[0] ? ": " : ";", header->value);
    bool added = add_line(call, buffer_string(&line));
    buffer_free(&line);
    return added;
}

static bool list_headers(struct http_call *call, const struct header_list *given)
{
    const struct header_list *own = &call->request.site->headers;
    bool listed = add_line(call, "Expect:");
    for (size_t i = 0; listed && i < own->count; i++) {
        listed = add_header(call, &own->items[i]);
    }
    for (size_t i = 0; listed && given && i < given->count; i++) {
        const struct header *header = &given->items[i];
        if (is_passed_on(given, header->name) && !header_list_get(own, header->name)) {
            listed = add_header(call, header);
        }
    }
    bool typed = header_list_get(own, "Content-Type") || header_list_get(given, "Content-Type");
    return listed && (typed || add_line(call, "Content-Type:"));
}

static bool is_streaming(const struct http_call *call)
{
    return call->request.data && call->response.status == 200;
}

static bool stream(struct http_call *call, struct text chunk)
{
    if (call->state == CALL_DOOMED) {
        return false;
    }
    call_extend_deadline(call);
    return call->request.data(call->request.context, &call->response, chunk) ||
           error_set(&call->error, ERROR_UPSTREAM, "the stream from %s was refused",
                     call->request.site->origin);
}

static bool end_head(struct http_call *call)
{
    long status = 0;
    curl_easy_getinfo(call->easy, CURLINFO_RESPONSE_CODE, &status);
    if (status < 200) {
        http_response_free(&call->response);
        return true;
    }
    call->response.status = (int)status;
    call->head_is_whole = true;
    return !is_streaming(call) || stream(call, TEXT(""));
}

/* A line that begins with white space goes on with the field before it. */
static bool continue_field(struct http_call *call, struct text more)
{
    struct header_list *headers = &call->response.headers;
    if (headers->count == 0) {
        return true;
    }
    struct header last = headers->items[--headers->count];
    struct buffer value = {0};
    buffer_printf(&value, "%s ", last.value);
    buffer_append(&value, more);
    bool added = value.failed ? error_memory(&call->error)
                              : header_list_add(headers, text_of(last.name), buffer_text(&value),
                                                &call->error);
    buffer_free(&value);
    free(last.name);
    free(last.value);
    return added;
}

static bool starts_with(struct text line, const char *prefix)
{
    size_t length = strlen(prefix);
    return line.length >= length && text_is_caseless((struct text){line.bytes, length}, prefix);
}

static bool take_line(struct http_call *call, struct text raw)
{
    struct text line = text_trim(raw);
    if (raw.length == 0 || raw.bytes[0] == '\r' || raw.bytes[0] == '\n') {
        return end_head(call);
    }
    if (raw.bytes[0] == ' ' || raw.bytes[0] == '\t') {
        return continue_field(call, line);
    }
    return starts_with(line, "HTTP/") || starts_with(line, "Content-Length:") ||
           starts_with(line, "Content-Encoding:") ||
           header_list_add_line(&call->response.headers, line, &call->error);
}

static size_t on_header(char *bytes, size_t size, size_t count, void *context)
{
    struct http_call *call = context;
    const char *origin = call->request.site->origin;
    call->head_bytes += size * count;
    if (call->head_bytes > MAX_HEAD_BYTES) {
        error_format(&call->error, ERROR_UPSTREAM, "%s sent more than %d bytes of headers", origin,
                     MAX_HEAD_BYTES);
        return 0;
    }
    /* What follows the head is trailers, which nothing here needs. */
    if (call->head_is_whole || take_line(call, (struct text){bytes, size * count})) {
        return size * count;
    }
    if (call->error.kind == ERROR_INVALID) {
        call->error.kind = ERROR_UPSTREAM;
        error_prefix(&call->error, "%s sent a malformed response", origin);
    }
    return 0;
}

static bool collect(struct http_call *call, struct text chunk)
{
    const struct http_site *site = call->request.site;
    struct buffer *body = &call->response.body;
    if (chunk.length > site->settings.max_reply_bytes - body->length) {
        return error_set(&call->error, ERROR_UPSTREAM,
                         "the reply of %s is over %zu bytes (max_reply_size)", site->origin,
                         site->settings.max_reply_bytes);
    }
    buffer_append(body, chunk);
    return !body->failed || error_memory(&call->error);
}

/* libcurl decompresses first, so the limit also stops a small body that expands without end. */
static size_t on_body(char *bytes, size_t size, size_t count, void *context)
{
    struct http_call *call = context;
    struct text chunk = {bytes, size * count};
    bool taken =
        chunk.length == 0 || (is_streaming(call) ? stream(call, chunk) : collect(call, chunk));
    return taken ? chunk.length : 0;
}

/*
 * If a kept connection breaks before the reply's first byte, libcurl sends the request again,
 * whatever its method. The server may well have acted on the first.
 */
static int on_sending(void *context, char *remote, char *local, int remote_port, int local_port)
{
    (void)remote, (void)local, (void)remote_port, (void)local_port;
    struct http_call *call = context;
    if (call->is_write && call->was_sent) {
        error_format(&call->error, ERROR_UPSTREAM,
                     "%s closed the connection without a reply; the request may have taken effect, "
                     "so it is not sent again",
                     call->request.site->origin);
        return CURL_PREREQFUNC_ABORT;
    }
    call->was_sent = true;
    if (!call->request.data && !call->request.uncounted) {
        site_count(call->request.site, (struct http_site_stats){.requests = 1});
    }
    return CURL_PREREQFUNC_OK;
}

/* Options that are numbers or bare pointers cannot fail. */
static void set_behaviour(struct http_call *call)
{
    CURL *easy = call->easy;
    double connect_s = call->request.site->settings.connect_timeout_s;
    curl_easy_setopt(easy, CURLOPT_PRIVATE, call);
    curl_easy_setopt(easy, CURLOPT_ERRORBUFFER, call->curl_message);
    curl_easy_setopt(easy, CURLOPT_HEADERFUNCTION, on_header);
    curl_easy_setopt(easy, CURLOPT_HEADERDATA, call);
    curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, on_body);
    curl_easy_setopt(easy, CURLOPT_WRITEDATA, call);
    curl_easy_setopt(easy, CURLOPT_PREREQFUNCTION, on_sending);
    curl_easy_setopt(easy, CURLOPT_PREREQDATA, call);
    curl_easy_setopt(easy, CURLOPT_HTTPHEADER, call->header_lines);
    curl_easy_setopt(easy, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(easy, CURLOPT_TCP_KEEPALIVE, 1L);
    curl_easy_setopt(easy, CURLOPT_SUPPRESS_CONNECT_HEADERS, 1L);
    curl_easy_setopt(easy, CURLOPT_CONNECTTIMEOUT_MS, (long)ceil(connect_s * 1000));
#if LIBCURL_VERSION_NUM >= 0x075700
    /* Otherwise ending a call waits, on the loop, for a name lookup that is under way. */
    curl_easy_setopt(easy, CURLOPT_QUICK_EXIT, 1L);
#endif
}

static bool set_string(CURL *easy, CURLoption option, const char *value)
{
    return curl_easy_setopt(easy, option, value) == CURLE_OK;
}

static bool has_system_bundle(CURL *easy)
{
    char *path = NULL;
#if LIBCURL_VERSION_NUM >= 0x075400
    curl_easy_getinfo(easy, CURLINFO_CAINFO, &path);
#else
    (void)easy;
#endif
    return path != NULL;
}

static bool set_site(struct http_call *call, const struct header_list *headers)
{
    const struct http_site *site = call->request.site;
    /* Compression would hold back a stream's events, and a slice of it cannot be decoded. */
    bool is_plain = call->request.data || header_list_get(headers, "Range");
    CURL *easy = call->easy;
    if (site->ca_file || has_system_bundle(easy)) {
        /*
         * Without this the system's directory of authorities is trusted as well, and libcurl parses
         * the whole bundle anew, on the loop, for each connection.
         */
        set_string(easy, CURLOPT_CAPATH, NULL);
    }
    return set_string(easy, CURLOPT_USERAGENT, "nearside/" NEARSIDE_VERSION) &&
           set_string(easy, CURLOPT_ACCEPT_ENCODING, is_plain ? "identity" : "gzip") &&
           (!site->ca_file || set_string(easy, CURLOPT_CAINFO, site->ca_file)) &&
           (!site->is_loopback || set_string(easy, CURLOPT_PROXY, ""));
}

static bool set_method(CURL *easy, const char *method, struct text body)
{
    if (strcmp(method, "HEAD") == 0) {
        return curl_easy_setopt(easy, CURLOPT_NOBODY, 1L) == CURLE_OK;
    }
    if (body.length > 0 || strcmp(method, "POST") == 0 || strcmp(method, "PUT") == 0 ||
        strcmp(method, "PATCH") == 0) {
        curl_easy_setopt(easy, CURLOPT_POSTFIELDSIZE_LARGE, (curl_off_t)body.length);
        if (!set_string(easy, CURLOPT_COPYPOSTFIELDS, body.length > 0 ? body.bytes : "")) {
            return false;
        }
    }
    return set_string(easy, CURLOPT_CUSTOMREQUEST, method);
}

bool transfer_prepare(struct http_call *call, const struct http_request *request,
                      struct error *error)
{
    const char *method = request->method ? request->method : "GET";
    if (!method[0] || method[strspn(method, "ABCDEFGHIJKLMNOPQRSTUVWXYZ-")] != '\0') {
        return error_set(error, ERROR_INVALID, "the method is not valid");
    }
    call->easy = curl_easy_init();
    if (!call->easy || !list_headers(call, request->headers) || !set_site(call, request->headers) ||
        !set_method(call->easy, method, request->body)) {
        return error_memory(error);
    }
    call->is_write =
        !request->may_retry && strcmp(method, "GET") != 0 && strcmp(method, "HEAD") != 0;
    set_behaviour(call);
    return true;
}
