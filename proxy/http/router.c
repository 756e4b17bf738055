#include "proxy/http/router.h"

#include "proxy/http/guard.h"
#include "proxy/http/transport/connection.h"

#define PUBLIC_PREFIX "/admin/public/"

/* In the order of enum method's bits. */
static const char *const method_names[] = {"GET",   "HEAD",   "POST",    "PUT",
                                           "PATCH", "DELETE", "OPTIONS", NULL};

enum method router_method(const char *name)
{
    size_t i = 0;
    while (method_names[i] && strcmp(method_names[i], name) != 0) {
        i++;
    }
    return (enum method)(1U << i);
}

/* Still encoded. */
struct captures {
    struct text collection;
    struct text other;
};

struct search {
    const struct endpoint *found;
    struct captures captures;
    unsigned allowed; /* the methods that the path has */
    bool needs_writable;
};

static bool path_matches(const char *pattern, struct text path, struct captures *captures)
{
    const char *at = path.bytes;
    const char *end = at + path.length;
    *captures = (struct captures){0};
    while (*pattern) {
        if (*pattern != '{') {
            if (at == end || *at++ != *pattern++) {
                return false;
            }
            continue;
        }
        const char *slash = pattern[1] == 'r' ? NULL : memchr(at, '/', (size_t)(end - at));
        struct text segment = {at, (size_t)((slash ? slash : end) - at)};
        if (segment.length == 0) {
            return false;
        }
        *(pattern[1] == 'c' ? &captures->collection : &captures->other) = segment;
        at += segment.length;
        pattern = strchr(pattern, '}') + 1;
    }
    return at == end || (at + 1 == end && *at == '/');
}

static void search_table(const struct exchange *exchange, const struct endpoint *endpoint,
                         unsigned listener, struct search *search)
{
    for (; endpoint && endpoint->path; endpoint++) {
        if (!(endpoint->flags & listener) ||
            (endpoint->flags & ONLY_ORIGIN && !exchange->settings->is_origin) ||
            !path_matches(endpoint->path, exchange->path, &search->captures)) {
            continue;
        }
        unsigned methods = endpoint->methods | (endpoint->methods & METHOD_GET ? METHOD_HEAD : 0);
        if (endpoint->flags & ONLY_WRITABLE && !exchange->settings->writable) {
            search->needs_writable |= (methods & exchange->method) != 0;
            methods = 0;
        }
        search->allowed |= methods | METHOD_OPTIONS;
        if (methods & exchange->method) {
            search->found = endpoint;
            return;
        }
    }
}

static struct search find_endpoint(const struct exchange *exchange, unsigned listener)
{
    struct search search = {0};
    for (const struct extension *const *extension = exchange->service->extensions;
         *extension && !search.found; extension++) {
        search_table(exchange, (*extension)->endpoints, listener, &search);
    }
    return search;
}

/* Unlike in a parameter, a plus sign in a path is itself. */
static struct text decode_segment(struct buffer *out, struct text segment)
{
    struct text part;
    out->length = 0;
    for (bool first = true; text_split(&segment, '+', &part); first = false) {
        buffer_append_string(out, first ? "" : "+");
        buffer_append_url_decoded(out, part);
    }
    buffer_string(out);
    return buffer_text(out);
}

static void call_endpoint(struct exchange *exchange, const struct search *search)
{
    struct buffer *scratch = &connection_of(exchange)->scratch;
    struct text name = search->captures.collection;
    if (name.bytes) {
        name = memchr(name.bytes, '%', name.length) ? decode_segment(scratch, name) : name;
        struct source *source = generation_find(exchange->generation, name);
        if (!scratch->failed && (!source || source->config->is_route)) {
            exchange_problem(exchange, 404,
                             "there is no collection '%.*s'; /collections lists them",
                             TEXT_SHOWN(name));
            return;
        }
        exchange->source = source;
    }
    if (search->captures.other.bytes) {
        exchange->capture = decode_segment(scratch, search->captures.other);
    }
    if (scratch->failed) {
        exchange_fail(exchange, &(struct error){ERROR_MEMORY, "out of memory"});
    } else {
        search->found->handle(exchange);
    }
}

static void reply_with_methods(struct exchange *exchange, const struct search *search)
{
    char storage[64];
    struct buffer names = buffer_on(storage, sizeof storage);
    for (size_t i = 0; method_names[i]; i++) {
        if (search->allowed & 1U << i) {
            buffer_printf(&names, "%s%s", names.length > 0 ? ", " : "", method_names[i]);
        }
    }
    exchange_add_header(exchange, "Allow", buffer_text(&names));
    buffer_free(&names);
    if (exchange->method == METHOD_OPTIONS) {
        exchange_reply(exchange, 204, NULL);
    } else {
        exchange_problem(exchange, 405, "this path does not take %.20s%s", exchange->method_name,
                         search->needs_writable ? ", except on 'nearside origin --writable'" : "");
    }
}

static void conclude(struct exchange *exchange, const struct search *search)
{
    if (search->found) {
        call_endpoint(exchange, search);
    } else if (search->allowed != 0) {
        reply_with_methods(exchange, search);
    } else {
        exchange_problem(exchange, 404, "there is nothing at '%.*s'", TEXT_SHOWN(exchange->path));
    }
}

static void dispatch_public(struct exchange *exchange)
{
    struct connection *connection = connection_of(exchange);
    if (exchange->generation->route_count > 0) {
        connection->claimed = true;
        for (const struct extension *const *extension = exchange->service->extensions; *extension;
             extension++) {
            if ((*extension)->claim && (*extension)->claim(exchange)) {
                return;
            }
        }
        connection->claimed = false;
    }
    struct search search = find_endpoint(exchange, ON_PUBLIC);
    conclude(exchange, &search);
}

void router_dispatch(struct exchange *exchange)
{
    if (!exchange->on_admin) {
        dispatch_public(exchange);
        return;
    }
    struct search search = find_endpoint(exchange, ON_ADMIN);
    if (!guard_admit(exchange, !search.found || !(search.found->flags & WITHOUT_TOKEN))) {
        return;
    }
    size_t length = sizeof PUBLIC_PREFIX - 1;
    if (exchange->path.length >= length &&
        memcmp(exchange->path.bytes, PUBLIC_PREFIX, length) == 0) {
        exchange->path.bytes += length - 1;
        exchange->path.length -= length - 1;
        connection_of(exchange)->anonymous = true;
        dispatch_public(exchange);
    } else {
        conclude(exchange, &search);
    }
}
