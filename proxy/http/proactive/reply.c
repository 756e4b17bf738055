#include "proxy/http/proactive/reply.h"

#include "evr/base/number.h"

#include <inttypes.h>

static const char *const kind_names[] = {
    [INDEX_PART] = "part", [INDEX_NODE] = "node", [INDEX_POINT] = "point", [INDEX_SHAPE] = "shape"};

static const char *comma_unless_first(size_t index)
{
    return index > 0 ? "," : "";
}

static void write_entry(struct buffer *out, const struct index_entry *entry)
{
    buffer_printf(out, "{\"code\":%" PRIu32 ",\"kind\":\"%s\",\"number\":%" PRIu64 ",\"box\":[",
                  entry->code, kind_names[entry->kind], entry->number);
    double edges[] = {entry->box.min_x, entry->box.min_y, entry->box.max_x, entry->box.max_y};
    for (size_t i = 0; i < 4; i++) {
        buffer_append_string(out, comma_unless_first(i));
        number_write(out, edges[i]);
    }
    buffer_append_string(out, "]}");
}

static void write_nodes(struct buffer *out, const struct remainder_reply *reply)
{
    for (size_t i = 0; i < reply->forms.count; i++) {
        struct index_form form = reply->forms.items[i];
        buffer_printf(out, "%s{\"number\":%" PRIu64 ",\"entries\":[", comma_unless_first(i),
                      form.number);
        for (size_t j = 0; j < form.count; j++) {
            buffer_append_string(out, comma_unless_first(j));
            write_entry(out, &reply->entries.items[form.first + j]);
        }
        buffer_append_string(out, "]}");
    }
}

static void write_objects(struct buffer *out, const struct index_object_list *objects)
{
    for (size_t i = 0; i < objects->count; i++) {
        buffer_printf(out, "%s{\"number\":%" PRIu64, comma_unless_first(i),
                      objects->items[i].number);
        if (objects->items[i].feature) {
            buffer_append_string(out, ",\"feature\":");
            buffer_append(out, feature_json(objects->items[i].feature));
        }
        buffer_append_char(out, '}');
    }
}

void remainder_reply_write(struct buffer *out, const struct remainder_reply *reply)
{
    buffer_printf(out, "{\"version\":\"%" PRIu64 "-%" PRIu64 "\",\"objects\":[",
                  reply->version.epoch, reply->version.data);
    write_objects(out, &reply->objects);
    buffer_append_string(out, "],\"pairs\":[");
    for (size_t i = 0; i < reply->pairs.count; i++) {
        buffer_printf(out, "%s[%" PRIu64 ",%" PRIu64 "]", comma_unless_first(i),
                      reply->pairs.items[i].first, reply->pairs.items[i].second);
    }
    buffer_append_string(out, "],\"nodes\":[");
    write_nodes(out, reply);
    buffer_append_string(out, "]}");
}
