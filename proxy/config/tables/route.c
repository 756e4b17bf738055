#include "proxy/config/tables/route.h"

#include "evr/base/array.h"
#include "evr/base/number.h"
#include "upstream/http/headers.h"
#include "upstream/http/url.h"

#define ROUTE(key, kind, member) SETTING(key, kind, struct route_settings, member)

static const char *const kind_names[] = {"window", "radius", "nearest", NULL};
static const char *const unit_names[] = {"m", "km", "mi", "ft", "nmi", NULL};

static const struct setting rows[] = {
    {ROUTE("url", STRING, url), .required = true, .secret = true,
     .help = "The API's address, to which the client's query string is added; see "
             "[routes](routes.md)."},
    {ROUTE("query", CHOICE, kind), .choices = kind_names, .required = true,
     .help = "What the API returns for a position."},
    {ROUTE("x", STRING, x), .help = "The parameter that carries x or the longitude."},
    {ROUTE("y", STRING, y), .help = "The parameter that carries y or the latitude."},
    {ROUTE("xy", STRING, xy), .help = "In place of `x` and `y`: a parameter that carries `x,y`."},
    {ROUTE("yx", STRING, yx), .help = "The same for `y,x`, as in `location=52.52,13.40`."},
    {ROUTE("width", STRING, width),
     .help = "`window`: its whole width, as a number or a parameter's name."},
    {ROUTE("height", STRING, height), .help = "`window`: the same for its height."},
    {ROUTE("radius", STRING, radius),
     .help = "`radius`: the same for the radius. `nearest`: for the greatest distance, if the API "
             "has one."},
    {ROUTE("unit", CHOICE, unit), .choices = unit_names,
     .help = "The unit of those three. On `planar`, `m` stands for the unit of the coordinates."},
    {ROUTE("limit", STRING, limit),
     .help = "How many of the nearest items the API returns at most, as a number or a parameter's "
             "name. It narrows invalidation for `nearest`. Needs `item.x` and `item.y`."},
    {ROUTE("bypass_parameters", LIST, bypass_parameters),
     .help = "A request with one of these parameters, such as `offset`, is passed through."},
    {ROUTE("ignore_headers", LIST, ignore_headers),
     .help = "Request headers that go to the API but do not change its answer, unless its `Vary` "
             "says so."},
    {ROUTE("ignore", LIST, ignore),
     .help = "JSON pointers to members that differ between equal answers; `*` stands for every "
             "item of an array. A hit shows the caller's own position where they echo one, and "
             "otherwise 0, `\"\"` or false."},
    {ROUTE("keep_stored", LIST, keep_stored),
     .help = "Like `ignore`, for members that say nothing about the caller: a hit shows the "
             "stored value."},
    {ROUTE("items", STRING, items),
     .help = "A pointer to the list of results; `\"\"` if that is the whole body. A reply without "
             "it is not stored."},
    {ROUTE("item.x", STRING, item_x), .help = "A pointer, within an item, to x or the longitude."},
    {ROUTE("item.y", STRING, item_y), .help = "The same for y or the latitude."},
    {ROUTE("item.distance", STRING, item_distance),
     .help = "The same for its distance from the position, which a hit recomputes."},
    {ROUTE("distance_tolerance", NUMBER, distance_tolerance),
     .help = "How far a recomputed distance may be from the API's, in the API's own unit."},
    {ROUTE("recheck", NUMBER, recheck), .initial = "0.01", .maximum = 1,
     .help = "The share of hits that are asked of the API afterwards, and compared."},
    {0},
};

struct keyed {
    const char *key;
    const char *value;
};

#define refuse(error, ...) error_set(error, ERROR_INVALID, __VA_ARGS__)

static bool check_url(const char *url, struct error *error)
{
    if (!url || strchr(url, '#')) {
        return refuse(error, "url must be given, and have no #");
    }
    struct buffer origin = {0};
    bool valid = url_write_origin(&origin, url, error);
    buffer_free(&origin);
    return valid;
}

static bool check_shape(const struct route_settings *route, struct error *error)
{
    if (!route->x != !route->y || !!route->x + !!route->xy + !!route->yx != 1) {
        return refuse(error, "name the position's parameters with x and y, or with xy, or yx");
    }
    if (route->kind == QUERY_WINDOW) {
        return (route->width && route->height && !route->radius) ||
               refuse(error, "a window has a width and a height, and no radius");
    }
    if (route->width || route->height) {
        return refuse(error, "only a window has a width and a height");
    }
    return route->kind == QUERY_NEAREST || route->radius ||
           refuse(error, "'query: radius' needs radius: a number or a parameter's name");
}

