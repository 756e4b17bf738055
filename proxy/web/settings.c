/* What the page needs from the configuration: its tiles, and how to ask each route. */
#include "evr/base/array.h"
#include "evr/base/json.h"
#include "proxy/web/web.h"

/* Nothing for a value that is not set. */
static void write_member(struct buffer *out, const char *name, const char *value)
{
    if (value) {
        buffer_printf(out, ",\"%s\":", name);
        json_write_string(out, text_of(value));
    }
}

static void write_route(struct buffer *out, const struct source *source)
{
    static const char *const shown[] = {"query", "x",      "y",      "xy",    "yx",
                                        "width", "height", "radius", "limit", "unit",
                                        "items", "item.x", "item.y"};
    buffer_append_string(out, "{\"name\":");
    json_write_string(out, source->name);
    for (const struct setting *row = route_table.rows; row->name; row++) {
        const char *member = (const char *)&source->config->route + row->offset;
        for (size_t i = 0; i < ARRAY_LENGTH(shown); i++) {
            if (strcmp(row->name, shown[i]) == 0) {
                write_member(out, row->name,
                             row->type == SETTING_CHOICE ? row->choices[*(const int *)member]
                                                         : *(const char *const *)member);
            }
        }
    }
    buffer_append_char(out, '}');
}

void web_get_settings(struct exchange *exchange)
{
    const struct generation *generation = exchange->generation;
    struct buffer *out = &exchange->out;
    const char *separator = "";
    buffer_append_string(out, "{\"routes\":[");
    for (size_t i = 0; i < generation->source_count; i++) {
        if (generation->sources[i]->config->is_route) {
            buffer_append_string(out, separator);
            write_route(out, generation->sources[i]);
            separator = ",";
        }
    }
    buffer_append_char(out, ']');
    write_member(out, "tile_url", generation->config->map.tile_url);
    write_member(out, "tile_attribution", generation->config->map.tile_attribution);
    buffer_append_string(out, "}\n");
    exchange_reply(exchange, 200, MEDIA_JSON);
}
