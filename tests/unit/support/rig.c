#include "tests/unit/support/rig.h"

#include "evr/base/json.h"
#include "tests/unit/support/unit.h"

#include <stdio.h>

void rig_defaults(struct rig *rig, enum strategy strategy, enum crs crs)
{
    *rig =
        (struct rig){.cache_settings = cache_settings_default(),
                     .space_settings = space_settings_default(),
                     .options = {.backend = {true, true, FETCH_UNKNOWN}, .backend_filters = true},
                     .cap = SIZE_MAX,
                     .counts = true,
                     .versions = true};
    rig->space_settings.strategy = strategy;
    rig->space_settings.crs = crs;
}

struct feature *rig_feature(const char *json)
{
    struct text value;
    require(json_check(text_of(json), &value, NULL));
    struct feature *feature = feature_parse(value, NULL);
    require(feature);
    return feature;
}

struct feature *rig_place(const struct place *place)
{
    char json[2 * ATLAS_TEXT];
    place_write(place, 0, json);
    return rig_feature(json);
}

static void open_over(struct rig *rig, struct feature_list *features)
{
    rig->store = store_new(rig->space_settings.crs, features, NULL);
    rig->cache = cache_new(&rig->cache_settings);
    require(rig->store && rig->cache);
    rig->space = space_open(rig->cache, &rig->space_settings);
    require(rig->space);
}

void rig_open(struct rig *rig, const struct atlas *atlas)
{
    struct feature_list features = {0};
    for (int i = 0; i < atlas->count; i++) {
        require(feature_list_add(&features, rig_place(&atlas->places[i])));
    }
    open_over(rig, &features);
}

void rig_open_points(struct rig *rig, const char *points)
{
    struct feature_list features = {0};
    for (struct text rest = text_of(points), point; text_split(&rest, ';', &point);) {
        struct text id;
        struct text x;
        struct text y;
        point = text_trim(point);
        if (text_split(&point, ' ', &id) && text_split(&point, ' ', &x) &&
            text_split(&point, ' ', &y)) {
            char json[512];
            snprintf(json, sizeof json,
                     "{\"id\":%.*s,\"geometry\":{\"type\":\"Point\",\"coordinates\":[%.*s,%.*s]},"
                     "\"properties\":%.*s}",
                     TEXT_SHOWN(id), TEXT_SHOWN(x), TEXT_SHOWN(y),
                     TEXT_SHOWN(point.bytes ? point : TEXT("{}")));
            require(feature_list_add(&features, rig_feature(json)));
        }
    }
    open_over(rig, &features);
}

void rig_close(struct rig *rig)
{
    space_close(rig->space);
    struct cache *fresh = cache_new(&rig->cache_settings);
    struct cache_stats stats = cache_stats(rig->cache);
    assert_int_equal(stats.features + stats.segments + stats.regions, 0);
    assert_in_range(stats.bytes - cache_stats(fresh).bytes, 0, 144); /* the empty list of entries */
    cache_free(fresh);
    cache_free(rig->cache);
    store_free(rig->store);
}

static bool select_properties(struct feature_list *features, const char *selection,
                              struct error *error)
{
    for (size_t i = 0; i < features->count; i++) {
        struct feature *selected = feature_select(features->items[i], selection, error);
        if (!selected) {
            return false;
        }
        feature_release(features->items[i]);
        features->items[i] = selected;
    }
    return true;
}

bool rig_fetch(void *context, const struct fetch_request *request, struct fetch_reply *reply,
               struct error *error)
{
    struct rig *rig = context;
    struct query query = *request->query;
    require(!query.filter || rig->options.backend_filters);
    if (request->kind == FETCH_BOX) {
        require(query.kind == QUERY_BOX && query.box.count == 1);
        require(!query.properties || rig->options.backend.selects_properties);
        query.limit = query.limit < rig->cap || request->exhaustive ? query.limit : rig->cap;
    } else {
        require(rig->options.backend.answers_queries);
    }
    size_t number = ++rig->requests;
    bool with_region =
        query.wants_region && rig->regions_every > 0 && number % (size_t)rig->regions_every == 0;
    if (!store_answer(rig->store, &query, with_region, SIZE_MAX, reply, error)) {
        return false;
    }
    rig->features_sent += reply->features.count;
    reply->matched = rig->counts ? reply->matched : FETCH_UNKNOWN;
    reply->version = rig->versions ? reply->version : 0;
    reply->freshness = rig->freshness;
    return select_properties(&reply->features, query.properties, error);
}

