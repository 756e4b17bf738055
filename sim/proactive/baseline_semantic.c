#include "evr/base/array.h"
#include "sim/proactive/baselines.h"

#include <stdlib.h>

struct remainder_boxes {
    struct box *items;
    size_t count;
    size_t capacity;
};

static bool is_cached(const struct holdings *holdings, const struct feature *feature)
{
    for (size_t i = 0; i < holdings->count; i++) {
        const struct holding *segment = holdings->items[i];
        bool may_hold = box_contains(segment->use.box, feature->position);
        for (size_t j = 0; may_hold && j < segment->features.count; j++) {
            if (segment->features.items[j] == feature) {
                return true;
            }
        }
    }
    return false;
}

static void count_saved(const struct baseline_client *client, const struct feature *feature,
                        struct query_cost *cost)
{
    size_t bytes = object_size(client->sizes, feature);
    query_cost_add(cost, (struct query_cost){.result = bytes, .saved = bytes, .cached = bytes});
}

/* Returns the features' bytes. */
static size_t count_received(const struct baseline_client *client,
                             const struct feature_list *features, struct query_cost *cost)
{
    size_t total = 0;
    for (size_t i = 0; i < features->count; i++) {
        size_t bytes = object_size(client->sizes, features->items[i]);
        bool cached = is_cached(&client->holdings, features->items[i]);
        query_cost_add(cost, (struct query_cost){
                                 .result = bytes, .cached = cached ? bytes : 0, .received = bytes});
        total += bytes;
    }
    return total;
}

/* Moves the reply's features and region into a new segment. */
static bool keep(struct baseline_client *client, struct box box, struct fetch_reply *reply,
                 size_t bytes)
{
    struct holding *segment = holdings_admit(&client->holdings, client->segments++, NULL);
    if (!segment) {
        return false;
    }
    holdings_resize(&client->holdings, segment, box, COST_BOX_BYTES + bytes);
    segment->features = reply->features;
    segment->validity = reply->region;
    reply->features = (struct feature_list){0};
    reply->region = NULL;
    return true;
}

/* Asks for a box or for the nearest, and keeps what can be used again. */
static bool fetch(struct baseline_client *client, const struct query *query,
                  struct feature_list *found, struct query_cost *cost, struct error *error)
{
    bool is_box = query->kind == QUERY_BOX;
    struct fetch_reply reply = fetch_reply_empty();
    bool ok = store_answer(client->store, query, !is_box, SIZE_MAX, &reply, error);
    struct box box = is_box ? query->box.parts[0] : BOX_EMPTY;
    for (size_t i = 0; ok && i < reply.features.count; i++) {
        box = box_union(box, feature_bounds(reply.features.items[i]));
        ok =
            feature_list_add(found, feature_retain(reply.features.items[i])) || error_memory(error);
    }
    size_t bytes = count_received(client, &reply.features, cost);
    cost->support += reply.region ? COST_BOX_BYTES : 0;
    if (ok && (is_box || reply.region)) {
        ok = keep(client, box, &reply, bytes) || error_memory(error);
    }
    fetch_reply_free(&reply);
    return ok;
}

static bool subtract(struct remainder_boxes *boxes, struct box hole)
{
    struct remainder_boxes rest = {0};
    bool ok = true;
    for (size_t i = 0; ok && i < boxes->count; i++) {
        struct box parts[4];
        size_t count = box_subtract(boxes->items[i], hole, parts);
        for (size_t j = 0; ok && j < count; j++) {
            ok = array_push(&rest, parts[j]);
        }
    }
    free(boxes->items);
    *boxes = rest;
    return ok;
}

static bool probe(struct baseline_client *client, struct holding *segment, struct box window,
                  struct feature_list *found, struct query_cost *cost)
{
    holdings_use(&client->holdings, segment);
    for (size_t i = 0; i < segment->features.count; i++) {
        const struct feature *feature = segment->features.items[i];
        if (feature_intersects(feature, window)) {
            count_saved(client, feature, cost);
            if (!feature_list_add(found, feature_retain(feature))) {
                return false;
            }
        }
    }
    return true;
}

/* Cached windows share no point, because only remainders are kept. */
static bool ask_window(struct baseline_client *client, const struct query *query,
                       struct feature_list *found, struct query_cost *cost, struct error *error)
{
    struct box window = query_footprint(query).parts[0];
    struct remainder_boxes rest = {0};
    bool ok = array_push(&rest, window);
    for (size_t i = 0; ok && i < client->holdings.count; i++) {
        struct holding *segment = client->holdings.items[i];
        if (!segment->validity && box_intersects(segment->use.box, window)) {
            ok = probe(client, segment, window, found, cost) && subtract(&rest, segment->use.box);
        }
    }
    ok = ok || error_memory(error);
    cost->uplink = rest.count > 0 ? COST_QUERY_BYTES + (rest.count - 1) * COST_BOX_BYTES : 0;
    for (size_t i = 0; ok && i < rest.count; i++) {
        struct query part = query_of(QUERY_BOX, query->crs);
        part.box = (struct area){{rest.items[i]}, 1};
        ok = fetch(client, &part, found, cost, error);
    }
    free(rest.items);
    return ok;
}

static bool ask_nearest(struct baseline_client *client, const struct query *query,
                        struct feature_list *found, struct query_cost *cost, struct error *error)
{
    for (size_t i = 0; i < client->holdings.count; i++) {
        struct holding *segment = client->holdings.items[i];
        if (segment->validity && segment->features.count >= query->k &&
            region_contains(segment->validity, query->position)) {
            holdings_use(&client->holdings, segment);
            bool ok = baseline_evaluate(query, &segment->features, found, error);
            for (size_t j = 0; j < found->count; j++) {
                count_saved(client, found->items[j], cost);
            }
            return ok;
        }
    }
    cost->uplink = COST_QUERY_BYTES;
    return fetch(client, query, found, cost, error);
}

static bool pass_on(struct baseline_client *client, const struct query *query,
                    struct feature_list *found, struct query_cost *cost, struct error *error)
{
    cost->uplink = COST_QUERY_BYTES;
    bool ok = baseline_ask_origin(client->store, query, found, error);
    count_received(client, found, cost);
    return ok;
}

bool baseline_ask_semantic(struct baseline_client *client, const struct query *query,
                           struct feature_list *found, struct query_cost *cost, struct error *error)
{
    holdings_begin_query(&client->holdings, query->crs, query->position,
                         query->has_velocity ? &query->velocity : NULL);
    bool ok = query->kind == QUERY_WINDOW    ? ask_window(client, query, found, cost, error)
              : query->kind == QUERY_NEAREST ? ask_nearest(client, query, found, cost, error)
                                             : pass_on(client, query, found, cost, error);
    return (holdings_trim(&client->holdings) || error_memory(error)) && ok;
}
