#include "evr/base/array.h"
#include "upstream/backends/dialect.h"
#include "upstream/http/url.h"

#include <ctype.h>

#define KIND(name) (1U << BACKEND_##name)
#define SERVICES (KIND(OGCAPI) | KIND(WFS) | KIND(ARCGIS))

const char *const backend_kind_names[] = {"file", "native", "ogcapi", "wfs", "arcgis", "url", NULL};

const char *backend_kind_name(enum backend_kind kind)
{
    return backend_kind_names[kind];
}

bool backend_kind_parse(struct text name, enum backend_kind *kind)
{
    for (size_t i = 0; backend_kind_names[i]; i++) {
        if (text_is(name, backend_kind_names[i])) {
            *kind = (enum backend_kind)i;
            return true;
        }
    }
    return false;
}

struct backend_settings backend_settings_default(void)
{
    return (struct backend_settings){
        .max_answer = 100000,
        .seed = 1,
        .http = http_site_settings_default(),
    };
}

/* A key that does nothing would let an operator believe that it had. */
static bool check_keys_apply(const struct backend_settings *settings, struct error *error)
{
    const struct {
        const char *key;
        bool is_set;
        unsigned kinds;
    } uses[] = {
        {"axis_order", settings->axis_order != AXIS_ORDER_XY, KIND(OGCAPI) | KIND(WFS)},
        {"push_filters", settings->push_filters == FILTER_PUSH_ON, ~KIND(URL)},
        {"layer", settings->layer, KIND(WFS)},
        {"srs", settings->srs, SERVICES},
        {"id", settings->id, ~KIND(NATIVE)},
        {"x", settings->x, KIND(FILE) | KIND(URL)},
        {"y", settings->y, KIND(FILE) | KIND(URL)},
        {"geometry", settings->geometry, KIND(URL)},
        {"properties", settings->properties, KIND(URL)},
        {"items", settings->items, KIND(URL)},
        {"error", settings->error, KIND(URL)},
        {"total", settings->total, KIND(URL)},
        {"more", settings->more, KIND(URL)},
        {"encoding", settings->encoding, KIND(FILE)},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(uses); i++) {
        if (uses[i].is_set && !(uses[i].kinds & (1U << settings->kind))) {
            return error_set(error, ERROR_INVALID, "`%s` does not apply to the backend `%s`",
                             uses[i].key, backend_kind_name(settings->kind));
        }
    }
    return true;
}

static bool check_srs(const char *srs, struct error *error)
{
    if (!srs) {
        return true;
    }
    size_t prefix = strlen("EPSG:");
    return (strncmp(srs, "EPSG:", prefix) == 0 && srs[prefix] &&
            srs[prefix + strspn(srs + prefix, "0123456789")] == '\0') ||
           error_set(error, ERROR_INVALID, "`srs` must be of the form EPSG:25833");
}

static bool check_url(const char *url, struct error *error)
{
    for (const char *at = url; *at; at++) {
        if (isspace((unsigned char)*at) || iscntrl((unsigned char)*at) || *at == '#') {
            return error_set(error, ERROR_INVALID,
                             "the URL has a space, a control character or a #; percent-encode it");
        }
    }
    struct buffer origin = {0};
    bool valid = url_write_origin(&origin, url, error);
    buffer_free(&origin);
    return valid;
}

bool backend_settings_check(const struct backend_settings *settings, struct error *error)
{
    if (!settings->url || !settings->url[0]) {
        return error_set(error, ERROR_INVALID, "`url` is missing");
    }
    if (!check_keys_apply(settings, error) || !check_srs(settings->srs, error)) {
        return false;
    }
    if (settings->srs && settings->crs != CRS_PLANAR) {
        return error_set(error, ERROR_INVALID, "`srs` needs `crs: planar`");
    }
    if (settings->kind == BACKEND_FILE) {
        return true;
    }
    /* A template's spaces are encoded as it is filled in. */
    return (settings->kind == BACKEND_URL || check_url(settings->url, error)) &&
           dialect_of(settings->kind)->check(settings, error);
}
