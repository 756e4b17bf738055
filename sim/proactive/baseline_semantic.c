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

struct rivalry {
    const struct feature_list *results;
    struct ruler ruler;
    double farthest; /* of the results */
    double radius;   /* the least distance so far to where a rival would replace a result */
    double reach;    /* no rival beyond it can lower that */
};

static bool meet_rival(void *context, const struct rtree_entry *entry)
{
    struct rivalry *rivalry = context;
    const struct feature *rival = entry->item;
    double away = ruler_distance(&rivalry->ruler, rival->position);
    double radius = rivalry->radius;
    for (size_t i = 0; i < rivalry->results->count; i++) {
        const struct feature *result = rivalry->results->items[i];
        if (result == rival) {
            return true;
        }
        double near = ruler_distance(&rivalry->ruler, result->position);
        double apart = crs_distance(CRS_PLANAR, result->position, rival->position);
        /* A rival in the very same place loses by its id from everywhere. */
        radius = apart > 0 ? lesser(radius, (away - near) * (away + near) / (2 * apart)) : radius;
    }
    rivalry->radius = radius;
    rivalry->reach = rivalry->farthest + 2 * radius;
    return true;
}

/* The largest circle round the position inside the results' Voronoi cell, less rounding. */
static struct safe_circle circle_of(struct store *store, struct point position,
                                    const struct feature_list *results)
{
    struct rivalry rivalry = {results, ruler_at(CRS_PLANAR, position), 0, INFINITY, INFINITY};
    for (size_t i = 0; i < results->count; i++) {
        rivalry.farthest =
            greater(rivalry.farthest, feature_distance(results->items[i], &rivalry.ruler));
    }
    struct store_view view = store_read_begin(store);
    rtree_search_near(view.tree, &rivalry.ruler, &rivalry.reach, meet_rival, &rivalry);
    store_read_end(store);
    return (struct safe_circle){position, rivalry.radius * (1 - 1e-6)};
}

/* Moves the features into a new segment. */
static bool keep(struct baseline_client *client, struct box box, struct safe_circle validity,
                 struct feature_list *features, size_t bytes)
{
    struct holding *segment = holdings_admit(&client->holdings, client->segments++, NULL);
    if (!segment) {
        return false;
    }
    holdings_resize(&client->holdings, segment, box, COST_BOX_BYTES + bytes);
    segment->validity = validity;
    segment->features = *features;
    *features = (struct feature_list){0};
    return true;
}

/* Asks for a box or for the nearest, and keeps what can be used again. */
static bool fetch(struct baseline_client *client, const struct query *query,
                  struct feature_list *found, struct query_cost *cost, struct error *error)
{
    bool is_box = query->kind == QUERY_BOX;
    struct fetch_reply reply = fetch_reply_empty();
    bool ok = store_answer(client->store, query, false, SIZE_MAX, &reply, error);
    struct box box = is_box ? query->box.parts[0] : BOX_EMPTY;
    for (size_t i = 0; ok && i < reply.features.count; i++) {
        box = box_union(box, feature_bounds(reply.features.items[i]));
        ok =
            feature_list_add(found, feature_retain(reply.features.items[i])) || error_memory(error);
    }
    size_t bytes = count_received(client, &reply.features, cost);
    struct safe_circle validity = {0};
    if (ok && !is_box) {
        validity = circle_of(client->store, query->position, &reply.features);
        cost->support += COST_NUMBER_BYTES;
    }
    if (ok && (is_box || validity.radius > 0)) {
        ok = keep(client, box, validity, &reply.features, bytes) || error_memory(error);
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
        if (segment->validity.radius == 0 && box_intersects(segment->use.box, window)) {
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
        if (segment->features.count >= query->k &&
            crs_distance(CRS_PLANAR, segment->validity.centre, query->position) <
                segment->validity.radius) {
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
