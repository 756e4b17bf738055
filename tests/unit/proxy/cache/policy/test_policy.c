#include "evr/base/random.h"
#include "proxy/cache/policy/policy.h"
#include "tests/unit/support/unit.h"

#define MILE 1609.344

static struct policy_settings replacing(enum replacement replacement)
{
    struct policy_settings settings = policy_settings_default();
    settings.replacement = replacement;
    return settings;
}

static struct policy_settings placing(enum placement placement)
{
    struct policy_settings settings = policy_settings_default();
    settings.placement = placement;
    return settings;
}

/* Has gone east at that speed, with two queries that far apart. */
static struct policy_client eastbound(double speed, double interval)
{
    struct policy_settings settings = policy_settings_default();
    struct policy_client client = {0};
    policy_observe(&settings, &client, CRS_PLANAR, (struct point){-speed * interval, 0}, NULL, 0);
    policy_observe(&settings, &client, CRS_PLANAR, (struct point){0, 0}, NULL, interval);
    return client;
}

static bool admits(enum placement placement, struct policy_client client, double reach,
                   double lifetime_s)
{
    struct policy_settings settings = placing(placement);
    return policy_admit(&settings, &client, (struct policy_result){reach, lifetime_s});
}

static double far_score_at(const struct policy_client *client, double x, double y)
{
    struct policy_settings settings = replacing(REPLACEMENT_FAR);
    struct policy_entry entry = {.box = box_grow(box_at((struct point){x, y}), 0.001, 0.001),
                                 .client = client};
    return policy_score(&settings, &entry, 10);
}

static void names_read_back_and_unknown_ones_are_refused(void **state)
{
    enum replacement replacement;
    enum placement placement;
    for (enum replacement each = 0; each < REPLACEMENT_COUNT; each++) {
        assert_true(replacement_parse(text_of(replacement_name(each)), &replacement));
        assert_int_equal(replacement, each);
    }
    for (enum placement each = 0; each < PLACEMENT_COUNT; each++) {
        assert_true(placement_parse(text_of(placement_name(each)), &placement));
        assert_int_equal(placement, each);
    }
    assert_true(placement_parse(TEXT("always"), &placement));
    assert_int_equal(placement, PLACEMENT_AD_HOC);
    assert_false(replacement_parse(TEXT("fifo"), &replacement));
    assert_false(placement_parse(TEXT(""), &placement));
}

static void only_far_and_the_placement_schemes_follow_clients(void **state)
{
    struct policy_settings settings = replacing(REPLACEMENT_GRD3);
    assert_false(policy_follows_clients(&settings));
    settings = replacing(REPLACEMENT_FAR);
    assert_true(policy_follows_clients(&settings));
    settings = placing(PLACEMENT_TEMPORAL);
    assert_true(policy_follows_clients(&settings));
}

static void lru_and_mru_take_opposite_ends(void **state)
{
    struct policy_entry old = {.used_tick = 3};
    struct policy_entry recent = {.used_tick = 8};
    struct policy_settings lru = replacing(REPLACEMENT_LRU);
    struct policy_settings mru = replacing(REPLACEMENT_MRU);
    assert_true(policy_score(&lru, &old, 9) < policy_score(&lru, &recent, 9));
    assert_true(policy_score(&mru, &old, 9) > policy_score(&mru, &recent, 9));
}

static void grd3_weighs_hits_by_the_queries_lived_through(void **state)
{
    struct policy_settings settings = replacing(REPLACEMENT_GRD3);
    struct policy_entry veteran = {.hits = 9, .stored_tick = 1, .used_tick = 100};
    struct policy_entry young = {.hits = 1, .stored_tick = 97, .used_tick = 98};
    assert_float_equal(policy_score(&settings, &veteran, 100), 0.1, 1e-7);
    assert_float_equal(policy_score(&settings, &young, 100), 0.5, 1e-7);
}

/* The paper's algorithm: two sets, told apart by the distance from a position a moment ahead. */
static bool paper_discards_first(struct point client, struct point velocity, struct point a,
                                 struct point b)
{
    struct point future = {client.x + velocity.x * 1e-6, client.y + velocity.y * 1e-6};
    double to_a = hypot(a.x - client.x, a.y - client.y);
    double to_b = hypot(b.x - client.x, b.y - client.y);
    bool a_in_direction = hypot(a.x - future.x, a.y - future.y) <= to_a;
    bool b_in_direction = hypot(b.x - future.x, b.y - future.y) <= to_b;
    return a_in_direction != b_in_direction ? b_in_direction : to_a > to_b;
}

