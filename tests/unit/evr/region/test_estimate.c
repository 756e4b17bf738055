#include "evr/region/estimate.h"
#include "tests/unit/evr/region/places.h"
#include "tests/unit/support/allocation.h"

#define MAX_ENTRIES 2500

static struct scenery scenery;

/* The simplest cache of estimates, for one template. */
static struct history {
    struct query query;
    bool is_opaque;
    struct entry {
        struct estimate *estimate;
        struct scenery_answer *answer;
        struct point first;
    } entries[MAX_ENTRIES];
    size_t count;
} history;

static struct estimate_rule rule_for(size_t results)
{
    const struct query *query = &history.query;
    bool is_short = results < query->k && results < query->limit && isfinite(query->radius);
    return (struct estimate_rule){
        .kind = query->kind == QUERY_WINDOW               ? ESTIMATE_WINDOW
                : query->kind == QUERY_RADIUS || is_short ? ESTIMATE_DISC
                                                          : ESTIMATE_HULL,
        .crs = query->crs,
        .width = query->width,
        .height = query->height,
        .radius = query->radius,
        /* An opaque route often cannot tell. */
        .has_results = results > 0 && (!history.is_opaque || results % 2 == 0),
        .opaque = history.is_opaque,
    };
}

static void history_begin(struct query query, bool is_opaque)
{
    while (history.count > 0) {
        estimate_release(history.entries[--history.count].estimate);
        free(history.entries[history.count].answer);
    }
    history.query = query;
    history.is_opaque = is_opaque;
}

static void learn(struct point position, const struct scenery_answer *answer)
{
    for (size_t i = 0; i < history.count; i++) {
        struct entry *entry = &history.entries[i];
        bool is_same = entry->answer->count == answer->count &&
                       memcmp(entry->answer->ids, answer->ids, 2 * answer->count) == 0;
        struct estimate *grown = is_same ? estimate_with(entry->estimate, position) : NULL;
        if (grown) {
            estimate_release(entry->estimate);
            entry->estimate = grown;
            assert_true(estimate_contains(grown, position));
            assert_true(estimate_contains(grown, entry->first));
            return;
        }
    }
    struct estimate_rule rule = rule_for(answer->count);
    struct entry entry = {estimate_new(&rule, position), malloc(sizeof *answer), position};
    require(entry.estimate && entry.answer && history.count < MAX_ENTRIES);
    *entry.answer = *answer;
    history.entries[history.count++] = entry;
}

static void expect_answer(const struct entry *entry, struct point at)
{
    if (!scenery_gives(&scenery, &history.query, at, entry->answer)) {
        fail_msg("%s with %zu results at %.17g %.17g is wrong at %.17g %.17g",
                 query_kind_name(history.query.kind), entry->answer->count, entry->first.x,
                 entry->first.y, at.x, at.y);
    }
}

/* Whether it was a hit. */
static bool ask(struct point position)
{
    for (size_t i = 0; i < history.count; i++) {
        if (estimate_contains(history.entries[i].estimate, position)) {
            expect_answer(&history.entries[i], position);
            return true;
        }
    }
    struct scenery_answer answer;
    scenery_ask(&scenery, &history.query, position, &answer);
    learn(position, &answer);
    return false;
}

static size_t ask_at_random(size_t count)
{
    size_t hits = 0;
    for (size_t i = 0; i < count; i++) {
        hits += ask(scenery_position(&scenery));
    }
    return hits;
}

/* Halves the way between two positions until it finds the last with the first one's answer. */
static struct point last_with_answer(struct point inside, struct point outside, int steps)
{
    struct scenery_answer answer;
    scenery_ask(&scenery, &history.query, inside, &answer);
    for (int i = 0; i < steps; i++) {
        struct point middle = {(inside.x + outside.x) / 2, (inside.y + outside.y) / 2};
        *(scenery_gives(&scenery, &history.query, middle, &answer) ? &inside : &outside) = middle;
    }
    return inside;
}

/* Witnesses on the true border leave a margin no room to hide in. */
static void ask_on_borders(size_t count)
{
    for (size_t i = 0; i < count; i++) {
        struct point inside = scenery_position(&scenery);
        ask(last_with_answer(inside, scenery_position(&scenery), 56));
    }
}

