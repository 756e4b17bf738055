/* Replacement, the adaptive form's feedback and the cost model, on cases worked by hand. */
#include "sim/proactive/feedback.h"
#include "sim/proactive/holdings.h"
#include "tests/unit/support/unit.h"

#define NO_PARENT 0

static void next_query(struct holdings *holdings)
{
    holdings_begin_query(holdings, CRS_PLANAR, (struct point){0, 0}, &(struct point){1, 0});
}

static void admit_at(struct holdings *holdings, uint64_t number, uint64_t parent, size_t bytes,
                     double x)
{
    struct holding *item = holdings_admit(holdings, number, holdings_find(holdings, parent));
    require(item);
    holdings_resize(holdings, item, box_at((struct point){x, 0}), bytes);
}

static void admit(struct holdings *holdings, uint64_t number, uint64_t parent, size_t bytes)
{
    admit_at(holdings, number, parent, bytes, 0);
}

/* One more query, which uses the item and its ancestors. */
static void use(struct holdings *holdings, uint64_t number)
{
    next_query(holdings);
    for (struct holding *item = holdings_find(holdings, number); item; item = item->parent) {
        holdings_use(holdings, item);
    }
}

/* Trims, compares the numbers that are left, as digits in order of arrival, and frees. */
static void assert_trims_to(struct holdings *holdings, const char *expected)
{
    require(holdings_trim(holdings));
    char left[10] = "";
    size_t bytes = 0;
    for (size_t i = 0; i < holdings->count; i++) {
        left[i] = (char)('0' + holdings->items[i]->number);
        bytes += holdings->items[i]->use.bytes;
    }
    assert_string_equal(left, expected);
    assert_int_equal(holdings->bytes, bytes);
    holdings_free(holdings);
}

static void each_policy_picks_its_own_victim(void **state)
{
    static const char *const left[] = {[REPLACEMENT_LRU] = "2345",
                                       [REPLACEMENT_MRU] = "1235",
                                       [REPLACEMENT_FAR] = "1245",
                                       [REPLACEMENT_GRD3] = "1345"};
    for (unsigned policy = 0; policy < REPLACEMENT_COUNT; policy++) {
        struct holdings holdings = holdings_of(40, policy);
        next_query(&holdings);
        for (uint64_t number = 1; number <= 4; number++) {
            admit_at(&holdings, number, NO_PARENT, 10, number == 3 ? -1 : 5);
        }
        for (const char *used = "1123344"; *used; used++) {
            use(&holdings, (uint64_t)(*used - '0'));
        }
        next_query(&holdings);
        admit(&holdings, 5, NO_PARENT, 10);
        assert_trims_to(&holdings, left[policy]);
    }
}

static void a_node_goes_only_after_its_last_child(void **state)
{
    static const char *const left[] = {"4", "14", "124"};
    for (size_t room = 0; room < 3; room++) {
        struct holdings holdings = holdings_of(10 + 10 * room, REPLACEMENT_LRU);
        next_query(&holdings);
        admit(&holdings, 1, NO_PARENT, 10);
        admit(&holdings, 2, 1, 10);
        admit(&holdings, 3, 2, 10);
        next_query(&holdings);
        admit(&holdings, 4, NO_PARENT, 10);
        assert_trims_to(&holdings, left[room]);
    }
}

static void grd3_first_drops_what_cannot_fit_with_its_descendants(void **state)
{
    struct holdings holdings = holdings_of(100, REPLACEMENT_GRD3);
    next_query(&holdings);
    admit(&holdings, 1, NO_PARENT, 60);
    admit(&holdings, 2, 1, 10);
    admit(&holdings, 3, NO_PARENT, 10);
    use(&holdings, 2);
    next_query(&holdings);
    admit(&holdings, 4, NO_PARENT, 50);
    assert_trims_to(&holdings, "34");
}

