#include "upstream/backends/dialect.h"

/* Six decimals of a degree, or millimetres: few servers print less. */
#define USUAL_ROUNDING_DEGREES 1e-6
#define USUAL_ROUNDING_PLANAR 1e-3

/* What to ask a server for whose cap is unknown. Some refuse a larger limit rather than lower it.
 */
#define UNSTATED_CAP 1000
#define NATIVE_CAP 10000

const struct dialect *dialect_of(enum backend_kind kind)
{
    static const struct dialect *const dialects[] = {
        [BACKEND_NATIVE] = &native_dialect, [BACKEND_OGCAPI] = &ogcapi_dialect,
        [BACKEND_WFS] = &wfs_dialect,       [BACKEND_ARCGIS] = &arcgis_dialect,
        [BACKEND_URL] = &template_dialect,
    };
    return dialects[kind];
}

/* Ten decimals lose far less than every box is padded by. */
void dialect_write_coordinate(struct buffer *out, double coordinate)
{
    buffer_printf(out, "%.10f", coordinate);
    while (!out->failed && out->bytes[out->length - 1] == '0') {
        out->length--;
    }
    if (!out->failed && out->bytes[out->length - 1] == '.') {
        out->length--;
    }
}

void dialect_write_box(struct buffer *out, const struct ask *ask)
{
    const double edges[] = {ask->box.min_x, ask->box.min_y, ask->box.max_x, ask->box.max_y};
    size_t swap = ask->settings->axis_order == AXIS_ORDER_YX;
    for (size_t i = 0; i < 4; i++) {
        buffer_append_string(out, i > 0 ? "," : "");
        dialect_write_coordinate(out, edges[i ^ swap]);
    }
}

struct text dialect_srs_code(const struct backend_settings *settings)
{
    return text_of(settings->srs ? settings->srs + strlen("EPSG:") : NULL);
}

double dialect_rounding(const struct backend_settings *settings)
{
    double usual = settings->crs == CRS_LONLAT ? USUAL_ROUNDING_DEGREES : USUAL_ROUNDING_PLANAR;
    return greater(settings->rounding, usual);
}

bool dialect_sends_limit(const struct backend_settings *settings)
{
    const struct dialect *dialect = dialect_of(settings->kind);
    return !dialect->sends_limit || dialect->sends_limit(settings);
}

size_t dialect_largest_limit(const struct ask *ask)
{
    const struct backend_settings *settings = ask->settings;
    size_t stated = settings->max_features ? settings->max_features : ask->profile->cap;
    if (stated > 0) {
        return stated;
    }
    return settings->kind == BACKEND_NATIVE ? NATIVE_CAP
           : dialect_sends_limit(settings)  ? UNSTATED_CAP
                                            : FETCH_UNKNOWN;
}
