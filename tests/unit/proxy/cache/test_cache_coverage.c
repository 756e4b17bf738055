/* What coverage reuses, and what it asks the backend for. */
#include "tests/unit/support/rig.h"
#include "tests/unit/support/unit.h"

#include <stdio.h>

#define TOWN                                                                                       \
    "1 1 1 {\"kind\":\"bar\",\"price\":5,\"name\":\"A\"};"                                         \
    "2 2 1 {\"kind\":\"cafe\",\"price\":15,\"name\":\"B\"};"                                       \
    "3 3 3 {\"kind\":\"bar\",\"price\":25,\"name\":\"C\"};"                                        \
    "4 14 1 {\"kind\":\"shop\",\"name\":\"D\"}"
#define HERE "window?x=2&y=2&w=10&h=10"

static void open_town(struct rig *rig, bool fetch_ahead)
{
    rig_defaults(rig, STRATEGY_COVERAGE, CRS_PLANAR);
    rig->space_settings.fetch_ahead = fetch_ahead;
    rig->space_settings.stale_if_error_s = 60;
    rig_open_points(rig, TOWN);
}

static void expect(struct rig *rig, const char *target, enum lookup_outcome outcome,
                   const char *ids)
{
    struct rig_reply reply = rig_ask(rig, target);
    assert_string_equal(reply.error.message, "");
    assert_string_equal(reply.ids, ids);
    assert_int_equal(reply.result.outcome, outcome);
}

static void one_fetch_serves_every_kind_of_query(void **state)
{
    struct rig rig;
    open_town(&rig, false);
    expect(&rig, HERE, OUTCOME_MISS, "1,2,3");
    expect(&rig, "radius?x=1&y=1&r=1", OUTCOME_HIT, "1,2");
    expect(&rig, "nearest?x=3&y=2.5&k=2", OUTCOME_HIT, "3,2");
    expect(&rig, "items?bbox=2,0,4,4", OUTCOME_HIT, "2,3");
    assert_non_null(strstr(rig_ask(&rig, "pairs?x=2&y=2&w=8&h=8&d=1").body, "\"pairs\":[[1,2]]"));
    assert_int_equal(rig.requests, 1);
    rig_close(&rig);
}

static void only_the_remainder_is_fetched(void **state)
{
    struct rig rig;
    open_town(&rig, false);
    expect(&rig, HERE, OUTCOME_MISS, "1,2,3");
    expect(&rig, "window?x=8&y=2&w=14&h=10", OUTCOME_PARTIAL, "1,2,3,4");
    assert_int_equal(rig.features_sent, 4);
    rig_close(&rig);
}

static void nearest_looks_past_the_edge_of_what_is_known(void **state)
{
    struct rig rig;
    rig_defaults(&rig, STRATEGY_COVERAGE, CRS_PLANAR);
    rig.space_settings.fetch_ahead = false;
    rig_open_points(&rig, "1 0.5 0.5; 2 1.001 0.5");
    expect(&rig, "items?bbox=0,0,1,1", OUTCOME_MISS, "1");
    expect(&rig, "nearest?x=0.999&y=0.5", OUTCOME_PARTIAL, "2");
    rig_close(&rig);
}

static void nearest_ends_in_few_rounds_on_an_empty_or_distant_collection(void **state)
{
    for (int i = 0; i < 4; i++) {
        struct rig rig;
        rig_defaults(&rig, STRATEGY_COVERAGE, i % 2 ? CRS_PLANAR : CRS_LONLAT);
        rig_open_points(&rig, i < 2 ? "" : "1 -170 -60");
        rig_ask(&rig, "window?x=13&y=52&w=0.01&h=0.01");
        expect(&rig, "nearest?x=13&y=52&k=3", OUTCOME_PARTIAL, i < 2 ? "" : "1");
        assert_in_range(rig.requests, 2, 9);
        expect(&rig, "nearest?x=-100&y=5&k=3", OUTCOME_HIT, i < 2 ? "" : "1");
        rig_close(&rig);
    }
}

static void a_segment_serves_filters_that_imply_its_own(void **state)
{
    struct rig rig;
    open_town(&rig, false);
    expect(&rig, HERE "&filter=price<20", OUTCOME_MISS, "1,2");
    expect(&rig, HERE "&filter=price<=10 AND kind='bar'", OUTCOME_HIT, "1");
    expect(&rig, HERE "&filter=price<=20", OUTCOME_MISS, "1,2");
    rig_close(&rig);
}

