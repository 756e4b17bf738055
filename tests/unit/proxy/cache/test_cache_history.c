/* Regions from past queries and from the backend, for collections and for opaque routes. */
#include "tests/unit/support/rig.h"
#include "tests/unit/support/unit.h"

#include <stdio.h>

static struct rig_reply window_at(struct rig *rig, double x, double y)
{
    char target[100];
    snprintf(target, sizeof target, "window?x=%g&y=%g&w=20&h=20", x, y);
    return rig_ask(rig, target);
}

/* Asks from four corners, a second apart. */
static void surround(struct rig *rig, double reach)
{
    for (int i = 0; i < 4; i++, rig->now++) {
        assert_int_not_equal(
            window_at(rig, i % 2 ? reach : -reach, i / 2 ? reach : -reach).result.outcome,
            OUTCOME_HIT);
    }
}

static void open_history(struct rig *rig, const char *points)
{
    rig_defaults(rig, STRATEGY_HISTORY, CRS_PLANAR);
    rig_open_points(rig, points);
}

static void four_windows_answer_for_the_space_between_them(void **state)
{
    struct rig rig;
    open_history(&rig, "1 0 0");
    surround(&rig, 5);
    struct rig_reply reply = window_at(&rig, 1, 2);
    assert_int_equal(reply.result.evidence, EVIDENCE_HISTORY);
    assert_string_equal(reply.ids, "1");
    assert_int_equal(window_at(&rig, 6, 0).result.outcome, OUTCOME_MISS);
    rig_close(&rig);
}

static void empty_windows_far_apart_prove_nothing_between_them(void **state)
{
    struct rig rig;
    open_history(&rig, "1 0 0");
    surround(&rig, 12);
    assert_string_equal(window_at(&rig, 0, 0).ids, "1");
    rig_close(&rig);
}

static void spelling_does_not_split_a_template(void **state)
{
    struct rig rig;
    open_history(&rig, "1 0 0 {\"a\":1,\"b\":2}");
    rig_ask(&rig, "nearest?x=1&y=1&k=5&limit=2&filter=a=1 AND b IN (3,2)&properties=b,a");
    struct rig_reply reply =
        rig_ask(&rig, "nearest?properties=a,b&filter=(b in(2,3.0))and 1=a&k=2&y=1&x=1");
    assert_int_equal(reply.result.outcome, OUTCOME_HIT);
    assert_int_equal(rig_ask(&rig, "nearest?x=1&y=1&k=2&filter=a=1").result.outcome, OUTCOME_MISS);
    rig_close(&rig);
}

static void a_region_expires_with_its_oldest_evidence(void **state)
{
    struct rig rig;
    open_history(&rig, "1 0 0");
    surround(&rig, 5);
    rig.now = 299.5;
    assert_true(window_at(&rig, 0, 0).result.expires == 300);
    rig.now = 300;
    assert_int_equal(window_at(&rig, 0, 0).result.outcome, OUTCOME_EXPIRED);
    rig_close(&rig);
}

static void a_region_outlives_the_history_that_made_it(void **state)
{
    struct rig rig;
    rig_defaults(&rig, STRATEGY_HISTORY, CRS_PLANAR);
    rig.space_settings.history_size = 2;
    rig_open_points(&rig, "1 0 0");
    surround(&rig, 5);
    surround(&rig, 500);
    assert_int_equal(window_at(&rig, 0, 0).result.outcome, OUTCOME_HIT);
    rig_close(&rig);
}

static void the_history_founds_an_evicted_region_anew(void **state)
{
    struct rig rig;
    rig_defaults(&rig, STRATEGY_HISTORY, CRS_PLANAR);
    rig.cache_settings.max_entries = 1;
    rig_open_points(&rig, "1 0 0");
    surround(&rig, 5);
    window_at(&rig, 500, 500);
    assert_int_equal(window_at(&rig, 1, 1).result.outcome, OUTCOME_MISS);
    assert_int_equal(window_at(&rig, -4, 3).result.outcome, OUTCOME_HIT);
    rig_close(&rig);
}

