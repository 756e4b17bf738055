/* The proactive client and its two baselines against brute force. */
#include "evr/base/array.h"
#include "sim/core/draw.h"
#include "sim/proactive/baselines.h"
#include "sim/proactive/client.h"
#include "sim/proactive/index_cache.h"
#include "tests/unit/support/allocation.h"
#include "tests/unit/support/unit.h"

#include <stdio.h>

#define MAX_PLACES 240
#define OBJECT_BYTES 100

enum terrain {
    LATTICE,      /* whole coordinates: ties, duplicates and points on edges */
    RECTANGLES,   /* polygons among the points */
    ANTIMERIDIAN, /* lonlat */
    TERRAIN_COUNT,
};

struct land {
    enum terrain terrain;
    struct random random;
    struct box places[MAX_PLACES]; /* by id */
    size_t count;
    struct store *store;
    struct remainder_server *server;
};

static size_t same_size(const void *context, const struct feature *feature)
{
    return OBJECT_BYTES;
}

static enum crs crs_of(const struct land *land)
{
    return land->terrain == ANTIMERIDIAN ? CRS_LONLAT : CRS_PLANAR;
}

static struct point any_position(struct land *land)
{
    struct point at = draw_point(&land->random, (struct box){0, 0, 20, 20});
    if (land->terrain == ANTIMERIDIAN) {
        return (struct point){at.x < 10 ? 180 - at.x / 10 : -181 + at.x / 10, 70 + at.y / 40};
    }
    return land->terrain == LATTICE ? (struct point){floor(at.x), floor(at.y)} : at;
}

static struct feature *place_anew(struct land *land, size_t id)
{
    struct box box = box_at(any_position(land));
    char geometry[400];
    if (land->terrain == RECTANGLES && id % 3 == 0) {
        box.max_x += random_between(&land->random, 0.1, 4);
        box.max_y += random_between(&land->random, 0.1, 4);
        snprintf(geometry, sizeof(geometry),
                 "{\"type\":\"Polygon\",\"coordinates\":[[[%.17g,%.17g],[%.17g,%.17g],"
                 "[%.17g,%.17g],[%.17g,%.17g],[%.17g,%.17g]]]}",
                 box.min_x, box.min_y, box.max_x, box.min_y, box.max_x, box.max_y, box.min_x,
                 box.max_y, box.min_x, box.min_y);
    } else {
        snprintf(geometry, sizeof(geometry), "{\"type\":\"Point\",\"coordinates\":[%.17g,%.17g]}",
                 box.min_x, box.min_y);
    }
    land->places[id] = box;
    char name[24];
    snprintf(name, sizeof(name), "%zu", id);
    struct feature *feature = feature_assemble(text_of(name), text_of(geometry),
                                               text_of(id % 2 ? "{\"odd\":1}" : "{}"), NULL);
    require(feature);
    return feature;
}

static void land_open(struct land *land, enum terrain terrain, size_t count, uint16_t fanout)
{
    *land = (struct land){terrain, {count * 31 + fanout}, .count = count};
    struct feature_list features = {0};
    for (size_t id = 0; id < count; id++) {
        require(feature_list_add(&features, place_anew(land, id)));
    }
    land->store = store_new_with_fanout(crs_of(land), &features, fanout, NULL);
    require(land->store);
    land->server = remainder_server_new(land->store, 7);
    require(land->server);
}

static void land_close(struct land *land)
{
    remainder_server_free(land->server);
    store_free(land->store);
}

static struct query any_query(struct land *land, bool plain)
{
    struct random *random = &land->random;
    struct query query = query_of((enum query_kind)random_below(random, 4), crs_of(land));
    double unit = land->terrain == ANTIMERIDIAN ? 3000 : 1;
    query.position = any_position(land);
    query.width = unit * (double)(1 + random_below(random, 8));
    query.height = unit * (double)(1 + random_below(random, 8));
    query.pair_distance = unit * (double)random_below(random, 3);
    query.k = 1 + random_below(random, 8);
    if (query.kind == QUERY_RADIUS || (!plain && draw_chance(random, 0.2))) {
        query.radius = unit * (double)random_below(random, 6);
    }
    if (!plain && draw_chance(random, 0.2)) {
        query.filter = filter_parse(TEXT("odd=1"), NULL);
    }
    return query;
}