/* Walks out of each estimate, and checks the last position that it contains. */
static size_t probe_borders(void)
{
    size_t probed = 0;
    for (size_t i = 0; i < history.count; i++) {
        const struct entry *entry = &history.entries[i];
        struct box box = estimate_bounds(entry->estimate);
        for (size_t j = 0; j < 2 * estimate_witness_count(entry->estimate); j++) {
            struct point inside = {random_between(&scenery.random, box.min_x, box.max_x),
                                   random_between(&scenery.random, box.min_y, box.max_y)};
            struct point outside = scenery_position(&scenery);
            if (!estimate_contains(entry->estimate, inside)) {
                continue;
            }
            for (int step = 0; step < 50; step++) {
                struct point middle = {(inside.x + outside.x) / 2, (inside.y + outside.y) / 2};
                *(estimate_contains(entry->estimate, middle) ? &inside : &outside) = middle;
            }
            expect_answer(entry, inside);
            probed++;
        }
    }
    return probed;
}

static void begin_world(const struct place *place, size_t seed, bool is_opaque)
{
    visit_place(&scenery, place, seed);
    scenery_scatter(&scenery, 2 + random_below(&scenery.random, 6));
    history_begin(random_query(&scenery, (enum query_kind)(seed % 3)), is_opaque);
}

static void estimates_hold_only_their_answer(void **state)
{
    for (size_t i = 0; i < ARRAY_LENGTH(PLACES); i++) {
        size_t probed = 0;
        for (size_t seed = 0; seed < rounds(9); seed++) {
            begin_world(&PLACES[i], 300 * i + seed, false);
            ask_on_borders(120);
            ask_at_random(200);
            probed += probe_borders();
        }
        assert_true(probed > 100);
    }
}

static void opaque_estimates_hold_under_other_earth_models(void **state)
{
    for (enum earth_model model = EARTH_SPHERE; model <= EARTH_BANDED; model++) {
        size_t probed = 0;
        for (size_t seed = 0; seed < rounds(24); seed++) {
            begin_world(&PLACES[4 + seed / 3 % 8], 300 * (size_t)model + seed, true);
            scenery.model = model;
            ask_on_borders(120);
            ask_at_random(200);
            probed += probe_borders();
        }
        assert_true(probed > 1000);
    }
}

static size_t check_drawing(const struct entry *entry, bool for_client)
{
    struct region *region = estimate_region(entry->estimate, for_client);
    size_t sampled = 0;
    for (size_t i = 0; region && i < 60; i++) {
        struct point at = scenery_sample(&scenery.random, region);
        if (region_contains(region, at)) {
            assert_true(estimate_contains(entry->estimate, at));
            expect_answer(entry, at);
            sampled++;
        }
    }
    if (region) {
        scenery_check_polygon(region);
    }
    region_release(region);
    return sampled;
}

static void a_drawing_lies_inside_its_estimate(void **state)
{
    size_t sampled[2] = {0};
    for (size_t seed = 0; seed < rounds(36); seed++) {
        begin_world(&PLACES[seed / 3 % ARRAY_LENGTH(PLACES)], seed, seed % 5 == 0);
        ask_on_borders(30);
        ask_at_random(120);
        for (size_t i = 0; i < 2 * history.count; i++) {
            sampled[i % 2] += check_drawing(&history.entries[i / 2], i % 2 == 1);
        }
    }
    assert_true(sampled[0] > 2000 && sampled[1] > 2000);
}

/* Of the positions that the estimates contain, the share that the chosen regions hold. */
static double share_held(struct region *(*region_of)(const struct entry *entry))
{
    size_t contained = 0;
    size_t held = 0;
    for (size_t i = 0; i < history.count; i++) {
        const struct entry *entry = &history.entries[i];
        struct box box = estimate_bounds(entry->estimate);
        struct region *region = box_size(box) > 0 ? region_of(entry) : NULL;
        for (size_t j = 0; region && j < (size_t)(box_size(box) / 20); j++) {
            struct point at = {random_between(&scenery.random, box.min_x, box.max_x),
                               random_between(&scenery.random, box.min_y, box.max_y)};
            bool is_contained = estimate_contains(entry->estimate, at);
            contained += is_contained;
            held += is_contained && region_contains(region, at);
        }
        region_release(region);
    }
    assert_true(contained > 200);
    return (double)held / (double)contained;
}

