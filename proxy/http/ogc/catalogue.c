/* The documents that lead a client to the features. */
#include "evr/base/json.h"
#include "evr/base/number.h"
#include "proxy/http/ogc/ogc.h"

#define CONFORMANCE "http://www.opengis.net/spec/ogcapi-features-1/1.0/conf/"
#define CRS84 "http://www.opengis.net/def/crs/OGC/1.3/CRS84"

void ogc_serve_landing(struct exchange *exchange)
{
    if (!ogc_accept_plain_request(exchange)) {
        return;
    }
    buffer_append_string(
        &exchange->out, "{\"title\":\"Nearside\",\"description\":\"Features by box, window, radius "
                        "and nearness\",\"links\":[");
    ogc_write_path_link(exchange, NULL, "/", "self", MEDIA_JSON);
    ogc_write_path_link(exchange, NULL, "/api", "service-desc", OGC_MEDIA_OPENAPI);
    ogc_write_path_link(exchange, NULL, "/conformance", "conformance", MEDIA_JSON);
    ogc_write_path_link(exchange, NULL, "/collections", "data", MEDIA_JSON);
    buffer_append_string(&exchange->out, "]}");
    exchange_reply(exchange, 200, MEDIA_JSON);
}

void ogc_serve_conformance(struct exchange *exchange)
{
    if (ogc_accept_plain_request(exchange)) {
        buffer_append_string(&exchange->out,
                             "{\"conformsTo\":[\"" CONFORMANCE "core\",\"" CONFORMANCE
                             "geojson\",\"" CONFORMANCE "oas30\"]}");
        exchange_reply(exchange, 200, MEDIA_JSON);
    }
}

static void write_extent(struct buffer *out, const struct source *source)
{
    enum crs crs = source->config->space.crs;
    struct box extent = box_intersection(backend_extent(source->backend), crs_world(crs));
    if (box_is_empty(extent)) {
        return;
    }
    const double edges[] = {extent.min_x, extent.min_y, extent.max_x, extent.max_y};
    for (size_t i = 0; i < 4; i++) {
        buffer_append_string(out, i == 0 ? ",\"extent\":{\"spatial\":{\"bbox\":[[" : ",");
        number_write(out, edges[i]);
    }
    buffer_append_string(out, crs == CRS_LONLAT ? "]],\"crs\":\"" CRS84 "\"}}" : "]]}}");
}

static void write_collection(struct exchange *exchange, const struct source *source)
{
    struct buffer *out = &exchange->out;
    buffer_append_string(out, "{\"id\":");
    json_write_string(out, source->name);
    buffer_append_string(out, ",\"title\":");
    json_write_string(out, source->name);
    buffer_printf(out, ",\"itemType\":\"feature\",\"nearside\":{\"crs\":\"%s\",\"page_size\":%zu}",
                  crs_name(source->config->space.crs), ogc_page_size(source));
    write_extent(out, source);
    buffer_append_string(out, ",\"links\":[");
    ogc_write_path_link(exchange, source, "", "self", MEDIA_JSON);
    ogc_write_path_link(exchange, source, "/items", "items", MEDIA_GEOJSON);
    buffer_append_string(out, "]}");
}

void ogc_serve_collection(struct exchange *exchange)
{
    if (ogc_accept_plain_request(exchange)) {
        write_collection(exchange, exchange->source);
        exchange_reply(exchange, 200, MEDIA_JSON);
    }
}

void ogc_serve_collections(struct exchange *exchange)
{
    if (!ogc_accept_plain_request(exchange)) {
        return;
    }
    const char *separator = "";
    buffer_append_string(&exchange->out, "{\"collections\":[");
    for (size_t i = 0; i < exchange->generation->source_count; i++) {
        const struct source *source = exchange->generation->sources[i];
        if (source->backend) {
            buffer_append_string(&exchange->out, separator);
            write_collection(exchange, source);
            separator = ",";
        }
    }
    buffer_append_string(&exchange->out, "],\"links\":[");
    ogc_write_path_link(exchange, NULL, "/collections", "self", MEDIA_JSON);
    buffer_append_string(&exchange->out, "]}");
    exchange_reply(exchange, 200, MEDIA_JSON);
}
