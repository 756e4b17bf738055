#include "evr/base/array.h"
#include "evr/base/random.h"
#include "tests/unit/support/allocation.h"
#include "tests/unit/support/unit.h"
#include "upstream/store/store.h"

#include <pthread.h>
#include <stdio.h>

#define PLACES 400

/* What the store should hold. A place's id is its index. */
struct place {
    int x;
    int y;
    int price;
    bool present;
};

static struct feature *parse(const char *json)
{
    struct feature *feature = feature_parse(text_of(json), NULL);
    require(feature);
    return feature;
}

static struct feature *feature_of(size_t id, struct place place)
{
    char json[200];
    snprintf(json, sizeof(json),
             "{\"id\":%zu,\"geometry\":{\"type\":\"Point\",\"coordinates\":[%d,%d]},"
             "\"properties\":{\"price\":%d}}",
             id, place.x, place.y, place.price);
    return parse(json);
}

static struct place random_place(struct random *random)
{
    return (struct place){(int)random_below(random, 60), (int)random_below(random, 60),
                          (int)random_below(random, 10), true};
}

static struct store *store_of(struct place *places, struct random *random)
{
    struct feature_list features = {0};
    for (size_t id = 0; id < PLACES; id++) {
        places[id] = random_place(random);
        assert_true(feature_list_add(&features, feature_of(id, places[id])));
    }
    struct store *store = store_new(CRS_PLANAR, &features, NULL);
    require(store);
    return store;
}

static struct fetch_reply ask(struct store *store, enum crs crs, enum query_kind kind,
                              const char *parameters)
{
    struct query query = query_of(kind, crs);
    struct fetch_reply reply = fetch_reply_empty();
    assert_true(query_set_all(&query, text_of(parameters), NULL));
    assert_true(store_answer(store, &query, query.wants_region, 1000, &reply, NULL));
    query_free(&query);
    return reply;
}

static void assert_is_place(const struct fetch_reply *reply, size_t index,
                            const struct place *places, size_t id)
{
    struct feature *expected = feature_of(id, places[id]);
    require(index < reply->features.count);
    assert_true(text_equal(feature_json(reply->features.items[index]), feature_json(expected)));
    feature_release(expected);
}

static void check_window(struct store *store, const struct place *places, struct place at, int half)
{
    char parameters[100];
    snprintf(parameters, sizeof(parameters), "x=%d&y=%d&w=%d&h=%d&filter=price<9", at.x, at.y,
             2 * half, 2 * half);
    struct fetch_reply reply = ask(store, CRS_PLANAR, QUERY_WINDOW, parameters);
    size_t found = 0;
    for (size_t id = 0; id < PLACES; id++) {
        struct place place = places[id];
        if (place.present && place.price < 9 && abs(place.x - at.x) <= half &&
            abs(place.y - at.y) <= half) {
            assert_is_place(&reply, found++, places, id);
        }
    }
    assert_int_equal(reply.features.count, found);
    fetch_reply_free(&reply);
}

static void check_nearest(struct store *store, const struct place *places, struct place at)
{
    char parameters[100];
    snprintf(parameters, sizeof(parameters), "x=%d&y=%d&k=4", at.x, at.y);
    struct fetch_reply reply = ask(store, CRS_PLANAR, QUERY_NEAREST, parameters);
    size_t found = 0;
    for (int square = 0; found < 4; square++) {
        for (size_t id = 0; id < PLACES && found < 4; id++) {
            int dx = places[id].x - at.x;
            int dy = places[id].y - at.y;
            if (places[id].present && dx * dx + dy * dy == square) {
                assert_is_place(&reply, found++, places, id);
            }
        }
    }
    assert_int_equal(reply.features.count, 4);
    fetch_reply_free(&reply);
}