static struct region *drawing_of(const struct entry *entry)
{
    return estimate_region(entry->estimate, false);
}

static struct region *client_drawing_of(const struct entry *entry)
{
    return estimate_region(entry->estimate, true);
}

/* An empty answer's exact region ends at a frame, which an estimate may outgrow. */
static struct region *exact_region_of(const struct entry *entry)
{
    struct query query = history.query;
    query.position = entry->first;
    return entry->answer->count > 0 ? scenery_exact_region(&scenery, &query, NULL, 0) : NULL;
}

/* Seven places in a square of 300, with 90 x 70 windows, a radius of 50, or the 2 nearest. */
static size_t ask_in_small_town(enum query_kind kind, uint64_t seed, size_t queries)
{
    visit_place(&scenery, &PLACES[0], seed);
    for (size_t i = 0; i < 7; i++) {
        struct point at = scenery_position(&scenery);
        scenery_add_point(&scenery, at.x, at.y);
    }
    struct query query = query_of(kind, CRS_PLANAR);
    query.width = 90;
    query.height = 70;
    query.radius = kind == QUERY_RADIUS ? 50 : INFINITY;
    query.k = 2;
    history_begin(query, false);
    return ask_at_random(queries);
}

static void every_estimate_lies_inside_the_exact_region(void **state)
{
    for (size_t seed = 0; seed < 9; seed++) {
        enum query_kind kind = (enum query_kind)(seed % 3);
        ask_in_small_town(kind, seed, 800);
        /* The exact region stands in for circles from the safe side; the estimate needs not. */
        assert_true(share_held(exact_region_of) >= (kind == QUERY_RADIUS ? 0.999 : 1));
    }
}

static void a_drawing_holds_most_of_its_estimate(void **state)
{
    for (enum query_kind kind = QUERY_WINDOW; kind <= QUERY_NEAREST; kind++) {
        ask_in_small_town(kind, 1, 800);
        double whole = share_held(drawing_of);
        double on_grid = share_held(client_drawing_of);
        print_message("%s: %.3f, for a client %.3f\n", query_kind_name(kind), whole, on_grid);
        assert_true(whole > 0.98 && on_grid > 0.65);
    }
}

static void history_answers_half_of_a_small_towns_queries(void **state)
{
    for (enum query_kind kind = QUERY_WINDOW; kind <= QUERY_NEAREST; kind++) {
        size_t hits = ask_in_small_town(kind, 7, 2500);
        print_message("%s: %zu hits of 2500\n", query_kind_name(kind), hits);
        assert_true(hits >= 1250);
    }
}

static void an_estimate_only_grows(void **state)
{
    for (size_t seed = 0; seed < rounds(36); seed++) {
        begin_world(&PLACES[seed / 3 % ORDINARY_PLACES], seed, seed % 2 == 0);
        struct random replay = scenery.random;
        ask_at_random(300);
        scenery.random = replay;
        assert_int_equal(ask_at_random(300), 300);
    }
}

static void each_failed_allocation_gives_no_drawing_and_no_leak(void **state)
{
    for (size_t seed = 0; seed < 3; seed++) {
        ask_in_small_town((enum query_kind)seed, seed, 100);
        for (size_t i = 0; i < history.count; i++) {
            bool failed = true;
            for (long number = 1; failed; number++) {
                allocation_fail_at(number);
                struct region *region = client_drawing_of(&history.entries[i]);
                failed = allocation_failed();
                allocation_fail_at(0);
                assert_false(failed && region);
                region_release(region);
            }
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(estimates_hold_only_their_answer),
        cmocka_unit_test(opaque_estimates_hold_under_other_earth_models),
        cmocka_unit_test(a_drawing_lies_inside_its_estimate),
        cmocka_unit_test(every_estimate_lies_inside_the_exact_region),
        cmocka_unit_test(a_drawing_holds_most_of_its_estimate),
        cmocka_unit_test(history_answers_half_of_a_small_towns_queries),
        cmocka_unit_test(an_estimate_only_grows),
        cmocka_unit_test(each_failed_allocation_gives_no_drawing_and_no_leak),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
