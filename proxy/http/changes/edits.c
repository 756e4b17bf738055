/* Changes to a writable origin's features. */
#include "evr/base/json.h"
#include "evr/base/number.h"
#include "proxy/coherence/update_json.h"
#include "proxy/http/changes/endpoints.h"
#include "proxy/http/changes/submission.h"

#include <inttypes.h>

static void acknowledge_edit(struct exchange *exchange)
{
    const struct submission *submission = exchange->state;
    const struct change *change = &submission->items[0];
    buffer_printf(&exchange->out, "{\"changed\":%zu,\"sequence\":%" PRIu64 "}\n", change->changed,
                  change->sequence);
    exchange_reply(exchange, submission->creates ? 201 : 200, MEDIA_JSON);
}

static struct update *begin_edit(struct exchange *exchange, struct error *error)
{
    struct submission *submission = exchange->state;
    submission->acknowledge = acknowledge_edit;
    submission->needs_feature = true;
    struct change *change = submission_add(submission, exchange->source, error);
    return change ? &change->update : NULL;
}

static bool read_object(struct exchange *exchange, struct text *object, struct error *error)
{
    if (!json_check(exchange->body, object, error)) {
        error_prefix(error, "the body is not JSON");
        return false;
    }
    return json_kind_of(*object) == JSON_KIND_OBJECT ||
           error_set(error, ERROR_INVALID, "the body must be a JSON object");
}

static bool is_stored(struct exchange *exchange, struct text id)
{
    struct feature *feature = store_find(backend_store(exchange->source->backend), id);
    feature_release(feature);
    return feature != NULL;
}

static bool is_json_number(struct text text)
{
    struct text value;
    return json_check(text, &value, NULL) && value.length == text.length &&
           json_kind_of(value) == JSON_KIND_NUMBER;
}

/*
 * A path does not say whether 7 is a number or a string. It names the feature that exists; failing
 * that, or where both do, what the body says; failing that, the number.
 */
static bool write_id(struct exchange *exchange, struct text stated, struct buffer *id,
                     struct error *error)
{
    struct text path = exchange->capture;
    if (!text_is_utf8(path)) {
        return error_set(error, ERROR_INVALID, "the id in the path is not UTF-8");
    }
    json_write_string(id, path);
    if (id->failed) {
        return error_memory(error);
    }
    bool numeric = is_json_number(path);
    if (stated.bytes && feature_compare_ids(stated, buffer_text(id)) != 0 &&
        !(numeric && feature_compare_ids(stated, path) == 0)) {
        return error_set(error, ERROR_INVALID, "the feature's id %.*s is not the id in the path",
                         TEXT_SHOWN(stated));
    }
    bool has_number = numeric && is_stored(exchange, path);
    bool has_string = is_stored(exchange, buffer_text(id));
    if (has_number != has_string ? has_number
                                 : numeric && json_kind_of(stated) != JSON_KIND_STRING) {
        id->length = 0;
        buffer_append(id, path);
    }
    ((struct submission *)exchange->state)->creates = !has_number && !has_string;
    return !id->failed || error_memory(error);
}

static void write_with_id(struct buffer *out, struct text object, struct text id)
{
    buffer_append_string(out, "{\"id\":");
    buffer_append(out, id);
    struct text name;
    struct text value;
    for (struct json_cursor at = json_members(object); json_next_member(&at, &name, &value);) {
        if (json_compare_string(name, TEXT("id")) != 0) {
            buffer_append_char(out, ',');
            buffer_append(out, name);
            buffer_append_char(out, ':');
            buffer_append(out, value);
        }
    }
    buffer_append_char(out, '}');
}

static bool read_stated_id(struct text object, struct text *id, struct error *error)
{
    *id = json_member(object, TEXT("id"));
    enum json_kind kind = json_kind_of(*id);
    if (kind == JSON_KIND_NULL) {
        *id = (struct text){0};
    }
    return !id->bytes || kind == JSON_KIND_NUMBER || kind == JSON_KIND_STRING ||
           error_set(error, ERROR_INVALID, "the feature's id must be a number or a string");
}

static bool read_put(struct exchange *exchange, struct error *error)
{
    struct update *update = begin_edit(exchange, error);
    struct text object;
    struct text stated;
    struct buffer id = {0};
    struct buffer feature = {0};
    bool read = update && changes_refuse_parameters(exchange, error) &&
                read_object(exchange, &object, error) && read_stated_id(object, &stated, error) &&
                write_id(exchange, stated, &id, error);
    if (read) {
        write_with_id(&feature, object, buffer_text(&id));
        read = feature.failed
                   ? error_memory(error)
                   : update_read_feature(buffer_text(&feature), exchange->source->coherence->crs,
                                         update, error);
    }
    buffer_free(&feature);
    buffer_free(&id);
    return read;
}

static bool read_delete(struct exchange *exchange, struct error *error)
{
    struct update *update = begin_edit(exchange, error);
    struct buffer id = {0};
    bool read = update && changes_refuse_parameters(exchange, error) &&
                write_id(exchange, (struct text){0}, &id, error);
    if (read) {
        ((struct submission *)exchange->state)->creates = false;
        update->kind = UPDATE_DELETE;
        update->area = area_world(exchange->source->coherence->crs);
        update->id = buffer_take(&id);
        read = update->id || error_memory(error);
    }
    buffer_free(&id);
    return read;
}

/* The properties may come bare, or wrapped as in a Feature. */
static struct text unwrap_properties(struct text object)
{
    struct text name;
    struct text value;
    for (struct json_cursor at = json_members(object); json_next_member(&at, &name, &value);) {
        bool is_type = text_is(name, "\"type\"") && text_is(value, "\"Feature\"");
        if (!is_type && !text_is(name, "\"properties\"")) {
            return object;
        }
    }
    struct text inner = json_member(object, TEXT("properties"));
    return json_kind_of(inner) == JSON_KIND_OBJECT ? inner : object;
}

static bool read_patch(struct exchange *exchange, struct error *error)
{
    static const char *const names[] = {"bbox", "filter", NULL};
    struct text values[2];
    struct text object;
    struct update *update = begin_edit(exchange, error);
    if (!update || !exchange_read_parameters(exchange, names, values, error) ||
        !changes_read_bbox(exchange->source->coherence->crs, values[0], &update->area, error) ||
        !read_object(exchange, &object, error)) {
        return false;
    }
    if (update->area.count == 0) {
        return error_set(error, ERROR_INVALID, "bbox lies outside the world");
    }
    update->kind = UPDATE_RANGE;
    update->filter = values[1].length > 0 ? filter_parse(values[1], error) : NULL;
    if (values[1].length > 0 && !update->filter) {
        return false;
    }
    update->set = text_copy(unwrap_properties(object));
    return update->set || error_memory(error);
}

void changes_put_item(struct exchange *exchange)
{
    submission_start(exchange, read_put);
}

void changes_delete_item(struct exchange *exchange)
{
    submission_start(exchange, read_delete);
}

void changes_patch_items(struct exchange *exchange)
{
    submission_start(exchange, read_patch);
}
