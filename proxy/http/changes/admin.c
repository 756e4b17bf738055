#include "evr/base/json.h"
#include "proxy/coherence/update_json.h"
#include "proxy/http/changes/endpoints.h"
#include "proxy/http/changes/submission.h"

static struct source *find_source(struct exchange *exchange, struct text object,
                                  struct error *error)
{
    struct text string = json_member(object, TEXT("collection"));
    if (json_kind_of(string) != JSON_KIND_STRING) {
        error_format(error, ERROR_INVALID, "collection must name a collection, or a route's path");
        return NULL;
    }
    struct buffer name = {0};
    json_read_string(string, &name);
    struct source *source = generation_find(exchange->generation, buffer_text(&name));
    if (name.failed) {
        source = NULL;
        error_memory(error);
    } else if (!source) {
        error_format(error, ERROR_NOT_FOUND, "there is no collection or route %.*s",
                     TEXT_SHOWN(string));
    }
    buffer_free(&name);
    return source;
}

static bool read_change(struct exchange *exchange, struct text object, bool only_invalidates,
                        struct error *error)
{
    if (json_kind_of(object) != JSON_KIND_OBJECT) {
        return error_set(error, ERROR_INVALID, "expected a JSON object");
    }
    struct source *source = find_source(exchange, object, error);
    struct change *change = source ? submission_add(exchange->state, source, error) : NULL;
    if (!change) {
        return false;
    }
    struct update *update = &change->update;
    enum crs crs = source->coherence->crs;
    if (!(only_invalidates ? update_read_as(UPDATE_INVALIDATE, object, crs, update, error)
                           : update_read(object, crs, update, error))) {
        return false;
    }
    if (update->kind != UPDATE_INVALIDATE && exchange->settings->is_origin &&
        !exchange->settings->writable) {
        return error_set(error, ERROR_INVALID, "this origin was started without --writable");
    }
    return update_check_members(update->kind, object, error);
}

static bool read_body(struct exchange *exchange, bool only_invalidates, struct error *error)
{
    struct text body;
    if (!json_check(exchange->body, &body, error)) {
        error_prefix(error, "the body is not JSON");
        return false;
    }
    if (json_kind_of(body) != JSON_KIND_ARRAY) {
        return read_change(exchange, body, only_invalidates, error);
    }
    struct json_cursor cursor = json_items(body);
    struct text object;
    for (size_t number = 1; json_next_item(&cursor, &object); number++) {
        if (!read_change(exchange, object, only_invalidates, error)) {
            error_prefix(error, "nothing was applied: update %zu", number);
            return false;
        }
    }
    return true;
}

static bool read_updates(struct exchange *exchange, struct error *error)
{
    return changes_refuse_parameters(exchange, error) && read_body(exchange, false, error);
}

static bool read_invalidations(struct exchange *exchange, struct error *error)
{
    return changes_refuse_parameters(exchange, error) && read_body(exchange, true, error);
}

void changes_post_updates(struct exchange *exchange)
{
    submission_start(exchange, read_updates);
}

void changes_post_invalidate(struct exchange *exchange)
{
    submission_start(exchange, read_invalidations);
}