static void far_orders_entries_as_the_paper_does(void **state)
{
    struct policy_settings settings = replacing(REPLACEMENT_FAR);
    struct random random = {1};
    for (int round = 0; round < 10000; round++) {
        struct point points[4];
        for (size_t i = 0; i < 4; i++) {
            points[i].x = random_between(&random, -500, 500);
            points[i].y = random_between(&random, -500, 500);
        }
        struct policy_client client = {0};
        policy_observe(&settings, &client, CRS_PLANAR, points[0], &points[1], 0);
        assert_int_equal(far_score_at(&client, points[2].x, points[2].y) <
                             far_score_at(&client, points[3].x, points[3].y),
                         paper_discards_first(points[0], points[1], points[2], points[3]));
    }
}

static void far_takes_entries_without_a_client_first_and_by_age(void **state)
{
    struct policy_settings settings = replacing(REPLACEMENT_FAR);
    struct policy_client client = eastbound(1, 1);
    struct policy_entry old = {.used_tick = 1};
    struct policy_entry recent = {.used_tick = 10};
    assert_true(policy_score(&settings, &old, 10) < policy_score(&settings, &recent, 10));
    assert_true(policy_score(&settings, &recent, 10) < far_score_at(&client, -1e9, 0));
}

static void far_takes_the_farthest_from_a_client_at_rest(void **state)
{
    struct policy_client client = eastbound(0, 1);
    assert_true(far_score_at(&client, 30, 0) < far_score_at(&client, -20, 0));
    assert_true(far_score_at(&client, -20, 0) < far_score_at(&client, 0, 0));
}

static void a_heading_holds_across_the_antimeridian(void **state)
{
    struct policy_settings settings = replacing(REPLACEMENT_FAR);
    struct policy_client client = {0};
    policy_observe(&settings, &client, CRS_LONLAT, (struct point){179.999, 60}, NULL, 0);
    policy_observe(&settings, &client, CRS_LONLAT, (struct point){-179.999, 60}, NULL, 10);
    assert_float_equal(client.velocity.x, 11.1195, 1e-3);
    assert_true(far_score_at(&client, 179.99, 60) < far_score_at(&client, -179, 60));
    assert_true(far_score_at(&client, 179.9, 60) < far_score_at(&client, 179.99, 60));
}

static void interval_and_speed_are_averaged_exponentially(void **state)
{
    struct policy_settings settings = policy_settings_default();
    struct policy_client client = eastbound(2, 10);
    policy_observe(&settings, &client, CRS_PLANAR, (struct point){0, 0}, &(struct point){0, 7}, 40);
    assert_float_equal(client.expected_interval, 20, 1e-6);
    assert_float_equal(client.expected_speed, 6, 1e-6);
}

static void queries_at_one_time_or_out_of_order_leave_the_state_sound(void **state)
{
    struct policy_settings settings = policy_settings_default();
    struct policy_client client = eastbound(2, 10);
    policy_observe(&settings, &client, CRS_PLANAR, (struct point){5, 5}, NULL, 10);
    policy_observe(&settings, &client, CRS_PLANAR, (struct point){6, 6}, NULL, 9);
    policy_observe(&settings, &client, CRS_PLANAR, (struct point){6, 6},
                   &(struct point){1.7e308, 1.7e308}, 10);
    assert_true(client.velocity.x == 2 && client.expected_interval == 10 && client.time == 10);
}

static void a_client_starts_afresh_in_another_coordinate_system(void **state)
{
    struct policy_settings settings = policy_settings_default();
    struct policy_client client = eastbound(2, 10);
    policy_observe(&settings, &client, CRS_LONLAT, (struct point){13, 52}, NULL, 20);
    assert_true(client.observations == 1 && client.velocity.x == 0);
}