/* Fails each allocation of the update in turn, until it goes through. */
static size_t apply_despite_failures(struct store *store, const struct place *before,
                                     struct update *update)
{
    size_t changed = 0;
    struct error error;
    for (long number = 1;; number++) {
        allocation_fail_at(number);
        bool applied = store_apply(store, update, &changed, &error);
        allocation_fail_at(0);
        if (applied) {
            return changed;
        }
        assert_int_equal(error.kind, ERROR_MEMORY);
        check_window(store, before, (struct place){0}, 60);
    }
}

static uint64_t change_point(struct store *store, struct place *places, struct random *random)
{
    size_t id = random_below(random, PLACES);
    struct place old = places[id];
    struct place place = random_place(random);
    place.present = !old.present || random_below(random, 2);
    struct update update = {.kind = place.present ? UPDATE_PUT : UPDATE_DELETE,
                            .feature = place.present ? feature_of(id, place) : NULL};
    require(asprintf(&update.id, "%zu", id) > 0);
    assert_int_equal(apply_despite_failures(store, places, &update), 1);
    assert_int_equal(update.area.count, old.present);
    assert_true(!old.present ||
                box_equal(update.area.parts[0], box_at((struct point){old.x, old.y})));
    places[id] = place;
    uint64_t version = update.version;
    update_free(&update);
    return version;
}

static uint64_t change_range(struct store *store, struct place *places, struct place at)
{
    struct update update = {.kind = UPDATE_RANGE,
                            .area = {{{at.x, at.y, at.x + 8, at.y + 8}}, 1},
                            .filter = filter_parse(TEXT("price>4"), NULL),
                            .set = strdup("{\"price\":3}")};
    size_t changed = apply_despite_failures(store, places, &update);
    for (struct place *place = places; place < places + PLACES; place++) {
        if (place->present && place->price > 4 && abs(place->x - at.x - 4) <= 4 &&
            abs(place->y - at.y - 4) <= 4) {
            place->price = 3;
            changed--;
        }
    }
    assert_int_equal(changed, 0);
    uint64_t version = update.version;
    update_free(&update);
    return version;
}

static void answers_match_brute_force_through_updates_and_failed_allocations(void **state)
{
    (void)state;
    struct random random = {1};
    struct place places[PLACES];
    struct store *store = store_of(places, &random);
    for (uint64_t version = 2; version < 600; version++) {
        struct place at = random_place(&random);
        assert_int_equal(version % 20 ? change_point(store, places, &random)
                                      : change_range(store, places, at),
                         version);
        check_window(store, places, at, 6);
        check_nearest(store, places, at);
    }
    store_free(store);
}

static struct store *mixed_store(void)
{
    const char *const features[] = {
        "{\"id\":\"b\",\"geometry\":{\"type\":\"LineString\",\"coordinates\":[[-180,0],[180,0]]}}",
        "{\"id\":\"\\u0061\",\"geometry\":null,\"properties\":{\"n\":1}}",
        "{\"id\":10,\"geometry\":{\"type\":\"Point\",\"coordinates\":[179.999,0]}}",
        "{\"id\":2,\"geometry\":{\"type\":\"Point\",\"coordinates\":[-179.999,0]},"
        "\"properties\":{\"n\":1}}",
    };
    struct feature_list list = {0};
    for (size_t i = 0; i < ARRAY_LENGTH(features); i++) {
        assert_true(feature_list_add(&list, parse(features[i])));
    }
    return store_new(CRS_LONLAT, &list, NULL);
}

/* Frees the reply. */
static void assert_ids(struct fetch_reply reply, const char *expected, size_t matched, bool cut)
{
    struct buffer ids = {0};
    for (size_t i = 0; i < reply.features.count; i++) {
        buffer_append(&ids, feature_id(reply.features.items[i]));
        buffer_append_char(&ids, ' ');
    }
    assert_string_equal(buffer_string(&ids), expected);
    assert_int_equal(reply.matched, matched);
    assert_int_equal(reply.cut, cut);
    buffer_free(&ids);
    fetch_reply_free(&reply);
}

