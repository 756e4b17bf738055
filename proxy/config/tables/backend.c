#include "proxy/config/tables/backend.h"

static const char *const backend_names[] = {"file",   "native", "ogcapi", "wfs",
                                            "arcgis", "url",    NULL};

static const struct setting backend_rows[] = {
    {SETTING("backend", CHOICE, struct backend_settings, kind), .choices = backend_names,
     .required = true, .help = "The kind of backend."},
    {SETTING("url", STRING, struct backend_settings, url), .required = true, .secret = true,
     .help = "The backend's address. For `file`, a path relative to this file."},
    {SETTING("max_features", COUNT, struct backend_settings, max_features),
     .help = "The most features that the backend returns in one reply; 0 if unknown."},
    {0},
};

static const struct setting site_rows[] = {
    {SETTING("timeout", SECONDS, struct http_site_settings, timeout_s), .minimum = 0.001,
     .maximum = 3600, .help = "How long one call to the backend may take, with its retries."},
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