static void the_two_tests_apply_as_each_scheme_says(void **state)
{
    /* The next query is expected 100 away, in 50 s. */
    struct policy_client client = eastbound(2, 50);
    assert_true(admits(PLACEMENT_AD_HOC, client, 0, 0));
    assert_true(admits(PLACEMENT_SPATIAL, client, 1001, 0));
    assert_false(admits(PLACEMENT_SPATIAL, client, 999, INFINITY));
    assert_true(admits(PLACEMENT_TEMPORAL, client, 0, 51));
    assert_false(admits(PLACEMENT_TEMPORAL, client, 1e9, 49));
    assert_true(admits(PLACEMENT_THRESHOLD, client, 1001, 51));
    assert_false(admits(PLACEMENT_THRESHOLD, client, 999, 51));
    assert_false(admits(PLACEMENT_THRESHOLD, client, 1001, 49));
}

static void a_client_at_rest_or_unknown_passes_the_spatial_test(void **state)
{
    for (enum placement placement = 0; placement < PLACEMENT_COUNT; placement++) {
        struct policy_settings settings = placing(placement);
        assert_true(admits(placement, eastbound(0, 50), 1, INFINITY));
        assert_true(admits(placement, (struct policy_client){0}, 0, 0));
        assert_true(policy_admit(&settings, NULL, (struct policy_result){0, 0}));
    }
}

static void at_a_steady_speed_sqi_asks_for_a_reach_of_alpha_lengths(void **state)
{
    for (int speed = 1; speed < 100; speed *= 3) {
        assert_true(admits(PLACEMENT_SQI, eastbound(speed, 60), 10.1 * MILE, INFINITY));
        assert_false(admits(PLACEMENT_SQI, eastbound(speed, 60), 9.9 * MILE, INFINITY));
    }
}

static void bound_steers_the_share_discarded_into_its_band(void **state)
{
    struct policy_settings settings = placing(PLACEMENT_BOUND);
    settings.overlap_threshold = 1;
    settings.bound_step = 1;
    /* Reaches of 0.5 to 99.5 distances, evenly: the weight is then the percentage discarded. */
    for (int start = 0; start <= 90; start += 90) {
        struct policy_client client = eastbound(1, 1);
        client.weight_change = start;
        int discarded = 0;
        for (int i = 0; i < 100 * 100; i++) {
            discarded = i % 100 == 0 ? 0 : discarded;
            discarded +=
                !policy_admit(&settings, &client, (struct policy_result){i % 100 + 0.5, INFINITY});
        }
        assert_int_equal(discarded, start == 0 ? 50 : 60);
    }
}

static void reach_is_half_the_shorter_side_in_lengths(void **state)
{
    assert_true(policy_reach(CRS_PLANAR, (struct box){0, 0, 10, 4}) == 2);
    assert_true(policy_reach(CRS_PLANAR, BOX_EMPTY) == 0);
    assert_float_equal(policy_reach(CRS_LONLAT, (struct box){0, 59.99, 0.02, 60.01}), 555.975,
                       0.01);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(names_read_back_and_unknown_ones_are_refused),
        cmocka_unit_test(only_far_and_the_placement_schemes_follow_clients),
        cmocka_unit_test(lru_and_mru_take_opposite_ends),
        cmocka_unit_test(grd3_weighs_hits_by_the_queries_lived_through),
        cmocka_unit_test(far_orders_entries_as_the_paper_does),
        cmocka_unit_test(far_takes_entries_without_a_client_first_and_by_age),
        cmocka_unit_test(far_takes_the_farthest_from_a_client_at_rest),
        cmocka_unit_test(a_heading_holds_across_the_antimeridian),
        cmocka_unit_test(interval_and_speed_are_averaged_exponentially),
        cmocka_unit_test(queries_at_one_time_or_out_of_order_leave_the_state_sound),
        cmocka_unit_test(a_client_starts_afresh_in_another_coordinate_system),
        cmocka_unit_test(the_two_tests_apply_as_each_scheme_says),
        cmocka_unit_test(a_client_at_rest_or_unknown_passes_the_spatial_test),
        cmocka_unit_test(at_a_steady_speed_sqi_asks_for_a_reach_of_alpha_lengths),
        cmocka_unit_test(bound_steers_the_share_discarded_into_its_band),
        cmocka_unit_test(reach_is_half_the_shorter_side_in_lengths),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
