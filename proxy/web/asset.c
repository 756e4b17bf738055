#include "proxy/web/asset.h"

#include "proxy/web/web.h"

static void add_security_policy(struct exchange *exchange)
{
    const struct map_settings *map = &exchange->generation->config->map;
    struct buffer policy = {0};
    buffer_append_string(&policy, "default-src 'none'; script-src 'self'; style-src 'self'; "
                                  "connect-src 'self'; base-uri 'none'; form-action 'none'; "
                                  "frame-ancestors 'none'; img-src 'self'");
    if (map->tile_url) {
        /* Leaflet cancels a tile by pointing it at a data: URL. */
        buffer_append_string(&policy, " data: ");
        map_write_tile_source(&policy, map);
    }
    exchange->out.failed |= policy.failed;
    exchange_add_header(exchange, "Content-Security-Policy", buffer_text(&policy));
    buffer_free(&policy);
}

static void send_asset(struct exchange *exchange, struct text name)
{
    const struct web_asset *asset = web_assets;
    while (asset->name && !text_is(name, asset->name)) {
        asset++;
    }
    if (!asset->name) {
        exchange_problem(exchange, 404, "the map has no file '%.*s'", TEXT_SHOWN(name));
        return;
    }
    buffer_append(&exchange->out, (struct text){(const char *)asset->bytes, asset->length});
    add_security_policy(exchange);
    /* Public tile servers want a Referer; the origin alone does not say which collection. */
    exchange_add_header(exchange, "Referrer-Policy", TEXT("strict-origin"));
    exchange_add_header(exchange, "Cache-Control", TEXT("no-cache"));
    exchange_reply(exchange, 200, asset->content_type);
}

void web_get_page(struct exchange *exchange)
{
    send_asset(exchange, TEXT("index.html"));
}

void web_get_asset(struct exchange *exchange)
{
    send_asset(exchange, exchange->capture);
}
