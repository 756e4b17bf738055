/* What the cache holds, as GeoJSON. It is drawn off the loop. */
#include "evr/base/json.h"
#include "evr/base/number.h"
#include "proxy/http/admin/admin.h"
#include "proxy/http/timestamp.h"

#define DEFAULT_LIMIT 1000
#define GREATEST_LIMIT 100000
/* The reply ends early at this size; numberReturned then says so. */
#define MOST_BYTES (64 << 20)

enum parameter {
    PARAMETER_COLLECTION,
    PARAMETER_BBOX,
    PARAMETER_LIMIT,
    PARAMETER_TEMPLATE,
    PARAMETER_FEATURES,
    PARAMETER_COUNT,
};

struct inspection {
    struct text parameters[PARAMETER_COUNT];
    uint64_t limit;
    bool with_features;
    struct buffer *out;
    const struct source *source; /* the one being visited */
    size_t returned;
};

static void write_position(struct buffer *out, const char *before, double x, double y)
{
    buffer_append_string(out, before);
    number_write(out, x);
    buffer_append_char(out, ',');
    number_write(out, y);
}

static void write_geometry(struct buffer *out, const struct cache_view *view)
{
    struct box box = view->bounds;
    if (view->region) {
        region_write(out, view->region);
    } else if (view->evidence != EVIDENCE_COVERAGE) {
        /* An estimate with no inside yet. Its bounds would claim ground that it does not have. */
        struct point centre = box_centre(box);
        write_position(out, "{\"type\":\"Point\",\"coordinates\":[", centre.x, centre.y);
        buffer_append_string(out, "]}");
    } else {
        write_position(out, "{\"type\":\"Polygon\",\"coordinates\":[[[", box.min_x, box.min_y);
        write_position(out, "],[", box.max_x, box.min_y);
        write_position(out, "],[", box.max_x, box.max_y);
        write_position(out, "],[", box.min_x, box.max_y);
        write_position(out, "],[", box.min_x, box.min_y);
        buffer_append_string(out, "]]]}");
    }
}

static void write_features(struct buffer *out, const struct cache_view *view)
{
    buffer_append_string(out, ",\"features\":[");
    for (size_t i = 0; i < view->feature_count; i++) {
        buffer_append_string(out, i > 0 ? "," : "");
        buffer_append(out, feature_json(view->features[i]));
    }
    buffer_append_char(out, ']');
}

static bool write_view(void *context, const struct cache_view *view)
{
    struct inspection *inspection = context;
    struct buffer *out = inspection->out;
    buffer_append_string(out, inspection->returned++ > 0 ? "," : "");
    buffer_append_string(out, "{\"type\":\"Feature\",\"geometry\":");
    write_geometry(out, view);
    buffer_append_string(out, ",\"properties\":{\"collection\":");
    json_write_string(out, inspection->source->name);
    buffer_printf(out, ",\"source\":\"%s\",\"%s\":", evidence_name(view->evidence),
                  view->evidence == EVIDENCE_COVERAGE ? "filter" : "template");
    json_write_string(out, view->description);
    if (view->properties) {
        buffer_append_string(out, ",\"properties\":");
        json_write_string(out, text_of(view->properties));
    }
    buffer_printf(out,
                  ",\"witnesses\":%zu,\"feature_count\":%zu,\"bytes\":%zu,\"hits\":%ju,"
                  "\"partitioned\":%s,\"expires\":",
                  view->witnesses, view->feature_count, view->bytes, (uintmax_t)view->hits,
                  view->partitioned ? "true" : "false");
    timestamp_write(out, view->expires);
    /* Rows that were fetched with a caller's credentials are that caller's alone. */
    if (inspection->with_features && !view->partitioned) {
        write_features(out, view);
    }
    buffer_append_string(out, "}}");
    return !out->failed && out->length < MOST_BYTES;
}

static bool inspect(struct exchange *exchange, struct error *error)
{
    struct inspection *inspection = exchange->state;
    struct text bbox = inspection->parameters[PARAMETER_BBOX];
    size_t matched = 0;
    bool bbox_suits_some = exchange->generation->source_count == 0;
    buffer_append_string(&exchange->out, "{\"type\":\"FeatureCollection\",\"features\":[");
    for (size_t i = 0; i < exchange->generation->source_count; i++) {
        const struct source *source = inspection->source = exchange->generation->sources[i];
        struct area area = area_world(source->config->space.crs);
        size_t total = 0;
        if ((exchange->source && source != exchange->source) ||
            (bbox.bytes && !area_parse(source->config->space.crs, bbox, &area, error))) {
            continue;
        }
        bbox_suits_some = true;
        size_t room =
            exchange->out.length < MOST_BYTES ? inspection->limit - inspection->returned : 0;
        if (!space_inspect(source->space, &area, inspection->parameters[PARAMETER_TEMPLATE].bytes,
                           room, service_now(exchange->service), write_view, inspection, &total)) {
            return error_memory(error);
        }
        matched += total;
    }
    buffer_printf(&exchange->out, "],\"numberMatched\":%zu,\"numberReturned\":%zu}\n", matched,
                  inspection->returned);
    return bbox_suits_some;
}

static void reply(struct exchange *exchange)
{
    exchange_reply(exchange, 200, MEDIA_GEOJSON);
}

static bool read_request(struct exchange *exchange, struct inspection *inspection,
                         struct error *error)
{
    static const char *const names[] = {"collection", "bbox",     "limit",
                                        "template",   "features", NULL};
    if (!exchange_read_parameters(exchange, names, inspection->parameters, error)) {
        return false;
    }
    struct text name = inspection->parameters[PARAMETER_COLLECTION];
    struct text limit = inspection->parameters[PARAMETER_LIMIT];
    struct text features = inspection->parameters[PARAMETER_FEATURES];
    inspection->limit = DEFAULT_LIMIT;
    inspection->with_features = text_is(features, "true");
    inspection->out = &exchange->out;
    if (name.bytes && !(exchange->source = generation_find(exchange->generation, name))) {
        return error_set(error, ERROR_NOT_FOUND, "there is no collection or route '%.*s'",
                         TEXT_SHOWN(name));
    }
    if (limit.bytes &&
        (!number_parse_count(limit, &inspection->limit) || inspection->limit > GREATEST_LIMIT)) {
        return error_set(error, ERROR_INVALID, "limit must be from 0 to %d", GREATEST_LIMIT);
    }
    return !features.bytes || inspection->with_features || text_is(features, "false") ||
           error_set(error, ERROR_INVALID, "features must be true or false");
}

void admin_get_regions(struct exchange *exchange)
{
    struct error error;
    struct inspection *inspection = exchange_keep(exchange, sizeof *inspection, NULL);
    if (!inspection) {
        return;
    }
    if (read_request(exchange, inspection, &error)) {
        exchange_offload(exchange, inspect, reply);
    } else {
        exchange_fail(exchange, &error);
    }
}
