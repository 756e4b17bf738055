#include "proxy/config/tables/server.h"

#include "proxy/config/address.h"

#define SHORTEST_TOKEN 16

#define SERVER(key, type, member) SETTING(key, type, struct server_settings, member)
static const struct setting server_rows[] = {
    {SERVER("listen", STRING, listen), .initial = "127.0.0.1:8080", .restart = true,
     .help =
         "The public address: `HOST:PORT`, with an IP address or `localhost`. `[::]:8080` takes "
         "IPv6 and IPv4. Port 0 picks a free one."},
    {SERVER("admin", STRING, admin), .initial = "127.0.0.1:8081", .restart = true,
     .help = "The admin address, or `off`. Other than on loopback it needs `admin_token`."},
    {SERVER("admin_token", STRING, admin_token), .secret = true,
     .help = "The bearer token for the admin listener, of at least 16 characters."},
    {SERVER("admin_hosts", LIST, admin_hosts),
     .help = "Host names by which an admin listener without a token may be reached, besides "
             "`localhost` and IP addresses."},
    {SERVER("public_url", STRING, public_url),
     .help = "What links begin with, behind a reverse proxy. Otherwise they follow `Host`."},
    {SERVER("workers", COUNT, workers), .maximum = 256, .restart = true,
     .help = "Threads that serve the public listener; 0 for one per processor, up to 16."},
    {SERVER("tls.certificate", PATH, tls.certificate), .restart = true,
     .help = "A PEM certificate chain, which turns on HTTPS. A reload reads the file again."},
    {SERVER("tls.key", PATH, tls.key), .restart = true, .help = "Its PEM private key."},
    {SERVER("admin_tls.certificate", PATH, admin_tls.certificate), .restart = true,
     .help = "The same for the admin listener."},
    {SERVER("admin_tls.key", PATH, admin_tls.key), .restart = true, .help = "Its PEM private key."},
    {SERVER("cors_origins", LIST, cors_origins), .initial = "*",
     .help = "The origins whose pages may call the public listener. `*` lets any page read "
             "collections, without cookies; `[]` turns CORS off."},
    {SERVER("gzip_level", COUNT, gzip_level), .initial = "1", .maximum = 9,
     .help = "How hard replies are compressed for clients that accept gzip; 0 for never."},
    {SERVER("gzip_min_size", BYTES, gzip_min_bytes), .initial = "1K",
     .help = "Smaller replies are not compressed."},
    {SERVER("access_log", PATH, access_log),
     .help = "A file that gets a line of JSON per request, or `-` for standard error. A reload "
             "opens it again."},
    {SERVER("log_positions", SWITCH, log_positions),
     .help = "Log each request's parameters, which hold the position, and the client's address."},
    {SERVER("drain_timeout", SECONDS, drain_timeout_s), .initial = "20s", .maximum = 3600,
     .help = "How long requests may take to finish after SIGTERM."},
    {0},
};

#define LIMIT(key, type, member) SETTING("limits." key, type, struct limit_settings, member)
static const struct setting limit_rows[] = {
    {LIMIT("connections", COUNT, connections), .initial = "16384", .minimum = 1, .maximum = 1e7,
     .help = "Open connections on the public listener, with the subscribers. More get 503."},
    {LIMIT("subscribers", COUNT, subscribers), .initial = "10000",
     .help = "Open event streams. More get 503."},
    {LIMIT("waiting", COUNT, waiting), .initial = "4096", .minimum = 1, .maximum = 1e7,
     .help = "Queries that wait for backends. More get 503, while hits go on."},
    {LIMIT("head_size", BYTES, head_bytes), .initial = "8K", .minimum = 1024, .maximum = 0x1p20,
     .restart = true,
     .help =
         "A request's line and headers. More gets 414 or 431. Each connection holds twice this."},
    {LIMIT("body_size", BYTES, body_bytes), .initial = "8M", .maximum = 0x1p30,
     .help = "A request's body. More gets 413."},
    {LIMIT("upload_memory", BYTES, upload_bytes), .initial = "256M",
     .help = "All the request bodies that a listener holds at once. More get 503."},
    {LIMIT("reply_memory", BYTES, reply_bytes), .initial = "1G",
     .help = "All the replies over 64K that a listener holds for clients still reading them. Past "
             "this, further large replies get 503."},
    {LIMIT("idle_timeout", SECONDS, idle_timeout_s), .initial = "60s", .minimum = 1,
     .maximum = 86400, .restart = true,
     .help = "A connection that neither sends nor takes a byte for this long is closed."},
    {LIMIT("request_timeout", SECONDS, request_timeout_s), .initial = "30s", .minimum = 0.1,
     .maximum = 86400, .help = "How long a request may take to arrive, once its first line has."},
    {LIMIT("stream_size", BYTES, stream_bytes), .initial = "1M", .minimum = 1024, .maximum = 0x1p30,
     .help = "How far a subscriber may fall behind before it is dropped."},
    {0},
};

static bool check_address(const char *key, const char *text, union address *address,
                          struct error *error)
{
    if (!address_parse(text, address, error)) {
        error_prefix(error, "%s", key);
        return false;
    }
    return true;
}

static bool check_admin(const struct server_settings *settings, struct error *error)
{
    union address address;
    if (settings->admin_token && strlen(settings->admin_token) < SHORTEST_TOKEN) {
        return error_set(error, ERROR_INVALID, "admin_token needs at least %d characters",
                         SHORTEST_TOKEN);
    }
    if (!server_has_admin(settings)) {
        return true;
    }
    return check_address("admin", settings->admin, &address, error) &&
           (settings->admin_token || address_is_loopback(&address) ||
            error_set(error, ERROR_INVALID,
                      "admin: %s is not a loopback address, so it needs a bearer token: set "
                      "admin_token, or NEARSIDE_ADMIN_TOKEN in the environment",
                      settings->admin));
}

static bool check_tls(const char *key, const struct tls_settings *tls, struct error *error)
{
    return !tls->certificate == !tls->key ||
           error_set(error, ERROR_INVALID, "%s needs both a certificate and a key", key);
}

static bool is_web_address(const char *url)
{
    return (strncmp(url, "http://", 7) == 0 || strncmp(url, "https://", 8) == 0) &&
           !strpbrk(url, " \t\r\n\"<>\\?#");
}

static bool check_origins(const char *const *origins, struct error *error)
{
    for (; origins && *origins; origins++) {
        const char *host = strstr(*origins, "://");
        if (strcmp(*origins, "*") != 0 && (!host || strpbrk(host + 3, "/*"))) {
            return error_set(error, ERROR_INVALID,
                             "cors_origins: '%s' is neither * nor an origin such as "
                             "https://example.org, with no path",
                             *origins);
        }
    }
    return true;
}

static bool check_server(const void *context, struct error *error)
{
    const struct server_settings *settings = context;
    union address address;
    return check_address("listen", settings->listen, &address, error) &&
           check_admin(settings, error) && check_tls("tls", &settings->tls, error) &&
           check_tls("admin_tls", &settings->admin_tls, error) &&
           check_origins(settings->cors_origins, error) &&
           (!settings->public_url || is_web_address(settings->public_url) ||
            error_set(error, ERROR_INVALID, "public_url is not an http or https URL"));
}

const struct setting_table server_table = {"Server", server_rows, .check = check_server};
const struct setting_table limit_table = {.title = "Limits", .rows = limit_rows};
