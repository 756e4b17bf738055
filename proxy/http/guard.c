#include "proxy/http/guard.h"

#include "evr/base/number.h"
#include "proxy/http/transport/connection.h"

static bool consists_of(struct text text, const char *allowed)
{
    for (size_t i = 0; i < text.length; i++) {
        if (text.bytes[i] == '\0' || !strchr(allowed, text.bytes[i])) {
            return false;
        }
    }
    return text.length > 0;
}

struct text guard_host_name(struct text host)
{
    struct text name = host;
    const char *colon = host.length > 0 ? memrchr(host.bytes, ':', host.length) : NULL;
    uint64_t port = 0;
    if (colon && host.bytes[host.length - 1] != ']') {
        name.length = (size_t)(colon - host.bytes);
        if (!number_parse_count((struct text){colon + 1, host.length - name.length - 1}, &port)) {
            return (struct text){0};
        }
    }
    bool bracketed = name.length > 2 && name.bytes[0] == '[' && name.bytes[name.length - 1] == ']';
    bool valid = bracketed ? consists_of((struct text){name.bytes + 1, name.length - 2},
                                         "0123456789abcdefABCDEF:.")
                           : consists_of(name, "abcdefghijklmnopqrstuvwxyz0123456789.-_"
                                               "ABCDEFGHIJKLMNOPQRSTUVWXYZ");
    return valid ? name : (struct text){0};
}

bool guard_has_token(struct text authorization, const char *token)
{
    struct text scheme;
    if (!text_split(&authorization, ' ', &scheme) || !text_is_caseless(scheme, "Bearer")) {
        return false;
    }
    struct text given = text_trim(authorization);
    size_t length = strlen(token);
    volatile size_t difference = given.length ^ length;
    for (size_t i = 0; i < given.length; i++) {
        difference |= (unsigned char)(given.bytes[i] ^ token[i % length]);
    }
    return difference == 0;
}

/* Another site can point its own name at loopback, but an address is never its origin. */
static bool is_own_host(const struct server_settings *settings, struct text host)
{
    struct text name = guard_host_name(host);
    for (const char *const *known = settings->admin_hosts; known && *known; known++) {
        if (text_is_caseless(name, *known)) {
            return true;
        }
    }
    return name.bytes && (text_is_caseless(name, "localhost") || name.bytes[0] == '[' ||
                          consists_of(name, "0123456789."));
}

static bool is_own_origin(struct text origin, struct text host)
{
    const char *mark = memmem(origin.bytes, origin.length, "://", 3);
    return mark && host.bytes &&
           text_equal(host,
                      (struct text){mark + 3, origin.length - (size_t)(mark + 3 - origin.bytes)});
}

static bool is_json(struct text content_type)
{
    struct text type;
    if (!text_split(&content_type, ';', &type)) {
        return false;
    }
    type = text_trim(type);
    return text_is_caseless(type, MEDIA_JSON) || text_is_caseless(type, MEDIA_GEOJSON);
}

bool guard_admit(struct exchange *exchange, bool needs_token)
{
    const struct known_headers *known = &connection_of(exchange)->known;
    const char *token = exchange->settings->admin_token;
    if (token && needs_token &&
        !guard_has_token(exchange_header(exchange, "Authorization"), token)) {
        exchange_add_header(exchange, "WWW-Authenticate", TEXT("Bearer realm=\"nearside\""));
        exchange_problem(exchange, 401, "send the admin token as 'Authorization: Bearer TOKEN'");
    } else if (!token && known->host.bytes && !is_own_host(exchange->settings, known->host)) {
        exchange_problem(exchange, 403,
                         "the Host '%.*s' is not localhost, an IP address or one of admin_hosts",
                         TEXT_SHOWN(known->host));
    } else if (!token && known->origin.bytes && !is_own_origin(known->origin, known->host)) {
        exchange_problem(exchange, 403, "a page with the Origin '%.*s' may not use this listener",
                         TEXT_SHOWN(known->origin));
    } else if (exchange->method & (METHOD_POST | METHOD_PUT | METHOD_PATCH) &&
               !is_json(exchange_header(exchange, "Content-Type"))) {
        exchange_problem(exchange, 415, "send the body with 'Content-Type: application/json'");
    } else {
        return true;
    }
    return false;
}
