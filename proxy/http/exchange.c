/* Reading a request, and keeping state for it. reply.c has the reply. */
#include "proxy/http/guard.h"
#include "proxy/http/transport/connection.h"
#include "upstream/http/url.h"

static bool is_hidden(const struct connection *connection, struct text name)
{
    return connection->anonymous &&
           (text_is_caseless(name, "Authorization") || text_is_caseless(name, "Cookie"));
}

struct text exchange_header(struct exchange *exchange, const char *name)
{
    struct connection *connection = connection_of(exchange);
    return text_of(is_hidden(connection, text_of(name))
                       ? NULL
                       : MHD_lookup_connection_value(connection->link, MHD_HEADER_KIND, name));
}

struct header_walk {
    const struct connection *connection;
    header_visitor *visit;
    void *context;
};

static enum MHD_Result walk_header(void *context, enum MHD_ValueKind kind, const char *key,
                                   size_t key_size, const char *value, size_t value_size)
{
    (void)kind;
    const struct header_walk *walk = context;
    struct text name = {key, key_size};
    if (!is_hidden(walk->connection, name)) {
        walk->visit(walk->context, name, (struct text){value ? value : "", value_size});
    }
    return MHD_YES;
}

void exchange_each_header(struct exchange *exchange, header_visitor *visit, void *context)
{
    struct header_walk walk = {connection_of(exchange), visit, context};
    MHD_get_connection_values_n(walk.connection->link, MHD_HEADER_KIND, walk_header, &walk);
}

struct header_copy {
    struct header_list *list;
    struct error *error;
    bool ok;
};

static void copy_header(void *context, struct text name, struct text value)
{
    struct header_copy *copy = context;
    copy->ok = copy->ok && header_list_add(copy->list, name, value, copy->error);
}

bool exchange_copy_headers(struct exchange *exchange, struct header_list *list, struct error *error)
{
    struct header_copy copy = {list, error, true};
    exchange_each_header(exchange, copy_header, &copy);
    return copy.ok;
}

struct header_join {
    const char *name;
    struct buffer *value;
    bool found;
};

static void join_header(void *context, struct text name, struct text value)
{
    struct header_join *join = context;
    if (text_is_caseless(name, join->name)) {
        if (join->found) {
            buffer_append_string(join->value, text_is_caseless(name, "Cookie") ? "; " : ", ");
        }
        buffer_append(join->value, value);
        join->found = true;
    }
}

bool exchange_join_header(void *exchange, const char *name, struct buffer *value)
{
    struct header_join join = {name, value, false};
    exchange_each_header(exchange, join_header, &join);
    return join.found;
}

bool exchange_parameters(struct exchange *exchange, parameter_visitor *visit, void *context,
                         struct error *error)
{
    char storage[256];
    struct buffer decoded = buffer_on(storage, sizeof storage);
    struct text rest = exchange->query_string;
    bool ok = true;
    for (struct text part, name; ok && text_split(&rest, '&', &part);) {
        if (part.length == 0) {
            continue;
        }
        text_split(&part, '=', &name);
        decoded.length = 0;
        buffer_append_url_decoded(&decoded, name);
        size_t split = decoded.length;
        buffer_append_url_decoded(&decoded, part);
        ok = decoded.failed
                 ? error_memory(error)
                 : visit(context, (struct text){decoded.bytes, split},
                         (struct text){decoded.bytes + split, decoded.length - split}, error);
    }
    buffer_free(&decoded);
    return ok;
}

struct named_parameters {
    const char *const *names;
    struct text *values;
    struct setting_memory *memory;
};

static bool read_named(void *context, struct text name, struct text value, struct error *error)
{
    const struct named_parameters *named = context;
    size_t i = 0;
    while (named->names[i] && !text_is(name, named->names[i])) {
        i++;
    }
    if (!named->names[i]) {
        return error_set(error, ERROR_INVALID, "unknown parameter '%.*s'", TEXT_SHOWN(name));
    }
    if (named->values[i].bytes) {
        return error_set(error, ERROR_INVALID, "parameter '%s' is given twice", named->names[i]);
    }
    if (memchr(value.bytes, '\0', value.length)) {
        return error_set(error, ERROR_INVALID, "parameter '%s' holds a NUL", named->names[i]);
    }
    named->values[i] = (struct text){setting_copy(named->memory, value), value.length};
    return named->values[i].bytes || error_memory(error);
}

bool exchange_read_parameters(struct exchange *exchange, const char *const *names,
                              struct text *values, struct error *error)
{
    for (size_t i = 0; names[i]; i++) {
        values[i] = (struct text){0};
    }
    struct named_parameters named = {names, values, &connection_of(exchange)->kept};
    return exchange_parameters(exchange, read_named, &named, error);
}

void exchange_write_base_url(struct exchange *exchange, struct buffer *out)
{
    const struct connection *connection = connection_of(exchange);
    const struct listener *listener = connection->branch->listener;
    if (exchange->settings->public_url && !exchange->on_admin) {
        buffer_append(out, url_base(exchange->settings->public_url));
    } else if (guard_host_name(connection->known.host).bytes) {
        buffer_append_string(out, listener->has_tls ? "https://" : "http://");
        buffer_append(out, connection->known.host);
    } else {
        listener_write_url(out, listener, true);
    }
    buffer_append_string(out, connection->anonymous ? "/admin/public" : "");
}

void exchange_write_peer(struct exchange *exchange, struct buffer *out)
{
    const void *peer =
        MHD_get_connection_info(connection_of(exchange)->link, MHD_CONNECTION_INFO_CLIENT_ADDRESS)
            ->client_addr;
    address_write_host(out, peer);
}

void *exchange_keep(struct exchange *exchange, size_t size, void (*dispose)(void *state))
{
    struct connection *connection = connection_of(exchange);
    void *state = setting_allocate(&connection->kept, size);
    if (!state) {
        exchange_fail(exchange, &(struct error){ERROR_MEMORY, "out of memory"});
        return NULL;
    }
    connection->dispose = dispose;
    return exchange->state = state;
}

static void do_work(struct offload *offload)
{
    struct connection *connection = CONTAINER_OF(offload, struct connection, offload);
    connection->worked = connection->work(&connection->exchange, &connection->error);
}

static void end_work(struct offload *offload)
{
    struct connection *connection = CONTAINER_OF(offload, struct connection, offload);
    if (connection->worked) {
        connection->done(&connection->exchange);
    } else {
        exchange_fail(&connection->exchange, &connection->error);
    }
}

void exchange_offload(struct exchange *exchange,
                      bool (*work)(struct exchange *exchange, struct error *error),
                      void (*done)(struct exchange *exchange))
{
    struct connection *connection = connection_of(exchange);
    connection->work = work;
    connection->done = done;
    connection->offload = (struct offload){.work = do_work, .done = end_work};
    worker_offload(exchange->worker, &connection->offload);
}