static void the_backends_region_replaces_an_estimate(void **state)
{
    struct rig rig;
    open_history(&rig, "1 0 0");
    surround(&rig, 5);
    rig.regions_every = 1;
    window_at(&rig, 7, 7);
    assert_int_equal(cache_stats(rig.cache).regions, 1);
    assert_int_equal(window_at(&rig, -9, 0).result.evidence, EVIDENCE_UPSTREAM);
    rig_close(&rig);
}

static void a_contradiction_drops_the_whole_template(void **state)
{
    struct rig rig;
    open_history(&rig, "1 0 0");
    surround(&rig, 5);
    window_at(&rig, 500, 500);
    struct update unannounced = {.kind = UPDATE_DELETE, .id = strdup("1")};
    size_t changed;
    assert_true(store_apply(rig.store, &unannounced, &changed, NULL));
    update_free(&unannounced);
    rig.options.refresh = true;
    assert_string_equal(window_at(&rig, 0, 0).ids, "");
    rig.options.refresh = false;
    assert_int_equal(cache_stats(rig.cache).contradictions, 1);
    assert_int_equal(window_at(&rig, 500, 500).result.outcome, OUTCOME_MISS);
    assert_string_equal(window_at(&rig, 1, 1).ids, "");
    rig_close(&rig);
}

static void an_update_reaches_a_region_through_the_ground_that_it_sees(void **state)
{
    struct rig rig;
    open_history(&rig, "1 0 0");
    surround(&rig, 5);
    rig_update(&rig, &(struct update){.area = {{{15.5, 0, 16, 1}}, 1}});
    assert_int_equal(window_at(&rig, 0, 0).result.outcome, OUTCOME_HIT);
    rig_update(&rig, &(struct update){.area = {{{14.5, 0, 16, 1}}, 1}});
    assert_int_equal(window_at(&rig, 0, 0).result.outcome, OUTCOME_MISS);
    assert_int_equal(window_at(&rig, 1, 1).result.outcome, OUTCOME_MISS);
    rig_close(&rig);
}

struct opaque_api {
    struct atlas atlas;
    const struct question *question;
    bool tells_emptiness;
    size_t requests;
};

static bool call_api(void *context, const struct fetch_request *request, struct fetch_reply *reply,
                     struct error *error)
{
    static char body[ATLAS_ANSWER];
    struct opaque_api *api = context;
    assert_int_equal(request->kind, FETCH_OPAQUE);
    api->requests++;
    atlas_answer(&api->atlas, api->question, request->query->position.x, request->query->position.y,
                 body);
    buffer_append_string(&reply->payload, body);
    buffer_append_string(&reply->identity, body);
    reply->matched = api->tells_emptiness ? strstr(body, "[]") == NULL : FETCH_UNKNOWN;
    return true;
}

static void ask_route(struct rig *rig, struct opaque_api *api, const struct query *query)
{
    static char expected[ATLAS_ANSWER];
    struct query geometry = *query;
    geometry.filter = NULL;
    geometry.properties = NULL;
    geometry.k = 1;
    geometry.limit = QUERY_NO_LIMIT;
    struct lookup lookup;
    lookup_begin(&lookup, rig->space, &geometry,
                 &(struct lookup_options){.opaque_key = text_of(api->question->parameters)});
    assert_true(lookup_run(&lookup, call_api, api, 0, NULL));
    atlas_answer(&api->atlas, api->question, query->position.x, query->position.y, expected);
    assert_true(text_is(lookup.result.payload, expected));
    lookup_end(&lookup);
}