static void overlapping_filters_together_serve_one_query_without_repeats(void **state)
{
    struct rig rig;
    open_town(&rig, false);
    expect(&rig, HERE "&filter=price<20", OUTCOME_MISS, "1,2");
    expect(&rig, HERE "&filter=price>10", OUTCOME_MISS, "2,3");
    expect(&rig, HERE "&filter=price BETWEEN 0 AND 99", OUTCOME_HIT, "1,2,3");
    /* A feature without a price passes neither. */
    assert_int_not_equal(rig_ask(&rig, HERE).result.outcome, OUTCOME_HIT);
    assert_int_equal(cache_stats(rig.cache).features, 3);
    rig_close(&rig);
}

static bool note_selection(void *context, const struct fetch_request *request,
                           struct fetch_reply *reply, struct error *error)
{
    assert_string_equal(request->query->properties, "price");
    return rig_fetch(context, request, reply, error);
}

static void an_amending_query_fetches_only_the_missing_properties(void **state)
{
    struct rig rig;
    open_town(&rig, false);
    expect(&rig, HERE "&properties=name", OUTCOME_MISS, "1,2,3");
    struct query query = rig_query(&rig, HERE "&properties=name,price");
    struct lookup lookup;
    lookup_begin(&lookup, rig.space, &query, &rig.options);
    assert_true(lookup_run(&lookup, note_selection, &rig, 0, NULL));
    assert_non_null(strstr(rig_reply_of(&lookup).body, "{\"name\":\"B\",\"price\":15}"));
    lookup_end(&lookup);
    query_free(&query);
    expect(&rig, HERE "&properties=name&filter=price>10", OUTCOME_HIT, "2,3");
    assert_int_equal(rig.requests, 2);
    assert_int_equal(cache_stats(rig.cache).features, 3);
    rig_close(&rig);
}

static void small_neighbours_coalesce(void **state)
{
    struct rig rig;
    open_town(&rig, true);
    rig.options.seeding = true;
    expect(&rig, "items?bbox=0,0,2,4", OUTCOME_MISS, "");
    expect(&rig, "items?bbox=0,0,20,4", OUTCOME_PARTIAL, "");
    assert_int_equal(cache_stats(rig.cache).segments, 1);
    rig.options.seeding = false;
    expect(&rig, "items?bbox=0,0,20,4", OUTCOME_HIT, "1,2,3,4");
    rig_close(&rig);
}

static void an_invalidation_takes_out_only_its_own_box(void **state)
{
    struct rig rig;
    open_town(&rig, false);
    expect(&rig, HERE, OUTCOME_MISS, "1,2,3");
    rig_update(&rig, &(struct update){.area = {{{2.5, 2.5, 3.5, 3.5}}, 1}});
    expect(&rig, "radius?x=1&y=1&r=1", OUTCOME_HIT, "1,2");
    expect(&rig, HERE, OUTCOME_PARTIAL, "1,2,3");
    assert_int_equal(rig.features_sent, 4);
    rig_close(&rig);
}

static struct update moving_first_to(const char *id, int x)
{
    char json[200];
    snprintf(json, sizeof json,
             "{\"id\":%s,\"geometry\":{\"type\":\"Point\",\"coordinates\":[%d,1]},"
             "\"properties\":{\"kind\":\"bar\"}}",
             id, x);
    return (struct update){.kind = UPDATE_PUT, .id = strdup(id), .feature = rig_feature(json)};
}

static void a_move_is_patched_in_without_a_fetch(void **state)
{
    struct rig rig;
    open_town(&rig, false);
    expect(&rig, HERE, OUTCOME_MISS, "1,2,3");
    struct update update = moving_first_to("1", 5);
    rig_update(&rig, &update);
    expect(&rig, "radius?x=5&y=1&r=1", OUTCOME_HIT, "1");
    expect(&rig, "radius?x=1&y=1&r=1", OUTCOME_HIT, "2");
    rig_close(&rig);
}