/* The oracle. */

static double gap(const struct land *land, struct box a, struct box b)
{
    if (land->terrain == ANTIMERIDIAN) {
        double r = M_PI / 180;
        double h = pow(sin((a.min_y - b.min_y) * r / 2), 2) +
                   cos(a.min_y * r) * cos(b.min_y * r) * pow(sin((a.min_x - b.min_x) * r / 2), 2);
        return 2 * 6371008.8 * asin(sqrt(h));
    }
    double x = fmax(0, fmax(a.min_x - b.max_x, b.min_x - a.max_x));
    double y = fmax(0, fmax(a.min_y - b.max_y, b.min_y - a.max_y));
    return sqrt(x * x + y * y);
}

static bool qualifies(const struct land *land, const struct query *query, size_t id)
{
    struct box place = land->places[id];
    struct point at = query->position;
    if (query->filter && id % 2 == 0) {
        return false;
    }
    if (query->kind == QUERY_RADIUS || query->kind == QUERY_NEAREST) {
        return gap(land, place, box_at(at)) <= query->radius;
    }
    double w = query->width / 2;
    double h = query->height / 2;
    if (land->terrain == ANTIMERIDIAN) {
        return fabs(place.min_y - at.y) * 111195.08 <= h &&
               fabs(remainder(place.min_x - at.x, 360)) * 111195.08 *
                       cos(round(at.y * 10) / 10 * M_PI / 180) <=
                   w;
    }
    return place.max_x >= at.x - w && place.min_x <= at.x + w && place.max_y >= at.y - h &&
           place.min_y <= at.y + h;
}

static void brute_force(const struct land *land, const struct query *query, bool wanted[])
{
    bool qualified[MAX_PLACES];
    double away[MAX_PLACES];
    for (size_t id = 0; id < land->count; id++) {
        qualified[id] = qualifies(land, query, id);
        away[id] = gap(land, land->places[id], box_at(query->position));
    }
    for (size_t id = 0; id < land->count; id++) {
        size_t closer = 0;
        bool paired = false;
        for (size_t i = 0; qualified[id] && i < land->count && closer < query->k; i++) {
            if (qualified[i] && i != id && query->kind == QUERY_NEAREST) {
                closer += away[i] < away[id] || (away[i] == away[id] && i < id);
            } else if (qualified[i] && i != id && query->kind == QUERY_PAIRS) {
                paired |= gap(land, land->places[id], land->places[i]) <= query->pair_distance;
            }
        }
        wanted[id] = qualified[id] && closer < query->k && (paired || query->kind != QUERY_PAIRS);
    }
}

static void assert_exact(const struct land *land, const struct query *query,
                         const struct feature_list *found, struct query_cost cost)
{
    bool wanted[MAX_PLACES] = {0};
    brute_force(land, query, wanted);
    for (size_t i = 0; i < found->count; i++) {
        size_t id = strtoul(feature_id(found->items[i]).bytes, NULL, 10);
        assert_true(wanted[id]);
        assert_true(box_equal(feature_bounds(found->items[i]), land->places[id]));
        wanted[id] = false;
    }
    for (size_t id = 0; id < land->count; id++) {
        assert_false(wanted[id]);
    }
    assert_int_equal(cost.result, found->count * OBJECT_BYTES);
    assert_true(cost.saved <= cost.cached && cost.cached <= cost.result);
}

static struct proactive_client client_of(struct land *land, enum proactive_form form,
                                         enum replacement replacement, size_t capacity)
{
    return (struct proactive_client){land->server,
                                     {same_size},
                                     holdings_of(capacity, replacement),
                                     form,
                                     .feedback = {.sensitivity = 0.2, .period = 5}};
}

