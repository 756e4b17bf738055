#include "evr/base/random.h"
#include "proxy/coherence/client/hpcd.h"
#include "tests/unit/support/allocation.h"
#include "tests/unit/support/updates.h"
#include "upstream/store/store.h"

#define PLACE_COUNT 40
#define SIDE 100

/* The oracle's own copy of a feature. */
struct place {
    bool exists;
    double x;
    double y;
    int price;
    int kind;
};

struct world {
    struct place places[PLACE_COUNT];
    struct store *store;
    struct broadcaster *broadcaster;
    struct hpcd cache;
    struct filter *cheap;
    struct random random;
    bool starves; /* the cache's allocations fail now and then */
};

static void open_world(struct world *world, uint64_t seed)
{
    struct coherence_settings settings = coherence_settings_default();
    settings.max_update_rate = INFINITY;
    struct feature_list none = {0};
    *world = (struct world){.store = store_new(CRS_PLANAR, &none, NULL),
                            .broadcaster = broadcaster_new(&settings, CRS_PLANAR, FIRST_SEQUENCE),
                            .cache = {.max_items = 12},
                            .cheap = filter_parse(TEXT("price<5"), NULL),
                            .random = {seed}};
}

static void close_world(struct world *world)
{
    hpcd_free(&world->cache);
    filter_release(world->cheap);
    broadcaster_free(world->broadcaster);
    store_free(world->store);
}

static int draw(struct world *world, int bound)
{
    return (int)random_below(&world->random, (uint64_t)bound);
}

static void starve(struct world *world)
{
    allocation_fail_at(world->starves ? draw(world, 40) : 0);
}

static void apply(struct world *world, struct update update)
{
    size_t changed;
    require(update.kind == UPDATE_INVALIDATE || store_apply(world->store, &update, &changed, NULL));
    publish(world->broadcaster, update, 0);
}

static void put(struct world *world, int id, struct place place)
{
    char properties[64];
    snprintf(properties, sizeof(properties), "{\"price\":%d,\"kind\":%d}", place.price, place.kind);
    world->places[id] = place;
    apply(world, put_of(id, place.x, place.y, properties));
}

/* Sets one property where the other has a value, so that the order of two such updates matters. */
static void set_range(struct world *world, struct box box, bool sets_price, int where, int value)
{
    for (struct place *place = world->places; place < world->places + PLACE_COUNT; place++) {
        if (place->x >= box.min_x && place->x <= box.max_x && place->y >= box.min_y &&
            place->y <= box.max_y && (sets_price ? place->kind : place->price) < where) {
            *(sets_price ? &place->price : &place->kind) = value;
        }
    }
    apply(world,
          update_of("{\"op\":\"range\",\"bbox\":[%g,%g,%g,%g],\"filter\":\"%s<%d\","
                    "\"set\":{\"%s\":%d}}",
                    box.min_x, box.min_y, box.max_x, box.max_y, sets_price ? "kind" : "price",
                    where, sets_price ? "price" : "kind", value));
}

static void change_something(struct world *world)
{
    int id = draw(world, PLACE_COUNT);
    struct place place = world->places[id];
    struct box box = box_grow(box_at((struct point){place.x, place.y}), 15, 15);
    int choice = place.exists ? draw(world, 10) : 0;
    if (choice < 2) {
        put(world, id, (struct place){true, draw(world, SIDE), draw(world, SIDE), draw(world, 10)});
    } else if (choice < 5) {
        place.price = draw(world, 10);
        put(world, id, place);
    } else if (choice < 8) {
        set_range(world, box, choice < 7, draw(world, 10), draw(world, 10));
    } else if (choice < 9) {
        world->places[id].exists = false;
        apply(world, update_of("{\"op\":\"delete\",\"id\":%d}", id));
    } else {
        apply(world, update_of("{\"op\":\"invalidate\",\"bbox\":[%g,%g,%g,%g]}", box.min_x,
                               box.min_y, box.max_x, box.max_y));
    }
}

static void hear(struct world *world)
{
    struct subscription subscription = subscription_since(AUDIENCE_CLIENTS, world->cache.heard);
    struct batch batch = next_batch(world->broadcaster, &subscription);
    starve(world);
    hpcd_hear(&world->cache, &batch);
    allocation_fail_at(0);
    batch_free(&batch);
}

