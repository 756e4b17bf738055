#include "evr/base/array.h"
#include "sim/replay/cache_status.h"
#include "sim/replay/replay.h"
#include "tests/unit/support/unit.h"

/* `expected` is where they differ, or NULL. */
static void check(const struct comparison *comparison, const char *a, const char *b,
                  const char *expected)
{
    for (int swapped = 0; swapped < 2; swapped++) {
        struct buffer where = {0};
        bool same =
            compare_bodies(comparison, text_of(swapped ? b : a), text_of(swapped ? a : b), &where);
        assert_int_equal(same, expected == NULL);
        assert_string_equal(buffer_string(&where), expected ? expected : "");
        buffer_free(&where);
    }
}

static void spacing_escapes_and_the_order_of_members_make_no_difference(void **state)
{
    (void)state;
    check(&(struct comparison){0}, "{\"a\":[1.0,\"é\"],\"b\":null,\"c\":-0}",
          " { \"c\": 0, \"\\u0062\": null, \"a\": [ 1e0, \"\\u00e9\" ] }\n", NULL);
}

static void any_difference_in_value_is_found_and_located(void **state)
{
    (void)state;
    const char *const cases[][3] = {
        {"[1,2]", "[2,1]", "/0"},
        {"{\"a\":[1]}", "{\"a\":[1,2]}", "/a"},
        {"{\"a\":1}", "{\"a\":1,\"b/c\":null}", "/b~1c"},
        {"[true]", "[false]", "/0"},
        {"[\"1\"]", "[1]", "/0"},
        {"[9007199254740993]", "[9007199254740992]", "/0"},
        {"a,b", "a, b", ""},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        check(&(struct comparison){0}, cases[i][0], cases[i][1], cases[i][2]);
    }
}

static void only_ignored_members_and_tolerated_numbers_may_differ(void **state)
{
    (void)state;
    struct comparison comparison = {(const char *const[]){"/ms", "/items/*/d"}, 2, 0.01};
    check(&comparison, "{\"ms\":1,\"items\":[{\"d\":1},{}]}", "{\"items\":[{},{\"d\":2}]}", NULL);
    check(&comparison, "{\"items\":[{\"ms\":1}]}", "{\"items\":[{\"ms\":2}]}", "/items/0/ms");
    check(&comparison, "[1,2]", "[1.005,2.02]", "/1");
}

static void a_hit_is_what_the_nearest_cache_reports(void **state)
{
    (void)state;
    const struct {
        const char *header;
        enum reported_status status;
    } cases[] = {
        {"Cache-Status: nearside; hit; detail=coverage", REPORTED_HIT},
        {"cache-status: a; fwd=miss, b;hit", REPORTED_HIT},
        {"Cache-Status: a; hit; ttl=1, nearside; fwd=miss", REPORTED_MISS},
        {"Cache-Status: hit; fwd=miss; detail=\"a\\\"; hit; b\"", REPORTED_MISS},
        {"Cache-Status: a; hit=?0", REPORTED_MISS},
        {"X-Cache-Status: HIT", REPORTED_HIT},
        {"X-Cache: HIT, MISS", REPORTED_MISS},
        {"X-Varnish: 5 3", REPORTED_HIT},
        {"Server: hit", REPORTED_NOTHING},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct header_list headers = {0};
        assert_true(header_list_add_line(&headers, text_of(cases[i].header), NULL));
        assert_int_equal(cache_status_read(&headers), cases[i].status);
        header_list_free(&headers);
    }
}

static void a_percentile_is_the_value_at_its_nearest_rank(void **state)
{
    (void)state;
    struct latencies latencies = {(double[]){1, 2, 3, 4, 5, 6, 7, 8, 9, 10}, 10, 10};
    assert_true(latencies_percentile(&latencies, 50) == 5);
    assert_true(latencies_percentile(&latencies, 90) == 9);
    assert_true(latencies_percentile(&latencies, 91) == 10);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(spacing_escapes_and_the_order_of_members_make_no_difference),
        cmocka_unit_test(any_difference_in_value_is_found_and_located),
        cmocka_unit_test(only_ignored_members_and_tolerated_numbers_may_differ),
        cmocka_unit_test(a_hit_is_what_the_nearest_cache_reports),
        cmocka_unit_test(a_percentile_is_the_value_at_its_nearest_rank),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