static void an_update_that_spells_the_id_otherwise_leaves_no_ghost(void **state)
{
    struct rig rig;
    open_town(&rig, false);
    expect(&rig, HERE, OUTCOME_MISS, "1,2,3");
    struct update real = moving_first_to("1", 5);
    size_t changed;
    assert_true(store_apply(rig.store, &real, &changed, NULL));
    struct update told = moving_first_to("\"1\"", 5);
    told.area = real.area;
    space_apply(rig.space, &told, 0);
    expect(&rig, "radius?x=1&y=1&r=1", OUTCOME_PARTIAL, "2");
    expect(&rig, "radius?x=5&y=1&r=1", OUTCOME_PARTIAL, "1");
    update_free(&real);
    update_free(&told);
    rig_close(&rig);
}

static void partitions_share_nothing_and_are_never_patched(void **state)
{
    struct rig rig;
    open_town(&rig, false);
    rig.options.partition = TEXT("token A");
    expect(&rig, HERE, OUTCOME_MISS, "1,2,3");
    rig.options.partition = TEXT("token B");
    expect(&rig, HERE, OUTCOME_MISS, "1,2,3");
    struct update update = moving_first_to("9", 5);
    rig_update(&rig, &update);
    expect(&rig, HERE, OUTCOME_PARTIAL, "1,2,3,9");
    rig.options.partition = TEXT("");
    expect(&rig, HERE, OUTCOME_MISS, "1,2,3,9");
    rig_close(&rig);
}

static void where_callers_see_different_features_nobody_gets_a_patch(void **state)
{
    for (enum strategy strategy = STRATEGY_COVERAGE; strategy <= STRATEGY_HISTORY; strategy++) {
        struct rig rig;
        rig_defaults(&rig, strategy, CRS_PLANAR);
        rig.space_settings.restricted = true;
        rig_open_points(&rig, TOWN);
        expect(&rig, HERE, OUTCOME_MISS, "1,2,3");
        struct update secret = moving_first_to("1", 1); /* the backend does not show this */
        secret.area = (struct area){{{1, 1, 1, 1}}, 1};
        space_apply(rig.space, &secret, 0);
        assert_non_null(strstr(rig_ask(&rig, HERE).body, "\"name\":\"A\""));
        update_free(&secret);
        rig_close(&rig);
    }
}

static void an_answer_expires_no_later_than_the_ground_round_its_region(void **state)
{
    struct rig rig;
    open_town(&rig, false);
    expect(&rig, "items?bbox=4,-20,30,20", OUTCOME_MISS, "4");
    rig.now = 200;
    struct query query = rig_query(&rig, "window?x=1&y=1&w=5&h=5");
    struct lookup lookup;
    struct validity validity;
    rig_ask(&rig, "items?bbox=-20,-20,4,20");
    lookup_begin(&lookup, rig.space, &query, &rig.options);
    assert_true(lookup_run(&lookup, rig_fetch, &rig, rig.now, NULL) &&
                lookup.result.expires == 500);
    assert_true(lookup_validity(&lookup, rig.now, &validity));
    assert_true(validity.expires == 300 && lookup.result.expires == 300);
    region_release(validity.region);
    lookup_end(&lookup);
    rig_close(&rig);
}

static void the_backends_lifetime_counts_from_when_it_made_the_reply(void **state)
{
    struct rig rig;
    open_town(&rig, false);
    rig.freshness = (struct freshness){.has_lifetime = true, .lifetime_s = 100, .age_s = 30};
    assert_true(rig_ask(&rig, HERE).result.expires == 70);
    rig.now = 69;
    expect(&rig, HERE, OUTCOME_HIT, "1,2,3");
    rig.now = 70;
    rig.freshness = (struct freshness){.has_lifetime = true, .lifetime_s = 9000};
    expect(&rig, HERE, OUTCOME_EXPIRED, "1,2,3");
    assert_true(rig_ask(&rig, HERE).result.expires == 370);
    rig_close(&rig);
}

static void stale_data_answers_only_on_request_and_within_its_grace(void **state)
{
    for (int forbidden = 0; forbidden < 2; forbidden++) {
        struct rig rig;
        open_town(&rig, false);
        rig.freshness.never_stale = forbidden;
        expect(&rig, HERE, OUTCOME_MISS, "1,2,3");
        rig.now = 330;
        rig.options.cached_only = true;
        assert_int_equal(rig_ask(&rig, HERE).error.kind, ERROR_NOT_FOUND);
        rig.options.staleness = STALE_IF_ERROR;
        struct rig_reply reply = rig_ask(&rig, HERE);
        assert_int_equal(reply.result.stale, !forbidden);
        assert_string_equal(reply.ids, forbidden ? "" : "1,2,3");
        rig.now = 360;
        assert_int_equal(rig_ask(&rig, HERE).error.kind, ERROR_NOT_FOUND);
        cache_sweep(rig.cache, rig.now);
        assert_int_equal(cache_stats(rig.cache).expirations, 1);
        rig_close(&rig);
    }
}