struct query rig_query(const struct rig *rig, const char *target)
{
    struct text rest = text_of(target);
    struct text name;
    enum query_kind kind;
    require(text_split(&rest, '?', &name));
    query_kind_parse(name, &kind);
    struct query query = query_of(kind, rig->space_settings.crs);
    struct error error;
    bool parsed =
        kind == QUERY_BOX
            ? area_parse(query.crs, text_of(target + strlen("items?bbox=")), &query.box, &error)
            : query_set_all(&query, rest, &error) && query_check(&query, &error);
    if (!parsed) {
        fail_msg("%s: %s", target, error.message);
    }
    return query;
}

struct query rig_question(const struct rig *rig, const struct question *question, double x,
                          double y)
{
    static const enum query_kind kinds[] = {QUERY_WINDOW, QUERY_RADIUS, QUERY_NEAREST, QUERY_PAIRS};
    struct query query = query_of(kinds[question->kind], rig->space_settings.crs);
    struct error error;
    if (!query_set_all(&query, text_of(question->parameters), &error)) {
        fail_msg("%s: %s", question->parameters, error.message);
    }
    query.position = (struct point){x, y};
    return query;
}

void rig_update(struct rig *rig, struct update *update)
{
    size_t changed;
    require(update->kind == UPDATE_INVALIDATE || store_apply(rig->store, update, &changed, NULL));
    update->version = rig->versions ? update->version : 0;
    space_apply(rig->space, update, rig->now);
    update_free(update);
}

struct rig_reply rig_reply_of(const struct lookup *lookup)
{
    struct rig_reply reply = {.result = lookup->result};
    const struct answer *answer = &lookup->result.answer;
    for (size_t i = 0, at = 0; i < answer->count && at < sizeof reply.ids; i++) {
        at += (size_t)snprintf(reply.ids + at, sizeof reply.ids - at, "%s%.*s", i > 0 ? "," : "",
                               TEXT_SHOWN(feature_id(answer->items[i].feature)));
    }
    struct buffer body = {0};
    answer_write_members(&body, answer);
    snprintf(reply.body, sizeof reply.body, "%.*s", (int)body.length, buffer_text(&body).bytes);
    buffer_free(&body);
    return reply;
}

struct rig_reply rig_ask(struct rig *rig, const char *target)
{
    struct query query = rig_query(rig, target);
    struct lookup lookup;
    struct rig_reply reply = {0};
    lookup_begin(&lookup, rig->space, &query, &rig->options);
    if (lookup_run(&lookup, rig_fetch, rig, rig->now, &reply.error)) {
        reply = rig_reply_of(&lookup);
    }
    lookup_end(&lookup);
    query_free(&query);
    return reply;
}

bool rig_answer_is(const struct lookup *lookup, const char *expected)
{
    char storage[8192];
    struct buffer body = buffer_on(storage, sizeof storage);
    answer_write_members(&body, &lookup->result.answer);
    bool same = text_is(buffer_text(&body), expected);
    buffer_free(&body);
    return same;
}

void rig_check(struct rig *rig, const struct atlas *atlas, const struct question *question,
               const struct query *query, struct lookup *lookup)
{
    static char expected[ATLAS_ANSWER];
    atlas_answer(atlas, question, query->position.x, query->position.y, expected);
    struct error error;
    lookup_begin(lookup, rig->space, query, &rig->options);
    bool answered = lookup_run(lookup, rig_fetch, rig, rig->now, &error);
    if (!answered || !rig_answer_is(lookup, expected)) {
        printf("expected %s\n", expected);
        printf("got %s\n", answered ? rig_reply_of(lookup).body : error.message);
        fail_msg("terrain %d: %s at %.17g %.17g%s", atlas->terrain, query_kind_name(query->kind),
                 query->position.x, query->position.y, question->parameters);
    }
}
