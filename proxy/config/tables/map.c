#include "proxy/config/tables/map.h"

#include "evr/base/array.h"

#define MAP(key, member) SETTING(key, STRING, struct map_settings, member)
#define SUBDOMAIN "{s}."
/* All that a Content-Security-Policy allows in a host and its port. */
#define HOST_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.-:"

static const struct setting rows[] = {
    {MAP("map.tile_url", tile_url), .secret = true,
     .help = "Web Mercator tiles to draw under `lonlat` data on the [map](map.md), such as "
             "`https://tiles.example.org/{z}/{x}/{y}.png`. Without it the map calls no other "
             "server."},
    {MAP("map.tile_attribution", tile_attribution),
     .help = "The credit that the tiles' provider asks for, as plain text."},
    {0},
};

struct tile_server {
    struct text scheme; /* with its "://"; empty if it is not HTTP */
    bool has_subdomains;
    struct text host;
    const char *path;
};

static bool begins_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

static struct tile_server read_server(const char *url)
{
    struct tile_server server = {.scheme = begins_with(url, "https://")  ? TEXT("https://")
                                           : begins_with(url, "http://") ? TEXT("http://")
                                                                         : TEXT("")};
    const char *host = url + server.scheme.length;
    server.has_subdomains = begins_with(host, SUBDOMAIN);
    host += server.has_subdomains ? strlen(SUBDOMAIN) : 0;
    server.host = (struct text){host, strspn(host, HOST_CHARACTERS)};
    server.path = host + server.host.length;
    return server;
}

void map_write_tile_source(struct buffer *out, const struct map_settings *settings)
{
    struct tile_server server = read_server(settings->tile_url);
    buffer_append(out, server.scheme);
    buffer_append_string(out, server.has_subdomains ? "*." : "");
    buffer_append(out, server.host);
}

static bool begins_with_placeholder(const char *text)
{
    static const char *const known[] = {"{z}", "{x}", "{y}", "{-y}", "{r}"};
    for (size_t i = 0; i < ARRAY_LENGTH(known); i++) {
        if (begins_with(text, known[i])) {
            return true;
        }
    }
    return false;
}

static bool has_right_placeholders(const char *path)
{
    for (const char *at = path; (at = strchr(at, '{')); at++) {
        if (!begins_with_placeholder(at)) {
            return false;
        }
    }
    return strstr(path, "{z}") && strstr(path, "{x}") &&
           (strstr(path, "{y}") || strstr(path, "{-y}"));
}

static bool check(const void *settings, struct error *error)
{
    const char *url = ((const struct map_settings *)settings)->tile_url;
    if (!url) {
        return true;
    }
    struct tile_server server = read_server(url);
    if (server.scheme.length == 0 || server.host.length == 0 || *server.path != '/') {
        return error_set(error, ERROR_INVALID,
                         "map.tile_url must begin with http://HOST/ or https://HOST/, where HOST "
                         "is a name or an IPv4 address, with no password");
    }
    return has_right_placeholders(server.path) ||
           error_set(error, ERROR_INVALID,
                     "map.tile_url must hold {z}, {x} and {y} or {-y}; besides those it may hold "
                     "only {r}, and {s} at the start of the host");
}

const struct setting_table map_table = {.title = "Admin map", .rows = rows, .check = check};