static void private_and_bypassed_replies_are_not_kept(void **state)
{
    struct rig rig;
    open_town(&rig, true);
    rig.freshness.is_private = true;
    assert_false(rig_ask(&rig, HERE).result.shareable);
    rig.freshness = (struct freshness){.no_store = true};
    expect(&rig, HERE, OUTCOME_MISS, "1,2,3");
    rig.freshness = (struct freshness){0};
    rig.options.bypass = true;
    expect(&rig, HERE, OUTCOME_BYPASS, "1,2,3");
    assert_int_equal(cache_stats(rig.cache).segments, 0);
    rig_close(&rig);
}

static void open_crowd(struct rig *rig, int count, double step)
{
    struct buffer points = {0};
    for (int i = 0; i < count; i++) {
        buffer_printf(&points, "%d %.6f %.6f;", i, 13 + i % 25 * step, 52 + floor(i / 25.0) * step);
    }
    rig_open_points(rig, buffer_string(&points));
    buffer_free(&points);
}

static void a_capped_backend_is_split_down_to_a_town_and_paged_only_on_one_spot(void **state)
{
    for (int spread = 0; spread < 2; spread++) {
        struct rig rig;
        rig_defaults(&rig, STRATEGY_COVERAGE, CRS_LONLAT);
        rig.options.backend = (struct backend_traits){.max_features = rig.cap = 50};
        open_crowd(&rig, 500, spread * 0.01);
        assert_int_equal(rig_ask(&rig, "items?bbox=-180,-90,180,90").result.answer.count, 500);
        assert_in_range(rig.requests, 2, spread ? 80 : 20);
        rig_close(&rig);
    }
}

static void limits_refuse_by_name_unless_the_backend_can_answer(void **state)
{
    struct rig rig;
    rig_defaults(&rig, STRATEGY_COVERAGE, CRS_LONLAT);
    rig.options.backend = (struct backend_traits){.max_features = rig.cap = 10};
    rig.space_settings.max_fetches = 5;
    rig.space_settings.max_answer = 100;
    open_crowd(&rig, 500, 0.01);
    struct rig_reply reply = rig_ask(&rig, "radius?x=13&y=52&r=90000&limit=2");
    assert_int_equal(reply.error.kind, ERROR_TOO_LARGE);
    assert_non_null(strstr(reply.error.message, "limit of 5 requests"));
    rig.options.backend.answers_queries = true;
    assert_string_equal(rig_ask(&rig, "radius?x=13&y=52&r=90000&limit=2").ids, "0,1");
    assert_non_null(
        strstr(rig_ask(&rig, "radius?x=13&y=52&r=90000").error.message, "limit of 100"));
    rig_close(&rig);
}

static void an_answer_larger_than_the_cache_is_whole_and_evicts_nothing(void **state)
{
    struct rig rig;
    rig_defaults(&rig, STRATEGY_COVERAGE, CRS_LONLAT);
    rig.cache_settings.max_bytes = 20000;
    open_crowd(&rig, 500, 0.01);
    expect(&rig, "radius?x=3&y=3&r=10", OUTCOME_MISS, "");
    assert_int_equal(rig_ask(&rig, "radius?x=13&y=52&r=90000").result.answer.count, 500);
    expect(&rig, "radius?x=3&y=3&r=10", OUTCOME_HIT, "");
    rig_close(&rig);
}

static void fetches_shrink_until_all_clients_fit_the_cache(void **state)
{
    struct rig rig;
    rig_defaults(&rig, STRATEGY_COVERAGE, CRS_LONLAT);
    rig.cache_settings.max_bytes = 200000;
    open_crowd(&rig, 5000, 0.01);
    size_t settled = 0;
    for (int i = 0; i < 40 * 40; i++) {
        char target[100];
        snprintf(target, sizeof target, "radius?x=13.12&y=%.2f&r=10", 52.02 + i % 40 * 0.05);
        assert_int_equal(rig_ask(&rig, target).result.answer.count, 1);
        settled = i < 40 * 30 ? rig.requests : settled;
    }
    assert_true(cache_stats(rig.cache).evictions > 0);
    assert_in_range(rig.requests - settled, 0, 40);
    rig_close(&rig);
}

