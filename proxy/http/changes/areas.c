/* The PR-tree as GeoJSON, for the admin map. */
#include "evr/base/json.h"
#include "evr/base/number.h"
#include "proxy/http/changes/coherence.h"
#include "proxy/http/changes/endpoints.h"

#include <stdlib.h>

#define AREAS_DEFAULT_LIMIT 1000
#define AREAS_MAX_LIMIT 100000

struct listing {
    struct buffer *out;
    struct text bbox;
    uint64_t limit;
    double now;
    size_t written;
    size_t matched;
};

static void write_polygon(struct buffer *out, struct box box)
{
    const double xs[] = {box.min_x, box.max_x, box.max_x, box.min_x, box.min_x};
    const double ys[] = {box.min_y, box.min_y, box.max_y, box.max_y, box.min_y};
    buffer_append_string(out, "{\"type\":\"Polygon\",\"coordinates\":[[");
    for (size_t i = 0; i < 5; i++) {
        buffer_append_string(out, i > 0 ? ",[" : "[");
        number_write(out, xs[i]);
        buffer_append_char(out, ',');
        number_write(out, ys[i]);
        buffer_append_char(out, ']');
    }
    buffer_append_string(out, "]]}");
}

static void write_activity(struct buffer *out, const char *name, struct activity activity,
                           double now)
{
    buffer_printf(out, ",\"%s_rate\":%.4g,\"%s_age\":", name, activity.rate, name);
    if (isfinite(activity.last)) {
        buffer_printf(out, "%.3f", greater(now - activity.last, 0));
    } else {
        buffer_append_string(out, "null");
    }
}

static void write_area(struct listing *listing, struct text name, const struct prtree_view *view)
{
    struct buffer *out = listing->out;
    buffer_append_string(out, listing->written++ > 0 ? "," : "");
    buffer_append_string(out, "{\"type\":\"Feature\",\"geometry\":");
    write_polygon(out, view->box);
    buffer_append_string(out, ",\"properties\":{\"collection\":");
    json_write_string(out, name);
    buffer_printf(out, ",\"expires_in\":%.3f", view->expires - listing->now);
    write_activity(out, "query", view->queries, listing->now);
    write_activity(out, "update", view->updates, listing->now);
    buffer_append_string(out, "}}");
}

static bool list_source(struct listing *listing, const struct source *source, struct error *error)
{
    const struct coherence *coherence = source->coherence;
    struct area area;
    struct prtree_view_list views = {0};
    bool listed =
        !coherence->broadcaster ||
        (changes_read_bbox(coherence->crs, listing->bbox, &area, error) &&
         (broadcaster_list_areas(coherence->broadcaster, &area, listing->limit - listing->written,
                                 listing->now, &views) ||
          error_memory(error)));
    for (size_t i = 0; i < views.count; i++) {
        write_area(listing, source->name, &views.items[i]);
    }
    listing->matched += views.total;
    free(views.items);
    return listed;
}

static bool write_areas(struct exchange *exchange, struct error *error)
{
    static const char *const names[] = {"collection", "bbox", "limit", NULL};
    struct text values[3];
    const struct generation *generation = exchange->generation;
    struct listing listing = {
        .out = &exchange->out, .limit = AREAS_DEFAULT_LIMIT, .now = service_now(exchange->service)};
    if (!exchange_read_parameters(exchange, names, values, error) ||
        !changes_read_count("limit", values[2], AREAS_MAX_LIMIT, &listing.limit, error)) {
        return false;
    }
    const struct source *only = values[0].bytes ? generation_find(generation, values[0]) : NULL;
    if (values[0].bytes && !only) {
        return error_set(error, ERROR_NOT_FOUND, "there is no collection '%.*s'",
                         TEXT_SHOWN(values[0]));
    }
    listing.bbox = values[1];
    buffer_append_string(listing.out, "{\"type\":\"FeatureCollection\",\"features\":[");
    for (size_t i = 0; i < generation->source_count; i++) {
        const struct source *source = generation->sources[i];
        if ((!only || source == only) && !list_source(&listing, source, error)) {
            return false;
        }
    }
    buffer_printf(listing.out, "],\"numberMatched\":%zu}", listing.matched);
    return true;
}

static void reply(struct exchange *exchange)
{
    exchange_reply(exchange, 200, MEDIA_GEOJSON);
}

void changes_get_areas(struct exchange *exchange)
{
    exchange_offload(exchange, write_areas, reply);
}
