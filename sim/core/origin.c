#include "sim/core/origin.h"

#include "evr/base/array.h"
#include "evr/base/number.h"
#include "sim/core/draw.h"

struct query origin_query_of(const struct fetch_request *request)
{
    struct query query = *request->query;
    if (request->exhaustive) {
        query.limit = QUERY_NO_LIMIT;
    }
    return query;
}

bool origin_backend_fetch(void *context, const struct fetch_request *request,
                          struct fetch_reply *reply, struct error *error)
{
    struct origin_backend *origin = context;
    bool with_region = request->kind == FETCH_QUERY && request->query->wants_region &&
                       draw_chance(&origin->random, origin->region_probability);
    struct query query = origin_query_of(request);
    if (!store_answer(origin->store, &query, with_region, SIZE_MAX, reply, error)) {
        return false;
    }
    origin->requests++;
    origin->regions += with_region;
    origin->features += reply->features.count;
    return true;
}

static bool lists_equal(const struct feature_list *a, const struct feature_list *b)
{
    bool equal = a->count == b->count;
    for (size_t i = 0; equal && i < a->count; i++) {
        equal = a->items[i] == b->items[i] ||
                text_equal(feature_json(a->items[i]), feature_json(b->items[i]));
    }
    return equal;
}

bool origin_check(struct store *store, const struct query *query,
                  const struct feature_list *features, struct audit *audit, struct error *error)
{
    struct fetch_reply truth = fetch_reply_empty();
    bool answered = store_answer(store, query, false, SIZE_MAX, &truth, error);
    if (answered) {
        audit->checked++;
        audit->wrong += !lists_equal(features, &truth.features);
    }
    fetch_reply_free(&truth);
    return answered;
}

bool origin_list_answer(const struct answer *answer, struct feature_list *list, struct error *error)
{
    while (list->count > 0) {
        feature_release(list->items[--list->count]);
    }
    if (!array_reserve(list, answer->count)) {
        return error_memory(error);
    }
    for (; list->count < answer->count; list->count++) {
        list->items[list->count] = feature_retain(answer->items[list->count].feature);
    }
    return true;
}

bool origin_add_point(struct feature_list *list, uint64_t id, struct point position,
                      struct text properties, struct error *error)
{
    char storage[160];
    struct buffer json = buffer_on(storage, sizeof storage);
    number_write_count(&json, id);
    size_t id_length = json.length;
    buffer_append_string(&json, "{\"type\":\"Point\",\"coordinates\":[");
    number_write(&json, position.x);
    buffer_append_char(&json, ',');
    number_write(&json, position.y);
    buffer_append_string(&json, "]}");
    struct feature *feature = NULL;
    if (json.failed) {
        error_memory(error);
    } else {
        struct text geometry = {json.bytes + id_length, json.length - id_length};
        feature =
            feature_assemble((struct text){json.bytes, id_length}, geometry, properties, error);
    }
    buffer_free(&json);
    return feature && (feature_list_add(list, feature) || error_memory(error));
}
