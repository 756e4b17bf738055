#include "proxy/config/tables/backend.h"

#define BACKEND(key, kind, member) SETTING(key, kind, struct backend_settings, member)
#define SITE(key, kind, member) SETTING(key, kind, struct http_site_settings, member)

static const char *const push_names[] = {"auto", "on", "off", NULL};
static const char *const axis_names[] = {"xy", "yx", NULL};

static const struct setting backend_rows[] = {
    {BACKEND("backend", CHOICE, kind), .choices = backend_kind_names, .required = true,
     .help = "The kind of backend; see [backends](backends.md)."},
    {BACKEND("url", STRING, url), .required = true, .secret = true,
     .help = "The backend's address. For `file`, a path relative to this file."},
    {BACKEND("max_features", COUNT, max_features),
     .help =
         "The most features that the backend returns in one reply; 0 if unknown. It is trusted: "
         "a value above the real cap can cut answers. `nearside check --probe` measures it."},
    {BACKEND("rounding", NUMBER, rounding), .unit = "coordinate units",
     .help =
         "The step to which the backend rounds coordinates, if that is coarser than 0.000001 on "
         "`lonlat` or 0.001 on `planar`."},
    {BACKEND("push_filters", CHOICE, push_filters), .choices = push_names,
     .help = "Whether to send filters to the backend. `auto` does if it says that it takes them."},
    {BACKEND("axis_order", CHOICE, axis_order), .choices = axis_names,
     .help = "`ogcapi`, `wfs`: the order in which the backend reads a box."},
    {BACKEND("layer", STRING, layer),
     .help = "`wfs`: the feature type, unless the URL has `typeNames`."},
    {BACKEND("srs", STRING, srs),
     .help = "`ogcapi`, `wfs`, `arcgis` with `crs: planar`: the system to ask in, such as "
             "`EPSG:25833`."},
    {BACKEND("id", STRING, id),
     .help =
         "The column or property that serves as the id. For `url`, a JSON pointer into an item."},
    {BACKEND("x", STRING, x),
     .help = "`file`: the column of x or the longitude. `url`: a JSON pointer to it in an item."},
    {BACKEND("y", STRING, y), .help = "The same for y or the latitude."},
    {BACKEND("geometry", STRING, geometry),
     .help =
         "`url`: a pointer to an item's GeoJSON geometry. Without this or `x` and `y`, items are "
         "GeoJSON features."},
    {BACKEND("properties", STRING, properties),
     .help = "`url`: a pointer to an item's properties. Without it, the whole item."},
    {BACKEND("items", STRING, items),
     .help = "`url`: a pointer to the reply's list. Without it, the reply itself or `/features`."},
    {BACKEND("total", STRING, total), .help = "`url`: a pointer to the count of all matches."},
    {BACKEND("more", STRING, more),
     .help = "`url`: a pointer to a flag or cursor that is set when the reply was cut."},
    {BACKEND("error", STRING, error),
     .help = "`url`: a pointer to a member that is set when the reply is an error. Without it, "
             "`/error`."},
    {BACKEND("encoding", STRING, encoding),
     .help = "`file`: its character encoding, such as `windows-1250`, where it cannot be told."},
    {0},
};

static const struct setting site_rows[] = {
    {SITE("headers", HEADERS, headers), .secret = true,
     .help = "Headers for every request, such as `Authorization: Bearer ${TOKEN}`. No log or "
             "message shows their values."},
    {SITE("ca_file", PATH, ca_file),
     .help = "PEM certificates to trust for HTTPS, in place of the system's."},
    {SITE("timeout", SECONDS, timeout_s), .minimum = 0.001, .maximum = 3600,
     .help = "How long one call to the backend may take, with its wait and its retries."},
    {SITE("connect_timeout", SECONDS, connect_timeout_s), .minimum = 0.001, .maximum = 3600,
     .help = "How long connecting may take, with the name lookup and TLS."},
    {SITE("retries", COUNT, retries), .maximum = 10,
     .help = "Further tries after a broken connection, 429, 502, 503 or 504. On a route the "
             "default is 0."},
    {SITE("max_concurrency", COUNT, max_concurrency), .minimum = 1, .maximum = 10000,
     .help = "Calls under way at once, over all workers."},
    {SITE("max_queue", COUNT, max_queue), .maximum = 1000000,
     .help = "Calls that may wait for their turn. A query that needs one more gets 503."},
    {SITE("max_reply_size", BYTES, max_reply_bytes), .minimum = 1024, .maximum = 1 << 30,
     .help = "The largest body to accept, after decompression."},
    {0},
};

static void backend_defaults(void *settings)
{
    *(struct backend_settings *)settings = backend_settings_default();
}

static bool backend_check(const void *settings, struct error *error)
{
    return backend_settings_check(settings, error);
}

static void site_defaults(void *settings)
{
    *(struct http_site_settings *)settings = http_site_settings_default();
}

const struct setting_table backend_table = {"Backend", backend_rows, backend_defaults,
                                            backend_check};
const struct setting_table site_table = {"Calls to the backend", site_rows, site_defaults, NULL};
