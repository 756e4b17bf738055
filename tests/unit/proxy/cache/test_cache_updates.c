/* Updates, interleaved at random with queries whose fetches read, and return, at any later time. */
#include "evr/base/array.h"
#include "tests/unit/support/rig.h"
#include "tests/unit/support/unit.h"

#include <stdio.h>

#define MAX_OPEN 4
#define MAX_FLIGHTS 512
#define QUESTIONS 4

struct request {
    bool open;
    bool woken;
    const struct question *question;
    struct query query;
    struct lookup lookup;
    /* The right answer at each moment since the request began. */
    struct {
        char **items;
        size_t count;
        size_t capacity;
    } acceptable;
};

struct flight {
    struct fetch *fetch;
    bool read;
    struct fetch_reply reply;
};

struct scene {
    struct atlas atlas;
    struct rig rig;
    struct question questions[QUESTIONS];
    struct request requests[MAX_OPEN];
    struct flight flights[MAX_FLIGHTS];
    int flight_count;
    struct point at;
    size_t answers, hits, collapsed, mixed;
};

static void accept_present(struct scene *scene, struct request *request)
{
    static char expected[ATLAS_ANSWER];
    struct point at = request->query.position;
    atlas_answer(&scene->atlas, request->question, at.x, at.y, expected);
    require(array_push(&request->acceptable, strdup(expected)));
}

static void close_request(struct request *request)
{
    lookup_end(&request->lookup);
    query_free(&request->query);
    for (size_t i = 0; i < request->acceptable.count; i++) {
        free(request->acceptable.items[i]);
    }
    free(request->acceptable.items);
    *request = (struct request){0};
}

static void judge(struct scene *scene, const struct request *request)
{
    const struct lookup_result *result = &request->lookup.result;
    bool right = false;
    for (size_t i = 0; i < request->acceptable.count; i++) {
        right = right || rig_answer_is(&request->lookup, request->acceptable.items[i]);
    }
    /* Overtaken three times, and with no way to ask in one request, it settles and says so. */
    if (!right && !result->shareable && result->fetches > 2 &&
        (!scene->rig.options.backend.answers_queries || request->query.kind == QUERY_PAIRS)) {
        scene->mixed++;
    } else if (!right) {
        printf("expected %s\ngot %s\n", request->acceptable.items[0],
               rig_reply_of(&request->lookup).body);
        fail_msg("seed %d, outcome %d: %s%s", (int)scene->rig.cache_settings.seed, result->outcome,
                 query_kind_name(request->query.kind), request->question->parameters);
    }
    scene->answers++;
    scene->hits += result->outcome == OUTCOME_HIT;
    scene->collapsed += result->collapsed;
}

static void advance(struct scene *scene, struct request *request)
{
    request->woken = false;
    struct error error;
    enum lookup_step step = lookup_advance(&request->lookup, scene->rig.now, &error);
    for (struct fetch *fetch; (fetch = lookup_take_fetch(&request->lookup));) {
        require(scene->flight_count < MAX_FLIGHTS);
        scene->flights[scene->flight_count++] = (struct flight){fetch, false, fetch_reply_empty()};
    }
    if (step == LOOKUP_FAILED) {
        assert_string_equal(error.message, "the backend is down");
    } else if (step == LOOKUP_ANSWERED) {
        judge(scene, request);
    }
    if (step != LOOKUP_WAITING) {
        close_request(request);
    }
}

static void wake(void *context)
{
    struct request *request = context;
    assert_true(request->open && !request->woken);
    request->woken = true;
}

