#include "proxy/coherence/fleet/message.h"

#include "evr/base/json.h"
#include "proxy/coherence/update_json.h"

void message_write(struct buffer *out, const struct submission *submission)
{
    buffer_append_char(out, '[');
    for (size_t i = 0; i < submission->count; i++) {
        const struct change *change = &submission->items[i];
        buffer_append_string(out, i > 0 ? ",{\"collection\":" : "{\"collection\":");
        json_write_string(out, change->source->name);
        buffer_append_char(out, ',');
        update_write_members(out, &change->update, change->source->coherence->crs);
        buffer_append_char(out, '}');
    }
    buffer_append_char(out, ']');
}

static void invalidate(struct source *source)
{
    struct change change = {
        .source = source,
        .update = {.kind = UPDATE_INVALIDATE, .area = area_world(source->coherence->crs)}};
    coherence_apply(&change, NULL);
}

void message_invalidate_all(const struct generation *generation)
{
    for (size_t i = 0; i < generation->source_count; i++) {
        invalidate(generation->sources[i]);
    }
}

static void note_fault(struct letter *letter, const struct error *error)
{
    if (letter->fault.kind == ERROR_NONE) {
        letter->fault = *error;
    }
}

/* Sets `source` to NULL for a collection that this proxy does not have. */
static bool find_source(struct text object, const struct generation *generation,
                        struct source **source, struct error *error)
{
    struct text string = json_member(object, TEXT("collection"));
    if (json_kind_of(string) != JSON_KIND_STRING) {
        return error_set(error, ERROR_INVALID, "an update is an object that names a collection");
    }
    char storage[128];
    struct buffer name = buffer_on(storage, sizeof storage);
    json_read_string(string, &name);
    *source = generation_find(generation, buffer_text(&name));
    bool read = !name.failed || error_memory(error);
    buffer_free(&name);
    return read;
}

static bool apply_update(struct text object, struct source *source, struct error *error)
{
    struct change change = {.source = source};
    bool applied = update_read(object, source->coherence->crs, &change.update, error) &&
                   update_check_members(change.update.kind, object, error) &&
                   (coherence_apply(&change, error) || error->kind == ERROR_NOT_FOUND);
    update_free(&change.update);
    return applied;
}

/*
 * Its sender was told that an overdue update had failed, and may have sent newer ones that it has
 * come after. Patching with it would put old data back.
 */
static bool check_on_time(const struct letter *letter, struct error *error)
{
    return !letter->overdue ||
           error_set(error, ERROR_UNAVAILABLE,
                     "it was stored after its deadline: the broker was slow, or its clock is ahead "
                     "of the sender's by more than fleet.timeout");
}

/* False if there is no telling what it concerns. */
static bool apply_object(struct letter *letter, struct text object,
                         const struct generation *generation)
{
    struct error error;
    struct source *source = NULL;
    if (!find_source(object, generation, &source, &error)) {
        note_fault(letter, &error);
        return false;
    }
    if (source && !(check_on_time(letter, &error) && apply_update(object, source, &error))) {
        error_prefix(&error, "%s", source->name.bytes);
        note_fault(letter, &error);
        invalidate(source);
    }
    return true;
}

void message_apply(struct letter *letter, const struct generation *generation)
{
    struct text body;
    bool understood = json_check(letter->data, &body, &letter->fault);
    if (!understood) {
        error_prefix(&letter->fault, "it is not JSON");
    } else if (json_kind_of(body) != JSON_KIND_ARRAY) {
        understood = apply_object(letter, body, generation);
    } else {
        struct text object;
        for (struct json_cursor at = json_items(body); json_next_item(&at, &object);) {
            understood = apply_object(letter, object, generation) && understood;
        }
    }
    if (!understood) {
        message_invalidate_all(generation);
    }
}