static bool fetch(struct world *world, const struct query *query)
{
    struct fetch_reply reply = fetch_reply_empty();
    struct answer answer;
    answer_begin(&answer, query);
    require(store_answer(world->store, query, true, SIZE_MAX, &reply, NULL));
    require(answer_adopt(&answer, reply.features.items, reply.features.count, NULL));
    struct box positions = box_at(query->position);
    positions = reply.region ? box_union(positions, region_bounds(reply.region)) : positions;
    struct area ground = answer_ground(&answer, positions);
    struct admission admission = broadcaster_record(
        world->broadcaster, broadcaster_mark(world->broadcaster), &ground, 100, 0);
    starve(world);
    bool stored = hpcd_store(&world->cache, &answer, reply.region, admission, 100, 0);
    allocation_fail_at(0);
    answer_free(&answer);
    fetch_reply_free(&reply);
    return stored;
}

static void refill(struct world *world, const struct hpcd_result *queued)
{
    struct fetch_reply reply = fetch_reply_empty();
    require(store_answer(world->store, &queued->refill, false, SIZE_MAX, &reply, NULL));
    hpcd_refill(&world->cache, queued->item, queued->refill.box.parts[0], &reply.features,
                broadcaster_mark(world->broadcaster));
    fetch_reply_free(&reply);
}

/* What orders a place in the answer, or INFINITY if it cannot be in it. */
static double rank(const struct place *place, int id, const struct query *query)
{
    double dx = place->x - query->position.x;
    double dy = place->y - query->position.y;
    if (!place->exists || (query->filter && place->price >= 5)) {
        return INFINITY;
    }
    if (query->kind == QUERY_NEAREST) {
        return hypot(dx, dy);
    }
    bool inside = query->kind == QUERY_RADIUS
                      ? hypot(dx, dy) <= query->radius
                      : fabs(dx) <= query->width / 2 && fabs(dy) <= query->height / 2;
    return inside ? (double)id : INFINITY;
}

static void check_answer(const struct world *world, const struct answer *answer)
{
    const struct query *query = answer->query;
    bool taken[PLACE_COUNT] = {0};
    size_t count = 0;
    for (size_t most = query->kind == QUERY_NEAREST ? query->k : query->limit; count < most;
         count++) {
        int best = -1;
        double best_rank = INFINITY;
        for (int id = 0; id < PLACE_COUNT; id++) {
            if (!taken[id] && rank(&world->places[id], id, query) < best_rank) {
                best = id;
                best_rank = rank(&world->places[id], id, query);
            }
        }
        if (best < 0) {
            break;
        }
        taken[best] = true;
        const struct place *place = &world->places[best];
        char json[256];
        snprintf(json, sizeof(json),
                 "{\"type\":\"Feature\",\"id\":%d,\"geometry\":{\"type\":\"Point\",\"coordinates\":"
                 "[%g,%g]},\"properties\":{\"price\":%d,\"kind\":%d}}",
                 best, place->x, place->y, place->price, place->kind);
        require(count < answer->count);
        assert_true(text_is(feature_json(answer->items[count].feature), json));
    }
    assert_int_equal(answer->count, count);
}

static struct query draw_query(struct world *world)
{
    const enum query_kind kinds[] = {QUERY_WINDOW, QUERY_WINDOW, QUERY_RADIUS, QUERY_NEAREST};
    struct query query = query_of(kinds[draw(world, 4)], CRS_PLANAR);
    query.position = (struct point){random_between(&world->random, 45, 55),
                                    random_between(&world->random, 45, 55)};
    query.filter = draw(world, 2) ? world->cheap : NULL;
    if (query.kind == QUERY_WINDOW) {
        query.width = query.height = draw(world, 8) ? 20 : 50;
        query.limit = draw(world, 4) ? QUERY_NO_LIMIT : 1;
    }
    query.radius = query.kind == QUERY_RADIUS ? 12 : query.radius;
    query.k = query.kind == QUERY_NEAREST ? 2 : query.k;
    return query;
}