static void open_request(struct scene *scene, struct request *request)
{
    struct atlas *atlas = &scene->atlas;
    /* Some queries come from where the last one did, so that forwarded ones are shared too. */
    if (atlas_below(atlas, 3) > 0) {
        atlas_position(atlas, &scene->at.x, &scene->at.y);
    }
    request->open = true;
    request->question = &scene->questions[atlas_below(atlas, QUESTIONS)];
    request->query = rig_question(&scene->rig, request->question, scene->at.x, scene->at.y);
    accept_present(scene, request);
    struct lookup_options options = scene->rig.options;
    options.wake = wake;
    options.wake_context = request;
    lookup_begin(&request->lookup, scene->rig.space, &request->query, &options);
    advance(scene, request);
}

static void move_flight(struct scene *scene, struct flight *flight)
{
    if (!flight->read) {
        flight->read = true;
        require(rig_fetch(&scene->rig, fetch_request_of(flight->fetch), &flight->reply, NULL));
        return;
    }
    if (atlas_below(&scene->atlas, 100) == 0) {
        fetch_reply_free(&flight->reply);
        fetch_fail(flight->fetch, &(struct error){ERROR_UPSTREAM, "the backend is down"});
    } else {
        fetch_succeed(flight->fetch, &flight->reply, scene->rig.now);
    }
    *flight = scene->flights[--scene->flight_count];
}

static struct update point_update(struct atlas *atlas)
{
    int index = atlas_below(atlas, atlas->count);
    int choice = atlas_below(atlas, 4);
    struct place *place = &atlas->places[index];
    bool deletes = choice == 0 && atlas->count > 3;
    if (choice == 1 && atlas->count < 60) {
        static int next_id = 2000;
        next_id = next_id == 9999 ? 2000 : next_id + 1;
        atlas->places[atlas->count] = atlas_place(atlas, next_id);
        place = &atlas->places[atlas->count++];
    } else if (choice == 2) {
        *place = atlas_place(atlas, place->id);
    } else {
        place->values[atlas_below(atlas, 2)] = atlas_below(atlas, ATLAS_VALUES);
    }
    struct update update = {.kind = deletes ? UPDATE_DELETE : UPDATE_PUT,
                            .feature = rig_place(place)};
    update.id = text_copy(feature_id(update.feature));
    if (deletes) {
        feature_release(update.feature);
        update.feature = NULL;
        *place = atlas->places[--atlas->count];
    }
    return update;
}

static struct update range_update(struct atlas *atlas)
{
    double x[2];
    double y[2];
    atlas_position(atlas, &x[0], &y[0]);
    atlas_position(atlas, &x[1], &y[1]);
    double edges[] = {fmin(x[0], x[1]), fmin(y[0], y[1]), fmax(x[0], x[1]), fmax(y[0], y[1])};
    struct condition condition;
    atlas_condition(atlas, &condition, 0);
    char text[256];
    condition_write(&condition, text);
    struct update update = {.kind = UPDATE_RANGE,
                            .area = {{{edges[0], edges[1], edges[2], edges[3]}}, 1},
                            .filter = filter_parse(text_of(text), NULL)};
    int value = 3 + atlas_below(atlas, 3);
    require(asprintf(&update.set, "{\"price\":%s}", atlas_value(value)) > 0);
    for (struct place *place = atlas->places; place < atlas->places + atlas->count; place++) {
        if (place_meets_box(place, edges) && condition_holds(&condition, place)) {
            place->values[1] = value;
        }
    }
    return update;
}

static void edit(struct scene *scene)
{
    struct atlas *atlas = &scene->atlas;
    struct update update = atlas_below(atlas, 4) == 0 ? range_update(atlas) : point_update(atlas);
    size_t changed;
    require(store_apply(scene->rig.store, &update, &changed, NULL));
    update.version = scene->rig.versions ? update.version : 0;
    if (update.kind != UPDATE_RANGE && atlas_below(atlas, 8) == 0) {
        update.area =
            area_world(scene->rig.space_settings.crs); /* the sender has not said where it was */
    }
    space_apply(scene->rig.space, &update, scene->rig.now);
    update_free(&update);
    for (int i = 0; i < MAX_OPEN; i++) {
        if (scene->requests[i].open) {
            accept_present(scene, &scene->requests[i]);
        }
    }
}

