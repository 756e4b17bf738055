/* Makes ids unique. A new id depends only on the file, so it is the same after a restart. */
#include "evr/base/json.h"
#include "evr/base/number.h"
#include "upstream/store/data_reader.h"
#include "upstream/store/id_index.h"

struct feature *data_feature_with_id(struct text object, struct text id, struct error *error)
{
    char storage[1024];
    struct buffer copy = buffer_on(storage, sizeof(storage));
    buffer_append(&copy, TEXT("{\"id\":"));
    buffer_append(&copy, id);
    struct json_cursor cursor = json_members(object);
    for (struct text name, value; json_next_member(&cursor, &name, &value);) {
        if (json_compare_string(name, TEXT("id")) != 0) {
            buffer_append_char(&copy, ',');
            buffer_append(&copy, name);
            buffer_append_char(&copy, ':');
            buffer_append(&copy, value);
        }
    }
    buffer_append_char(&copy, '}');
    struct feature *feature = NULL;
    if (copy.failed) {
        error_memory(error);
    } else {
        feature = feature_parse(buffer_text(&copy), error);
    }
    buffer_free(&copy);
    return feature;
}

/* An empty id cannot stand in a URL. */
static bool has_id(const struct feature *feature)
{
    return feature->id_length > 0 && !text_is(feature_id(feature), "\"\"");
}

/*
 * In a file without ids, the feature's number. Otherwise a string that keeps the repeated id, if
 * any, in sight: "7~12" for the twelfth feature, with more tildes should the file have that too.
 */
static void write_id(struct buffer *id, struct text old, size_t number, size_t tildes)
{
    id->length = 0;
    if (tildes == 0) {
        number_write_count(id, number);
        return;
    }
    buffer_append_char(id, '"');
    buffer_append(id, json_kind_of(old) == JSON_KIND_STRING
                          ? (struct text){old.bytes + 1, old.length - 2}
                          : old);
    while (tildes-- > 0) {
        buffer_append_char(id, '~');
    }
    number_write_count(id, number);
    buffer_append_char(id, '"');
}

/* New ids end in different numbers, so only the file's own can be in the way. */
static bool renew_id(const struct data_reader *reader, const struct table *own, size_t index)
{
    struct feature **slot = &reader->features->items[index];
    char storage[128];
    struct buffer id = buffer_on(storage, sizeof(storage));
    size_t tildes = own->count > 0;
    do {
        write_id(&id, feature_id(*slot), index + 1, tildes++);
    } while (!id.failed && id_index_find(own, buffer_text(&id)));
    struct feature *renamed = NULL;
    if (id.failed) {
        error_memory(reader->error);
    } else {
        renamed = data_feature_with_id(feature_json(*slot), buffer_text(&id), reader->error);
    }
    buffer_free(&id);
    if (renamed) {
        feature_release(*slot);
        *slot = renamed;
    }
    return renamed != NULL;
}

/* Enters the first feature with each id. */
static bool index_own_ids(const struct data_reader *reader, struct table *own)
{
    for (size_t i = 0; i < reader->features->count; i++) {
        struct feature *feature = reader->features->items[i];
        if (has_id(feature) && !id_index_find(own, feature_id(feature)) &&
            !id_index_add(own, feature)) {
            return error_memory(reader->error);
        }
    }
    return true;
}

bool data_reader_settle_ids(const struct data_reader *reader)
{
    const struct feature_list *features = reader->features;
    struct table own = {0};
    const struct feature *example = NULL;
    bool settled = index_own_ids(reader, &own);
    for (size_t i = 0; settled && own.count < features->count && i < features->count; i++) {
        if (id_index_find(&own, feature_id(features->items[i])) != features->items[i]) {
            settled = renew_id(reader, &own, i);
            example = example ? example : features->items[i];
        }
    }
    if (settled && example && own.count > 0) {
        warnings_report(&reader->options->warnings, reader->name,
                        "a missing or repeated id on %zu of %zu features; they get new ones, such "
                        "as %.*s",
                        features->count - own.count, features->count,
                        TEXT_SHOWN(feature_id(example)));
    }
    table_free(&own);
    return settled;
}