static void a_wide_query_over_many_scattered_segments_is_whole(void **state)
{
    struct rig rig;
    rig_defaults(&rig, STRATEGY_COVERAGE, CRS_LONLAT);
    rig.space_settings.fetch_ahead = false;
    open_crowd(&rig, 1000, 0.01);
    for (int i = 0; i < 1000; i++) {
        char target[100];
        snprintf(target, sizeof target, "radius?x=%.2f&y=%.2f&r=%d", 13 + i % 25 * 0.01,
                 52 + floor(i / 25.0) * 0.01, 10 + i % 97);
        rig_ask(&rig, target);
    }
    assert_int_equal(rig_ask(&rig, "items?bbox=12,51,14,53").result.answer.count, 1000);
    assert_int_equal(rig.requests, 1001);
    rig_close(&rig);
}

static void a_smaller_budget_evicts_the_least_recently_used(void **state)
{
    struct rig rig;
    open_town(&rig, false);
    expect(&rig, HERE, OUTCOME_MISS, "1,2,3");
    expect(&rig, "radius?x=14&y=1&r=1", OUTCOME_MISS, "4");
    expect(&rig, HERE, OUTCOME_HIT, "1,2,3");
    struct cache_settings smaller = rig.cache_settings;
    smaller.max_bytes = cache_stats(rig.cache).bytes - 1;
    cache_configure(rig.cache, &smaller, 0);
    assert_int_equal(cache_stats(rig.cache).evictions, 1);
    expect(&rig, HERE, OUTCOME_HIT, "1,2,3");
    rig_close(&rig);
}

static void a_long_scan_is_announced_once(void **state)
{
    struct rig rig;
    open_town(&rig, false);
    expect(&rig, HERE, OUTCOME_MISS, "1,2,3");
    rig.options.max_scan = 2;
    struct query query = rig_query(&rig, "nearest?x=1&y=1");
    struct lookup lookup;
    lookup_begin(&lookup, rig.space, &query, &rig.options);
    assert_int_equal(lookup_advance(&lookup, 0, NULL), LOOKUP_HEAVY);
    assert_int_equal(lookup_advance(&lookup, 0, NULL), LOOKUP_ANSWERED);
    assert_string_equal(rig_reply_of(&lookup).ids, "1");
    lookup_end(&lookup);
    rig_close(&rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_fetch_serves_every_kind_of_query),
        cmocka_unit_test(only_the_remainder_is_fetched),
        cmocka_unit_test(nearest_looks_past_the_edge_of_what_is_known),
        cmocka_unit_test(nearest_ends_in_few_rounds_on_an_empty_or_distant_collection),
        cmocka_unit_test(a_segment_serves_filters_that_imply_its_own),
        cmocka_unit_test(overlapping_filters_together_serve_one_query_without_repeats),
        cmocka_unit_test(an_amending_query_fetches_only_the_missing_properties),
        cmocka_unit_test(small_neighbours_coalesce),
        cmocka_unit_test(an_invalidation_takes_out_only_its_own_box),
        cmocka_unit_test(a_move_is_patched_in_without_a_fetch),
        cmocka_unit_test(an_update_that_spells_the_id_otherwise_leaves_no_ghost),
        cmocka_unit_test(partitions_share_nothing_and_are_never_patched),
        cmocka_unit_test(where_callers_see_different_features_nobody_gets_a_patch),
        cmocka_unit_test(an_answer_expires_no_later_than_the_ground_round_its_region),
        cmocka_unit_test(the_backends_lifetime_counts_from_when_it_made_the_reply),
        cmocka_unit_test(stale_data_answers_only_on_request_and_within_its_grace),
        cmocka_unit_test(private_and_bypassed_replies_are_not_kept),
        cmocka_unit_test(a_capped_backend_is_split_down_to_a_town_and_paged_only_on_one_spot),
        cmocka_unit_test(limits_refuse_by_name_unless_the_backend_can_answer),
        cmocka_unit_test(an_answer_larger_than_the_cache_is_whole_and_evicts_nothing),
        cmocka_unit_test(fetches_shrink_until_all_clients_fit_the_cache),
        cmocka_unit_test(a_wide_query_over_many_scattered_segments_is_whole),
        cmocka_unit_test(a_smaller_budget_evicts_the_least_recently_used),
        cmocka_unit_test(a_long_scan_is_announced_once),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