static void step(struct scene *scene)
{
    struct atlas *atlas = &scene->atlas;
    struct request *request = &scene->requests[atlas_below(atlas, MAX_OPEN)];
    int choice = atlas_below(atlas, 300);
    if (choice < 8) {
        edit(scene);
    } else if (choice < 180 && scene->flight_count > 0) {
        move_flight(scene, &scene->flights[atlas_below(atlas, scene->flight_count)]);
    } else if (!request->open) {
        open_request(scene, request);
    } else if (request->woken) {
        advance(scene, request);
    } else if (choice == 299) {
        close_request(request); /* the client has gone */
    }
}

static void play(struct scene *scene, enum strategy strategy, uint64_t seed,
                 struct cache_stats *sum)
{
    struct atlas *atlas = &scene->atlas;
    struct rig *rig = &scene->rig;
    atlas_fill(atlas, seed % TERRAIN_COUNT, strategy == STRATEGY_COVERAGE ? 40 : 8, seed);
    rig_defaults(rig, strategy, atlas->lonlat ? CRS_LONLAT : CRS_PLANAR);
    rig->cache_settings.seed = seed;
    rig->cache_settings.max_bytes = seed % 3 == 0 ? 30000 : 1 << 24;
    rig->space_settings.fetch_ahead = seed % 4 != 0;
    rig->options.backend.answers_queries = seed % 5 != 0;
    rig->versions = seed % 2 == 0;
    rig->regions_every = strategy == STRATEGY_UPSTREAM ? 1 : 20;
    rig_open(rig, atlas);
    atlas_position(atlas, &scene->at.x, &scene->at.y);
    for (int i = 0; i < QUESTIONS; i++) {
        scene->questions[i] = atlas_question(atlas, i % (atlas->terrain == TERRAIN_SHAPES ? 3 : 4));
    }
    for (int i = 0; i < 2500; i++) {
        step(scene);
    }
    for (int i = 0; i < MAX_OPEN; i++) {
        close_request(&scene->requests[i]);
    }
    while (scene->flight_count > 0) {
        move_flight(scene, &scene->flights[0]);
    }
    sum->patches += cache_stats(rig->cache).patches;
    sum->invalidations += cache_stats(rig->cache).invalidations;
    assert_int_equal(cache_stats(rig->cache).contradictions, 0);
    rig_close(rig);
}

static void play_all(enum strategy strategy, uint64_t seeds)
{
    static struct scene scene;
    struct cache_stats sum = {0};
    scene = (struct scene){0};
    for (uint64_t seed = 1; seed <= seeds; seed++) {
        play(&scene, strategy, seed, &sum);
    }
    printf("%s: %zu answers, %zu hits, %zu shared, %zu mixed, %d patches, %d invalidations\n",
           strategy_name(strategy), scene.answers, scene.hits, scene.collapsed, scene.mixed,
           (int)sum.patches, (int)sum.invalidations);
    assert_true(scene.hits > 200 && scene.collapsed > 20 && scene.mixed <= scene.answers / 1000);
    assert_true(sum.patches > 20 && sum.invalidations > 20);
}

static void coverage_answers_as_of_a_moment_since_the_request_began(void **state)
{
    play_all(STRATEGY_COVERAGE, 56);
}

static void history_answers_as_of_a_moment_since_the_request_began(void **state)
{
    play_all(STRATEGY_HISTORY, 56);
}

static void upstream_answers_as_of_a_moment_since_the_request_began(void **state)
{
    play_all(STRATEGY_UPSTREAM, 14);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(coverage_answers_as_of_a_moment_since_the_request_began),
        cmocka_unit_test(history_answers_as_of_a_moment_since_the_request_began),
        cmocka_unit_test(upstream_answers_as_of_a_moment_since_the_request_began),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