static bool check_parameters(const struct route_settings *route, struct error *error)
{
    enum {
        POSITIONS = 4
    };
    const struct keyed named[] = {
        {"x", route->x},           {"y", route->y},         {"xy", route->xy},
        {"yx", route->yx},         {"width", route->width}, {"height", route->height},
        {"radius", route->radius}, {"limit", route->limit},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(named); i++) {
        const char *value = named[i].value;
        double number = 1;
        if (value && (!*value || (i >= POSITIONS && strchr("0123456789+-.", *value) &&
                                  (!number_parse(text_of(value), &number) || number <= 0)))) {
            return refuse(error, "%s must be %sa parameter's name", named[i].key,
                          i >= POSITIONS ? "a plain number above 0, or " : "");
        }
        for (size_t j = 0; value && j < i && j < POSITIONS; j++) {
            if (named[j].value && strcmp(named[j].value, value) == 0) {
                return refuse(error, "%s and %s name the same parameter", named[j].key,
                              named[i].key);
            }
        }
    }
    return true;
}

static bool check_pointer(const char *key, const char *pointer, struct error *error)
{
    if (pointer[0] != '/') {
        return refuse(error, "%s: '%.80s' is not a JSON pointer, which begins with /", key,
                      pointer);
    }
    for (const char *at = pointer; (at = strchr(at, '~')); at++) {
        if (at[1] != '0' && at[1] != '1') {
            return refuse(error, "%s: in '%.80s', write ~ as ~0 and / as ~1", key, pointer);
        }
    }
    return true;
}

static bool check_pointers(const char *key, const char *const *pointers, size_t *count,
                           struct error *error)
{
    for (; pointers && *pointers; pointers++) {
        if (!check_pointer(key, *pointers, error)) {
            return false;
        }
        ++*count;
    }
    return *count <= ROUTE_MAX_POINTERS ||
           refuse(error, "ignore and keep_stored have more than %d pointers", ROUTE_MAX_POINTERS);
}

static bool check_items(const struct route_settings *route, struct error *error)
{
    const struct keyed pointers[] = {
        {"items", route->items && *route->items ? route->items : NULL},
        {"item.x", route->item_x},
        {"item.y", route->item_y},
        {"item.distance", route->item_distance},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(pointers); i++) {
        if (pointers[i].value && !check_pointer(pointers[i].key, pointers[i].value, error)) {
            return false;
        }
        if (pointers[i].value && strstr(pointers[i].value, "/*")) {
            return refuse(error, "%s names one value, so it takes no *", pointers[i].key);
        }
    }
    if ((route->item_x || route->item_y || route->item_distance || route->limit) &&
        !(route->items && route->item_x && route->item_y)) {
        return refuse(error, "item and limit need all of items, item.x and item.y");
    }
    return route->distance_tolerance == 0 || route->item_distance ||
           refuse(error, "distance_tolerance needs item.distance");
}

static bool check_ignored_headers(const char *const *names, struct error *error)
{
    struct header_list headers = {0};
    bool valid = true;
    for (; valid && names && *names; names++) {
        valid = header_list_add(&headers, text_of(*names), TEXT(""), error);
    }
    if (valid && headers.count > ROUTE_MAX_IGNORED_HEADERS) {
        valid = refuse(error, "more than %d names", ROUTE_MAX_IGNORED_HEADERS);
    }
    if (valid &&
        (header_list_get(&headers, "Authorization") || header_list_get(&headers, "Cookie"))) {
        valid = refuse(error, "for Authorization and Cookie, use public or partition_by");
    }
    if (!valid) {
        error_prefix(error, "ignore_headers");
    }
    header_list_free(&headers);
    return valid;
}

static bool check(const void *settings, struct error *error)
{
    const struct route_settings *route = settings;
    size_t pointers = 0;
    return check_url(route->url, error) && check_shape(route, error) &&
           check_parameters(route, error) &&
           check_pointers("ignore", route->ignore, &pointers, error) &&
           check_pointers("keep_stored", route->keep_stored, &pointers, error) &&
           check_items(route, error) && check_ignored_headers(route->ignore_headers, error);
}

const struct setting_table route_table = {.title = "Route", .rows = rows, .check = check};
