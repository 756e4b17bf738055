/* One feature by its id. The cache knows places, not ids, so this always asks the backend. */
#include "evr/base/json.h"
#include "proxy/http/ogc/ogc.h"

static void write_item(struct exchange *exchange, const struct feature *feature)
{
    struct text json = feature_json(feature);
    if (json_member(json, TEXT("links")).bytes) {
        buffer_append(&exchange->out, json);
        return;
    }
    struct buffer url = {0};
    ogc_begin_url(&url, exchange, exchange->source);
    buffer_append_string(&url, "/items/");
    buffer_append_url_encoded(&url, exchange->capture);
    buffer_append(&exchange->out, (struct text){json.bytes, json.length - strlen("}")});
    buffer_append_string(&exchange->out, ",\"links\":[");
    ogc_write_link(&exchange->out, "self", MEDIA_GEOJSON, &url);
    ogc_write_path_link(exchange, exchange->source, "", "collection", MEDIA_JSON);
    buffer_append_string(&exchange->out, "]}");
}

static void on_item(void *context, struct backend_result *result)
{
    struct exchange *exchange = context;
    if (result->error) {
        exchange_fail(exchange, result->error);
        return;
    }
    write_item(exchange, result->reply.features.items[0]);
    ogc_reply_uncached(exchange);
}

void ogc_serve_item(struct exchange *exchange)
{
    struct header_list forwarded = {0};
    if (ogc_accept_plain_request(exchange) && ogc_forwarded_headers(exchange, &forwarded)) {
        backend_fetch_item(exchange->source->backend, exchange->worker->client, exchange->capture,
                           &forwarded, on_item, exchange);
        header_list_free(&forwarded);
    }
}