/* While reports are on their way, the client goes on fetching. Afterwards it must be exact. */
static void play(uint64_t seed, bool starves)
{
    struct world world;
    open_world(&world, seed);
    world.starves = starves;
    size_t hits[QUERY_BOX] = {0};
    for (int round = 0; round < 1500; round++) {
        for (int step = 0; step < 12; step++) {
            bool up_to_date = step >= 6;
            if (step == 6) {
                hear(&world);
            } else if (!up_to_date && draw(&world, 3) == 0) {
                change_something(&world);
            }
            struct query query = draw_query(&world);
            struct hpcd_result result = hpcd_lookup(&world.cache, &query, 0);
            if (result.outcome == HPCD_MISS) {
                fetch(&world, &query);
            } else if (result.outcome == HPCD_QUEUED && !up_to_date) {
                refill(&world, &result);
            } else if (result.outcome == HPCD_HIT && up_to_date) {
                check_answer(&world, &result.answer);
                hits[query.kind]++;
            }
            answer_free(&result.answer);
        }
    }
    assert_true(hits[QUERY_WINDOW] > 500 && hits[QUERY_RADIUS] > 200 && hits[QUERY_NEAREST] > 100);
    assert_true(world.cache.stats.patched > 500 && world.cache.stats.queued > 100);
    close_world(&world);
}

static void after_each_batch_every_hit_is_exact(void **state)
{
    play(1, false);
    play(2, false);
}

static void without_memory_it_drops_rather_than_errs(void **state)
{
    play(3, true);
}

static enum hpcd_outcome outcome(struct world *world, const struct query *query, double now)
{
    struct hpcd_result result = hpcd_lookup(&world->cache, query, now);
    if (result.outcome == HPCD_HIT) {
        check_answer(world, &result.answer);
    }
    answer_free(&result.answer);
    return result.outcome;
}

/* One cheap and one dear place, and a cached window on the cheap ones. */
static struct query open_with_window(struct world *world)
{
    open_world(world, 0);
    put(world, 0, (struct place){true, 45, 50, 1, 0});
    put(world, 1, (struct place){true, 55, 50, 9, 0});
    struct query window = query_of(QUERY_WINDOW, CRS_PLANAR);
    window.position = (struct point){50, 50};
    window.width = window.height = 20;
    window.filter = world->cheap;
    require(fetch(world, &window));
    return window;
}

static void only_a_range_update_that_may_add_features_is_queued(void **state)
{
    struct world world;
    struct query window = open_with_window(&world);
    struct box everywhere = {0, 0, SIDE, SIDE};
    set_range(&world, everywhere, false, 10, 3);
    set_range(&world, everywhere, true, 10, 8);
    put(&world, 2, (struct place){true, 52, 52, 2, 0});
    hear(&world);
    assert_int_equal(outcome(&world, &window, 0), HPCD_HIT);

    set_range(&world, (struct box){54, 0, SIDE, SIDE}, true, 10, 2);
    hear(&world);
    struct hpcd_result queued = hpcd_lookup(&world.cache, &window, 0);
    assert_int_equal(queued.outcome, HPCD_QUEUED);
    assert_true(box_equal(queued.refill.box.parts[0], (struct box){54, 40, 60, 60}));
    refill(&world, &queued);
    assert_int_equal(outcome(&world, &window, 0), HPCD_HIT);
    assert_int_equal(outcome(&world, &window, 100), HPCD_MISS);
    close_world(&world);
}

static void a_gap_empties_the_cache(void **state)
{
    struct world world;
    struct query window = open_with_window(&world);
    struct batch later = {.after = world.cache.heard + 1, .sequence = world.cache.heard + 1};
    hpcd_hear(&world.cache, &later);
    assert_int_equal(outcome(&world, &window, 0), HPCD_MISS);
    close_world(&world);
}

static void an_answer_that_is_discarded_or_overtaken_is_not_kept(void **state)
{
    struct world world;
    struct query window = open_with_window(&world);
    uint64_t before = world.cache.heard;
    put(&world, 2, (struct place){true, 52, 52, 2, 0});
    hear(&world);
    struct answer answer;
    answer_begin(&answer, &window);
    require(answer_finish(&answer, SIZE_MAX, NULL));
    struct admission overtaken = {ADMISSION_CACHED, before};
    struct admission discarded = {ADMISSION_DISCARDED, before + 1};
    assert_false(hpcd_store(&world.cache, &answer, NULL, overtaken, 100, 0));
    assert_false(hpcd_store(&world.cache, &answer, NULL, discarded, 100, 0));
    answer_free(&answer);
    close_world(&world);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(after_each_batch_every_hit_is_exact),
        cmocka_unit_test(without_memory_it_drops_rather_than_errs),
        cmocka_unit_test(only_a_range_update_that_may_add_features_is_queued),
        cmocka_unit_test(a_gap_empties_the_cache),
        cmocka_unit_test(an_answer_that_is_discarded_or_overtaken_is_not_kept),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