/* 2 is large and a little less likely than the small 3, so the greedy steps evict it last. */
static struct holdings with_a_large_last_victim(size_t ancestor_bytes, size_t victim_bytes)
{
    struct holdings holdings = holdings_of(100, REPLACEMENT_GRD3);
    next_query(&holdings);
    admit(&holdings, 1, NO_PARENT, ancestor_bytes);
    admit(&holdings, 2, 1, victim_bytes);
    admit(&holdings, 3, NO_PARENT, 5);
    use(&holdings, 3);
    next_query(&holdings);
    admit(&holdings, 4, NO_PARENT, 20);
    return holdings;
}

static void grd3_keeps_a_valuable_last_victim_together_with_its_ancestors(void **state)
{
    struct holdings holdings = with_a_large_last_victim(10, 70);
    assert_trims_to(&holdings, "124");
}

static void grd3_lets_the_last_victim_go_if_its_ancestors_would_not_fit(void **state)
{
    struct holdings holdings = with_a_large_last_victim(11, 70);
    assert_trims_to(&holdings, "134");
}

static void an_arrival_larger_than_the_cache_is_trimmed_too(void **state)
{
    struct holdings holdings = holdings_of(25, REPLACEMENT_GRD3);
    next_query(&holdings);
    admit(&holdings, 1, NO_PARENT, 10);
    admit(&holdings, 2, 1, 30);
    admit(&holdings, 3, 1, 10);
    assert_trims_to(&holdings, "13");
}

static unsigned depth_after(struct feedback *feedback, uint64_t false_misses)
{
    feedback_observe(feedback, (struct query_cost){.cached = 100, .saved = 100 - false_misses});
    feedback_observe(feedback, (struct query_cost){0});
    return feedback->depth;
}

static void the_depth_follows_changes_beyond_the_sensitivity(void **state)
{
    struct feedback feedback = {.sensitivity = 0.2, .period = 2};
    assert_int_equal(depth_after(&feedback, 20), 0);
    assert_int_equal(depth_after(&feedback, 25), 1);
    assert_int_equal(depth_after(&feedback, 29), 1);
    assert_int_equal(depth_after(&feedback, 40), 2);
    assert_int_equal(depth_after(&feedback, 33), 2);
    assert_int_equal(depth_after(&feedback, 20), 1);
    assert_int_equal(depth_after(&feedback, 10), 0);
    assert_int_equal(depth_after(&feedback, 1), 0);
    feedback.depth = FEEDBACK_MAX_DEPTH;
    assert_int_equal(depth_after(&feedback, 50), FEEDBACK_MAX_DEPTH);
}

static void response_time_is_the_papers_first_equation(void **state)
{
    /* At a byte a second: 600 * (10 + 600 / 2) / 1000. */
    struct query_cost cost = {.result = 1000, .saved = 400, .received = 600, .uplink = 10};
    assert_float_equal(query_cost_response_s(cost, 8), 186, 1e-9);
    /* A page cache that holds the whole result still waits for its request. */
    cost = (struct query_cost){.result = 1000, .cached = 1000, .uplink = 10};
    assert_float_equal(query_cost_response_s(cost, 8), 10, 1e-9);
    assert_true(isnan(query_cost_response_s((struct query_cost){.uplink = 10}, 8)));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_policy_picks_its_own_victim),
        cmocka_unit_test(a_node_goes_only_after_its_last_child),
        cmocka_unit_test(grd3_first_drops_what_cannot_fit_with_its_descendants),
        cmocka_unit_test(grd3_keeps_a_valuable_last_victim_together_with_its_ancestors),
        cmocka_unit_test(grd3_lets_the_last_victim_go_if_its_ancestors_would_not_fit),
        cmocka_unit_test(an_arrival_larger_than_the_cache_is_trimmed_too),
        cmocka_unit_test(the_depth_follows_changes_beyond_the_sensitivity),
        cmocka_unit_test(response_time_is_the_papers_first_equation),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
