#include "sim/placement/play.h"
#include "tests/unit/support/unit.h"

#define QUERIES 2000

static struct journey generate(double moving_share)
{
    struct journey_settings settings = {.seed = 1,
                                        .queries = QUERIES,
                                        .types = 200,
                                        .query_interval = 0.2,
                                        .movement_interval = 2,
                                        .pause_interval = 1,
                                        .min_speed = 20,
                                        .max_speed = 30,
                                        .moving_share = moving_share};
    struct journey journey;
    require(journey_generate(&journey, &settings, NULL));
    return journey;
}

static struct play_outcome play(const struct journey *journey, double megabytes,
                                enum placement placement)
{
    struct play_outcome outcome;
    struct error error;
    require(journey_play(journey, megabytes, placement, REPLACEMENT_LRU, &outcome, &error));
    assert_int_equal(outcome.audit.checked, QUERIES);
    assert_int_equal(outcome.audit.wrong, 0);
    return outcome;
}

static void a_walk_asks_for_moving_objects_in_the_share_given(void **state)
{
    for (int tenths = 0; tenths <= 10; tenths += 5) {
        struct journey journey = generate(tenths / 10.0);
        double moving = 0;
        for (size_t i = 0; i < QUERIES; i++) {
            const struct journey_query *query = &journey.queries[i];
            moving +=
                query->lifetime >= query->radius / 60 && query->lifetime <= query->radius / 30;
        }
        assert_float_equal(moving / QUERIES, tenths / 10.0, 0.03);
        journey_free(&journey);
    }
}

static bool squares_overlap(const struct journey_query *a, const struct journey_query *b)
{
    double reach = a->radius + b->radius;
    return fabs(a->motion.position.x - b->motion.position.x) <= reach &&
           fabs(a->motion.position.y - b->motion.position.y) <= reach;
}

static void an_ample_cache_hits_where_an_earlier_query_of_the_type_overlaps(void **state)
{
    struct journey journey = generate(0);
    double overlapping = 0;
    for (size_t i = 0; i < QUERIES; i++) {
        bool found = false;
        for (size_t earlier = 0; !found && earlier < i; earlier++) {
            found = journey.queries[earlier].type == journey.queries[i].type &&
                    squares_overlap(&journey.queries[earlier], &journey.queries[i]);
        }
        overlapping += found;
    }
    assert_float_equal(play(&journey, 1000, PLACEMENT_AD_HOC).hits, 100 * overlapping / QUERIES,
                       0.01);
    assert_true(play(&journey, 1000, PLACEMENT_THRESHOLD).hits < 100 * overlapping / QUERIES - 1);
    assert_true(play(&journey, 0.5, PLACEMENT_AD_HOC).hits < 100 * overlapping / QUERIES - 1);
    journey_free(&journey);
}

static void results_for_moving_objects_expire(void **state)
{
    struct journey still = generate(0);
    struct journey moving = generate(1);
    assert_true(play(&moving, 10, PLACEMENT_AD_HOC).hits <
                play(&still, 10, PLACEMENT_AD_HOC).hits / 2);
    journey_free(&still);
    journey_free(&moving);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_walk_asks_for_moving_objects_in_the_share_given),
        cmocka_unit_test(an_ample_cache_hits_where_an_earlier_query_of_the_type_overlaps),
        cmocka_unit_test(results_for_moving_objects_expire),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
