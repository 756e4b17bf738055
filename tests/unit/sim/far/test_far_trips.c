#include "sim/far/trip.h"
#include "tests/unit/support/unit.h"

static struct relation relation;

static struct trip trip_of(enum mobility model, size_t max_queries)
{
    return (struct trip){.side = 120,
                         .model = model,
                         .max_queries = max_queries,
                         .cache_bytes = (size_t)128 * 1024,
                         .path = ACCESS_INDEX};
}

static struct trip_outcome run(struct trip trip)
{
    struct trip_outcome outcome;
    struct error error;
    require(trip_run(&trip, &relation, &outcome, &error));
    assert_int_equal(outcome.audit.wrong, 0);
    return outcome;
}

/*
 * The window holds columns 11 to 30: tuples 1,200 to 3,599, on 25 of the 142 data pages and on 6
 * index pages. A page takes 12.1 ms to read, and a message 0.8 ms and 8.12 microseconds a byte.
 */
static void a_first_query_costs_what_table_3_says(void **state)
{
    struct trip trip = trip_of(MOBILITY_ONE_WAY, 1);
    double messages = 2 * 0.8 + (16 + 16000) * 0.00812;
    double selecting = (25 * 102 * 8 + 400 * 10 + 400 * 18) / 50e3;
    struct trip_outcome semantic = run(trip);
    assert_float_equal(semantic.response_ms[ACCESS_INDEX], 31 * 12.1 + messages + selecting, 1e-3);
    assert_float_equal(semantic.response_ms[ACCESS_RESIDENT_INDEX],
                       25 * 12.1 + messages + selecting, 1e-3);
    assert_in_range(semantic.response_ms[ACCESS_SCAN], 142 * 12.1 + messages,
                    142 * 12.1 + messages + 3);
    trip.paging = true;
    assert_float_equal(run(trip).response_ms[ACCESS_INDEX],
                       31 * (12.1 + 2 * 0.8 + 4100 * 0.00812) + (25 * 102 * 8 + 4000) / 50e3, 1e-3);
}

static void a_round_trip_that_fits_in_the_cache_comes_back_for_nothing(void **state)
{
    struct trip_outcome there = run(trip_of(MOBILITY_ONE_WAY, 500));
    struct trip_outcome back = run(trip_of(MOBILITY_ROUND, 500));
    assert_int_equal(there.audit.checked, 5);
    assert_int_equal(back.audit.checked, 9);
    assert_float_equal(9 * back.response_ms[ACCESS_INDEX], 5 * there.response_ms[ACCESS_INDEX], 1);
}

/* Twelve windows and room for eight: at best, 4 in 11 miss. */
static void in_a_square_lru_always_misses_and_mru_nears_the_best_possible(void **state)
{
    struct trip trip = trip_of(MOBILITY_SQUARE, 144);
    trip.scope = (struct point){100, 60};
    double miss = run(trip_of(MOBILITY_ONE_WAY, 500)).response_ms[ACCESS_SCAN];
    assert_float_equal(run(trip).response_ms[ACCESS_SCAN] / miss, 1, 0.001);
    trip.replacement = REPLACEMENT_MRU;
    assert_float_equal(run(trip).response_ms[ACCESS_SCAN] / miss, (12 + 132 * 4 / 11.0) / 144,
                       0.01);
    trip.replacement = REPLACEMENT_FAR;
    assert_true(run(trip).response_ms[ACCESS_SCAN] / miss < 0.7);
}

static int make_relation(void **unused)
{
    return !relation_init(&relation, 120, NULL);
}

static int free_relation(void **unused)
{
    relation_free(&relation);
    return 0;
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_first_query_costs_what_table_3_says),
        cmocka_unit_test(a_round_trip_that_fits_in_the_cache_comes_back_for_nothing),
        cmocka_unit_test(in_a_square_lru_always_misses_and_mru_nears_the_best_possible),
    };
    return cmocka_run_group_tests(tests, make_relation, free_relation);
}