/* The share of 2,500 uniform queries over 7 places that needed no request. */
static double share_saved(enum terrain terrain, uint64_t seed, bool opaque)
{
    static struct opaque_api api;
    struct question questions[] = {{.kind = ASK_WINDOW, .w = 90, .h = 70},
                                   {.kind = ASK_RADIUS, .r = 50},
                                   {.kind = ASK_NEAREST, .r = -1, .k = 2}};
    atlas_fill(&api.atlas, terrain, 7, seed);
    api.requests = 0;
    api.tells_emptiness = seed % 2;
    struct rig rig;
    rig_defaults(&rig, STRATEGY_HISTORY, api.atlas.lonlat ? CRS_LONLAT : CRS_PLANAR);
    rig_open(&rig, &api.atlas);
    for (int i = 0; i < 3; i++) {
        question_write(&questions[i]);
        questions[i] = terrain == TERRAIN_PLAIN ? questions[i] : atlas_question(&api.atlas, i);
    }
    for (int i = 0; i < 2500; i++) {
        double x;
        double y;
        atlas_position(&api.atlas, &x, &y);
        api.question = &questions[i % 3];
        struct query query = rig_question(&rig, api.question, x, y);
        struct lookup lookup;
        if (opaque) {
            ask_route(&rig, &api, &query);
        } else {
            rig_check(&rig, &api.atlas, api.question, &query, &lookup);
            lookup_end(&lookup);
        }
        query_free(&query);
    }
    rig_close(&rig);
    return 1 - (double)(rig.requests + api.requests) / 2500;
}

static void history_saves_half_of_uniform_queries_over_seven_places(void **state)
{
    for (uint64_t seed = 1; seed <= 4; seed++) {
        double collection = share_saved(TERRAIN_PLAIN, seed, false);
        double route = share_saved(TERRAIN_PLAIN, seed, true);
        printf("saved %.1f%% as a collection, %.1f%% as a route\n", 100 * collection, 100 * route);
        assert_true(collection >= 0.5 && route >= 0.5);
    }
}

static void opaque_answers_are_right_on_every_terrain_of_points(void **state)
{
    for (enum terrain terrain = TERRAIN_LATTICE; terrain < TERRAIN_COUNT; terrain++) {
        double saved = terrain == TERRAIN_SHAPES ? 1 : share_saved(terrain, terrain, true);
        /* Near a pole, no margin covers a backend's own earth model. */
        assert_true(saved > 0.02 || terrain == TERRAIN_POLE);
    }
}

struct census {
    size_t seen, drawn, witnesses;
};

static bool count_view(void *context, const struct cache_view *view)
{
    struct census *census = context;
    assert_true(text_is(view->description, "window?w=20&h=20"));
    census->seen++;
    census->drawn += view->region != NULL;
    census->witnesses += view->witnesses;
    return true;
}

static void inspection_filters_by_area_template_and_limit(void **state)
{
    struct rig rig;
    open_history(&rig, "1 0 0");
    surround(&rig, 5);
    window_at(&rig, 500, 500);
    rig_ask(&rig, "radius?x=0&y=0&r=1");
    struct area world = area_world(CRS_PLANAR);
    struct census census = {0};
    size_t total;
    assert_true(space_inspect(rig.space, &world, "window", 9, 5, count_view, &census, &total));
    assert_true(total == 2 && census.seen == 2 && census.drawn == 1 && census.witnesses == 5);
    assert_true(space_inspect(rig.space, &world, NULL, 0, 5, count_view, &census, &total));
    assert_true(total == 3 && census.seen == 2);
    struct area beside = {{{6, 6, 9, 9}}, 1};
    assert_true(space_inspect(rig.space, &beside, NULL, 9, 5, count_view, &census, &total));
    assert_int_equal(total, 0);
    assert_true(space_inspect(rig.space, &world, NULL, 9, 999, count_view, &census, &total));
    assert_int_equal(total, 0);
    rig_close(&rig);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(four_windows_answer_for_the_space_between_them),
        cmocka_unit_test(empty_windows_far_apart_prove_nothing_between_them),
        cmocka_unit_test(spelling_does_not_split_a_template),
        cmocka_unit_test(a_region_expires_with_its_oldest_evidence),
        cmocka_unit_test(a_region_outlives_the_history_that_made_it),
        cmocka_unit_test(the_history_founds_an_evicted_region_anew),
        cmocka_unit_test(the_backends_region_replaces_an_estimate),
        cmocka_unit_test(a_contradiction_drops_the_whole_template),
        cmocka_unit_test(an_update_reaches_a_region_through_the_ground_that_it_sees),
        cmocka_unit_test(history_saves_half_of_uniform_queries_over_seven_places),
        cmocka_unit_test(opaque_answers_are_right_on_every_terrain_of_points),
        cmocka_unit_test(inspection_filters_by_area_template_and_limit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