/* A node's entries tile its partition tree, every item has its parent, and the accounts add up. */
static void assert_sound(const struct holdings *holdings)
{
    size_t bytes = 0;
    for (size_t i = 0; i < holdings->count; i++) {
        const struct holding *item = holdings->items[i];
        double share = 0;
        for (size_t j = 0; j < item->entries.count; j++) {
            share += exp2(-floor(log2(item->entries.items[j].code)));
        }
        assert_true(item->entries.count == 0 || share == 1);
        assert_true(item->parent ? holdings_find(holdings, item->parent->number) == item->parent
                                 : item->number == INDEX_ROOT);
        bytes += item->use.bytes;
    }
    assert_int_equal(bytes, holdings->bytes);
    assert_true(bytes <= holdings->capacity_bytes);
}

static struct query_cost ask(struct land *land, struct proactive_client *client,
                             const struct query *query)
{
    struct feature_list found = {0};
    struct query_cost cost = {0};
    require(proactive_client_ask(client, query, &found, &cost, NULL));
    assert_exact(land, query, &found, cost);
    assert_sound(&client->holdings);
    feature_list_free(&found);
    return cost;
}

static struct query_cost wander(struct land *land, struct proactive_client client, size_t queries)
{
    struct query_cost total = {0};
    for (size_t i = 0; i < queries; i++) {
        struct query query = any_query(land, false);
        query_cost_add(&total, ask(land, &client, &query));
        query_free(&query);
    }
    proactive_client_free(&client);
    return total;
}

static void every_form_and_policy_is_exact_at_every_cache_size(void **state)
{
    static const size_t capacities[] = {0, 150, 1500, 8000, 1000000};
    static const uint16_t fanouts[] = {4, 16, 204};
    for (unsigned world = 0; world < TERRAIN_COUNT * ARRAY_LENGTH(fanouts); world++) {
        struct land land;
        land_open(&land, world % TERRAIN_COUNT, MAX_PLACES, fanouts[world / TERRAIN_COUNT]);
        struct query_cost total = {0};
        for (unsigned mix = 0; mix < ARRAY_LENGTH(capacities) * REPLACEMENT_COUNT * 3; mix++) {
            /* 3, 4 and 5 share no factor, so this meets every combination. */
            query_cost_add(
                &total, wander(&land, client_of(&land, mix % 3, mix % 4, capacities[mix % 5]), 60));
        }
        assert_true(total.saved > total.result / 10 && total.cached > total.saved);
        land_close(&land);
    }
}

static void collections_with_few_places_or_none_are_exact(void **state)
{
    for (size_t count = 0; count < 7; count++) {
        struct land land;
        land_open(&land, LATTICE, count, 4);
        struct query_cost cost = wander(&land, client_of(&land, FORM_COMPACT, 0, 10000), 100);
        assert_true(count > 0 || cost.uplink == COST_QUERY_BYTES);
        land_close(&land);
    }
}

static void a_repeated_query_on_points_needs_no_request(void **state)
{
    struct land land;
    land_open(&land, ANTIMERIDIAN, MAX_PLACES, 16);
    for (unsigned i = 0; i < 90; i++) {
        struct proactive_client client = client_of(&land, i % 3, REPLACEMENT_GRD3, 1000000);
        struct query query = any_query(&land, true);
        assert_true(ask(&land, &client, &query).uplink > 0);
        assert_int_equal(ask(&land, &client, &query).uplink, 0);
        proactive_client_free(&client);
    }
    land_close(&land);
}

/* The paper's examples 1.2 and 1.3. */
static void a_window_serves_a_later_nearest_query_which_semantic_caching_misses(void **state)
{
    struct land land;
    land_open(&land, LATTICE, MAX_PLACES, 16);
    struct query window = query_of(QUERY_WINDOW, CRS_PLANAR);
    struct query nearest = query_of(QUERY_NEAREST, CRS_PLANAR);
    window.position = nearest.position = (struct point){10, 10};
    window.width = window.height = 8;
    nearest.k = 3;
    struct proactive_client client = client_of(&land, FORM_COMPACT, REPLACEMENT_GRD3, 1000000);
    ask(&land, &client, &window);
    struct query_cost cost = ask(&land, &client, &nearest);
    assert_true(cost.uplink == 0 && cost.saved == cost.result);

    struct baseline_client semantic = {land.store, {same_size}, holdings_of(1000000, 0)};
    struct feature_list found = {0};
    require(baseline_ask_semantic(&semantic, &window, &found, &cost, NULL));
    feature_list_free(&found);
    cost = (struct query_cost){0};
    require(baseline_ask_semantic(&semantic, &nearest, &found, &cost, NULL));
    assert_true(cost.saved == 0 && cost.cached == cost.result);
    feature_list_free(&found);
    holdings_free(&semantic.holdings);
    proactive_client_free(&client);
    land_close(&land);
}

