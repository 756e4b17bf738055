#include "evr/base/json.h"
#include "evr/base/number.h"
#include "proxy/http/admin/admin.h"

static void get_health(struct exchange *exchange)
{
    buffer_append_string(&exchange->out, "{\"status\":\"ok\"}\n");
    exchange_reply(exchange, 200, MEDIA_JSON);
}

static void get_readiness(struct exchange *exchange)
{
    struct buffer reasons = {0};
    if (service_is_ready(exchange->service, &reasons)) {
        buffer_append_string(&exchange->out, "{\"status\":\"ready\"}\n");
        exchange_reply(exchange, 200, MEDIA_JSON);
    } else {
        exchange_problem(exchange, 503, "%.*s", (int)reasons.length, buffer_text(&reasons).bytes);
    }
    buffer_free(&reasons);
}

static void write_extent(struct buffer *out, struct box extent)
{
    if (box_is_empty(extent)) {
        buffer_append_string(out, "null");
        return;
    }
    buffer_append_char(out, '[');
    area_write(out, &(struct area){{extent}, 1});
    buffer_append_char(out, ']');
}

static void write_source(struct buffer *out, const struct source *source)
{
    const struct source_config *config = source->config;
    buffer_append_string(out, "{\"name\":");
    json_write_string(out, source->name);
    buffer_printf(out, ",\"backend\":\"%s\",\"crs\":\"%s\",\"strategy\":\"%s\",\"ttl\":",
                  config->is_route ? "route" : backend_kind_name(config->backend.kind),
                  crs_name(config->space.crs), strategy_name(config->space.strategy));
    number_write(out, config->space.ttl_s);
    buffer_append_string(out, ",\"extent\":");
    write_extent(out, source->backend ? backend_extent(source->backend) : BOX_EMPTY);
    buffer_append_char(out, '}');
}

static void get_collections(struct exchange *exchange)
{
    buffer_append_string(&exchange->out, "{\"collections\":[");
    for (size_t i = 0; i < exchange->generation->source_count; i++) {
        buffer_append_string(&exchange->out, i > 0 ? "," : "");
        write_source(&exchange->out, exchange->generation->sources[i]);
    }
    buffer_append_string(&exchange->out, "]}\n");
    exchange_reply(exchange, 200, MEDIA_JSON);
}

static const struct endpoint endpoints[] = {
    {METHOD_GET, "/healthz", ON_ADMIN | WITHOUT_TOKEN, get_health},
    {METHOD_GET, "/readyz", ON_ADMIN | WITHOUT_TOKEN, get_readiness},
    {METHOD_GET, "/metrics", ON_ADMIN, admin_get_metrics},
    {METHOD_GET, "/admin/stats", ON_ADMIN, admin_get_stats},
    {METHOD_GET, "/admin/collections", ON_ADMIN, get_collections},
    {METHOD_GET, "/admin/regions", ON_ADMIN, admin_get_regions},
    {METHOD_POST, "/admin/seed", ON_ADMIN, admin_post_seed},
    {0},
};

const struct extension admin_extension = {.endpoints = endpoints};