static void a_feature_on_both_sides_of_the_antimeridian_is_answered_once(void **state)
{
    (void)state;
    struct store *store = mixed_store();
    assert_ids(ask(store, CRS_LONLAT, QUERY_RADIUS, "x=180&y=0&r=500"), "2 10 \"b\" ", 3, false);
    assert_ids(ask(store, CRS_LONLAT, QUERY_PAIRS, "x=180&y=0&w=500&h=9&d=1&limit=1"),
               "2 10 \"b\" ", 3, false);
    store_free(store);
}

static void a_limit_cuts_a_box_and_too_large_an_answer_is_refused(void **state)
{
    (void)state;
    struct store *store = mixed_store();
    struct query query = query_of(QUERY_BOX, CRS_LONLAT);
    struct fetch_reply reply = fetch_reply_empty();
    struct error error;
    query.box = area_world(CRS_LONLAT);
    assert_false(store_answer(store, &query, false, 2, &reply, &error));
    assert_int_equal(error.kind, ERROR_TOO_LARGE);
    query.limit = 2;
    assert_true(store_answer(store, &query, false, 2, &reply, &error));
    assert_ids(reply, "2 10 ", 3, true);
    store_free(store);
}

static struct fetch_reply page(struct store *store, const struct filter *filter, size_t offset)
{
    struct fetch_reply reply = fetch_reply_empty();
    assert_true(store_page(store, filter, offset, 2, &reply, NULL));
    return reply;
}

static void pages_hold_every_feature_in_order_and_follow_updates(void **state)
{
    (void)state;
    struct store *store = mixed_store();
    struct filter *filter = filter_parse(TEXT("n=1"), NULL);
    struct update update = {.kind = UPDATE_DELETE, .id = "2"};
    size_t changed;
    assert_ids(page(store, NULL, 0), "2 10 ", 4, true);
    assert_ids(page(store, NULL, 2), "\"\\u0061\" \"b\" ", 4, false);
    assert_ids(page(store, NULL, SIZE_MAX), "", 4, false);
    assert_ids(page(store, filter, 1), "\"\\u0061\" ", 2, false);
    assert_true(store_apply(store, &update, &changed, NULL));
    assert_ids(page(store, NULL, 0), "10 \"\\u0061\" ", 3, true);
    filter_release(filter);
    store_free(store);
}

static void an_id_is_found_however_it_is_spelled(void **state)
{
    (void)state;
    struct store *store = mixed_store();
    const char *const spellings[] = {"\"a\"", "\"\\u0062\"", "1e1", "2.0"};
    for (size_t i = 0; i < ARRAY_LENGTH(spellings); i++) {
        struct feature *feature = store_find(store, text_of(spellings[i]));
        assert_non_null(feature);
        feature_release(feature);
    }
    assert_null(store_find(store, TEXT("\"2\"")));
    store_free(store);
}

static void a_range_update_tells_how_far_its_shapes_reach(void **state)
{
    (void)state;
    struct store *store = mixed_store();
    struct update update = {.kind = UPDATE_RANGE, .area = {{{-1, -1, 1, 1}}, 1}, .set = "{}"};
    size_t changed;
    assert_true(store_apply(store, &update, &changed, NULL));
    assert_int_equal(update.overhang.count, 1);
    assert_true(box_equal(update.overhang.parts[0], (struct box){-180, 0, 180, 0}));
    update.area = area_world(CRS_LONLAT);
    assert_true(store_apply(store, &update, &changed, NULL));
    assert_int_equal(update.overhang.count, 0);
    store_free(store);
}