static void an_outdated_client_starts_again_and_mixes_no_versions(void **state)
{
    struct land land;
    land_open(&land, RECTANGLES, MAX_PLACES, 4);
    struct proactive_client client = client_of(&land, FORM_ADAPTIVE, REPLACEMENT_GRD3, 5000);
    struct query query = query_of(QUERY_NEAREST, CRS_PLANAR);
    query.k = 60; /* more than the cache holds, so it always asks */
    ask(&land, &client, &query);
    for (size_t round = 1; round <= 100; round++) {
        struct update update = {.kind = UPDATE_PUT, .feature = place_anew(&land, round)};
        update.id = text_copy(feature_id(update.feature));
        require(store_apply(land.store, &update, &(size_t){0}, NULL));
        update_free(&update);
        query.position = any_position(&land);
        assert_int_equal(ask(&land, &client, &query).saved, 0);
        assert_int_equal(client.restarts, round);
    }
    proactive_client_free(&client);
    land_close(&land);
}

static void the_baselines_are_exact_at_every_cache_size(void **state)
{
    struct land land;
    land_open(&land, LATTICE, MAX_PLACES, 16);
    struct query_cost totals[2] = {0};
    for (unsigned run = 0; run < 8; run++) {
        bool semantic = run % 2;
        struct baseline_client client = {
            land.store, {same_size}, holdings_of((size_t)20 << (run / 2 * 4), REPLACEMENT_FAR)};
        for (size_t i = 0; i < 300; i++) {
            struct query query = any_query(&land, true);
            struct feature_list found = {0};
            struct query_cost cost = {0};
            require((semantic ? baseline_ask_semantic : baseline_ask_pages)(&client, &query, &found,
                                                                            &cost, NULL));
            assert_exact(&land, &query, &found, cost);
            assert_true(client.holdings.bytes <= client.holdings.capacity_bytes);
            query_cost_add(&totals[semantic], cost);
            feature_list_free(&found);
        }
        holdings_free(&client.holdings);
    }
    assert_true(totals[0].saved == 0 && totals[0].cached > 0 && totals[1].saved > 0);
    land_close(&land);
}

static void a_failed_allocation_gives_an_error_and_later_answers_stay_exact(void **state)
{
    bool reached = true;
    for (long failing = 1; reached; failing++) {
        struct land land;
        land_open(&land, LATTICE, 40, 4);
        struct proactive_client client = client_of(&land, FORM_COMPACT, REPLACEMENT_GRD3, 900);
        allocation_fail_at(failing);
        for (unsigned i = 0; i < 8; i++) {
            struct query query = any_query(&land, true);
            query.kind = i % 4;
            query.radius = query.width = query.height = 7;
            query.pair_distance = 2;
            struct feature_list found = {0};
            struct query_cost cost = {0};
            struct error error = {0};
            if (proactive_client_ask(&client, &query, &found, &cost, &error)) {
                assert_exact(&land, &query, &found, cost);
            } else {
                assert_int_equal(error.kind, ERROR_MEMORY);
            }
            assert_sound(&client.holdings);
            feature_list_free(&found);
        }
        reached = allocation_failed();
        allocation_fail_at(0);
        proactive_client_free(&client);
        land_close(&land);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_form_and_policy_is_exact_at_every_cache_size),
        cmocka_unit_test(collections_with_few_places_or_none_are_exact),
        cmocka_unit_test(a_repeated_query_on_points_needs_no_request),
        cmocka_unit_test(a_window_serves_a_later_nearest_query_which_semantic_caching_misses),
        cmocka_unit_test(an_outdated_client_starts_again_and_mixes_no_versions),
        cmocka_unit_test(the_baselines_are_exact_at_every_cache_size),
        cmocka_unit_test(a_failed_allocation_gives_an_error_and_later_answers_stay_exact),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
