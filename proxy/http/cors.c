#include "proxy/http/cors.h"

#include "proxy/http/transport/connection.h"

static bool is_listed(const char *const *origins, struct text origin)
{
    for (; origins && *origins; origins++) {
        if (text_is_caseless(origin, *origins)) {
            return true;
        }
    }
    return false;
}

static void add_preflight_headers(struct connection *connection, bool by_name)
{
    struct exchange *exchange = &connection->exchange;
    struct text asked = exchange_header(exchange, "Access-Control-Request-Headers");
    connection_add_header(connection, TEXT("Access-Control-Allow-Methods"),
                          by_name ? TEXT("GET, HEAD, POST, PUT, PATCH, DELETE")
                                  : TEXT("GET, HEAD"));
    exchange_add_header(exchange, "Access-Control-Allow-Headers", asked);
    connection_add_header(connection, TEXT("Access-Control-Max-Age"), TEXT("7200"));
}

void cors_add_headers(struct connection *connection)
{
    struct text origin = connection->known.origin;
    if (origin.length == 0 || connection->own_headers & OWN_CORS) {
        return;
    }
    const char *const *origins = connection->exchange.settings->cors_origins;
    bool by_name = !text_is(origin, "*") && is_listed(origins, origin);
    if (!by_name && (connection->claimed || !is_listed(origins, TEXT("*")))) {
        return;
    }
    connection_add_header(connection, TEXT("Access-Control-Allow-Origin"),
                          by_name ? origin : TEXT("*"));
    if (by_name) {
        connection_add_header(connection, TEXT("Access-Control-Allow-Credentials"), TEXT("true"));
    }
    if (connection->exchange.method == METHOD_OPTIONS) {
        add_preflight_headers(connection, by_name);
    } else {
        connection_add_header(connection, TEXT("Access-Control-Expose-Headers"),
                              TEXT("Cache-Status, Age, ETag, Retry-After"));
    }
}