static void a_bad_update_is_refused_and_changes_nothing(void **state)
{
    (void)state;
    struct store *store = mixed_store();
    struct feature *far = feature_of(2, (struct place){.x = 500});
    struct update updates[] = {{.kind = UPDATE_DELETE, .id = "3"},
                               {.kind = UPDATE_PUT, .id = "2", .feature = far},
                               {.kind = UPDATE_PUT, .id = "3", .feature = far}};
    for (size_t i = 0; i < ARRAY_LENGTH(updates); i++) {
        size_t changed;
        struct error error;
        assert_false(store_apply(store, &updates[i], &changed, &error));
        assert_int_equal(error.kind, i == 0 ? ERROR_NOT_FOUND : ERROR_INVALID);
    }
    assert_int_equal(store_count(store), 4);
    assert_int_equal(store_read_begin(store).version, 1);
    store_read_end(store);
    feature_release(far);
    store_free(store);
}

static void a_region_ends_where_another_feature_becomes_the_nearest(void **state)
{
    (void)state;
    struct feature_list list = {0};
    for (int x = 0; x < 3; x++) {
        /* The filter must keep the one in the middle from narrowing the region. */
        struct place place = {.x = 10 * x, .price = x % 2};
        assert_true(feature_list_add(&list, feature_of((size_t)x, place)));
    }
    struct store *store = store_new(CRS_PLANAR, &list, NULL);
    struct fetch_reply reply =
        ask(store, CRS_PLANAR, QUERY_NEAREST, "x=8&y=0&filter=price=0&region=true");
    require(reply.region);
    assert_true(region_contains(reply.region, (struct point){9.9, 0}));
    assert_false(region_contains(reply.region, (struct point){10.1, 0}));
    fetch_reply_free(&reply);
    store_free(store);
}

struct readers {
    struct store *store;
    atomic_bool stop;
    atomic_size_t torn;
};

/* After the first update, all features of one version have the same properties. */
static void *read_until_stopped(void *context)
{
    struct readers *readers = context;
    while (!readers->stop) {
        struct fetch_reply reply = fetch_reply_empty();
        store_page(readers->store, NULL, 0, PLACES, &reply, NULL);
        struct feature **items = reply.features.items;
        for (size_t i = 1; reply.version > 1 && i < reply.features.count; i++) {
            readers->torn +=
                !text_equal(feature_properties(items[0]), feature_properties(items[i]));
        }
        readers->torn += reply.features.count != PLACES;
        fetch_reply_free(&reply);
    }
    return NULL;
}

static void busy_readers_neither_starve_a_writer_nor_see_half_its_update(void **state)
{
    (void)state;
    struct place places[PLACES];
    struct readers readers = {.store = store_of(places, &(struct random){2})};
    pthread_t threads[3];
    for (size_t i = 0; i < ARRAY_LENGTH(threads); i++) {
        assert_int_equal(pthread_create(&threads[i], NULL, read_until_stopped, &readers), 0);
    }
    for (size_t round = 0; round < 30; round++) {
        struct update update = {.kind = UPDATE_RANGE,
                                .area = area_world(CRS_PLANAR),
                                .set = round % 2 ? "{\"price\":1}" : "{\"price\":2}"};
        size_t changed;
        assert_true(store_apply(readers.store, &update, &changed, NULL));
    }
    readers.stop = true;
    for (size_t i = 0; i < ARRAY_LENGTH(threads); i++) {
        pthread_join(threads[i], NULL);
    }
    assert_int_equal(readers.torn, 0);
    store_free(readers.store);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(answers_match_brute_force_through_updates_and_failed_allocations),
        cmocka_unit_test(a_feature_on_both_sides_of_the_antimeridian_is_answered_once),
        cmocka_unit_test(a_limit_cuts_a_box_and_too_large_an_answer_is_refused),
        cmocka_unit_test(pages_hold_every_feature_in_order_and_follow_updates),
        cmocka_unit_test(an_id_is_found_however_it_is_spelled),
        cmocka_unit_test(a_range_update_tells_how_far_its_shapes_reach),
        cmocka_unit_test(a_bad_update_is_refused_and_changes_nothing),
        cmocka_unit_test(a_region_ends_where_another_feature_becomes_the_nearest),
        cmocka_unit_test(busy_readers_neither_starve_a_writer_nor_see_half_its_update),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
