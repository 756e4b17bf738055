/* Each allocation in turn fails, on the way through misses, hits, regions and updates. */
#include "tests/unit/support/allocation.h"
#include "tests/unit/support/rig.h"
#include "tests/unit/support/unit.h"

#define QUESTIONS 8
#define UPDATES 3

struct script {
    struct atlas atlas;
    struct rig rig;
    struct question questions[QUESTIONS];
    struct query queries[QUESTIONS];
};

static bool ignore_view(void *context, const struct cache_view *view)
{
    return true;
}

static void ask_all(struct script *script, bool may_fail)
{
    static char expected[ATLAS_ANSWER];
    for (int i = 0; i < QUESTIONS; i++) {
        const struct query *query = &script->queries[i];
        struct lookup lookup;
        struct error error;
        struct validity validity;
        lookup_begin(&lookup, script->rig.space, query, &script->rig.options);
        if (lookup_run(&lookup, rig_fetch, &script->rig, 0, &error)) {
            atlas_answer(&script->atlas, &script->questions[i], query->position.x,
                         query->position.y, expected);
            assert_true(rig_answer_is(&lookup, expected));
            if (may_fail && i == 0 && lookup_validity(&lookup, 0, &validity)) {
                region_release(validity.region);
            }
        } else {
            assert_true(may_fail && error.kind == ERROR_MEMORY);
        }
        lookup_end(&lookup);
    }
}

/* Edits the store, which the cache has not yet heard of. */
static void edit(struct script *script, struct update updates[UPDATES])
{
    struct atlas *atlas = &script->atlas;
    atlas->places[0] = atlas_place(atlas, atlas->places[0].id);
    atlas->places[1].values[1] = 4;
    size_t changed;
    for (int i = 0; i < 2; i++) {
        updates[i] = (struct update){.kind = UPDATE_PUT, .feature = rig_place(&atlas->places[i])};
        updates[i].id = text_copy(feature_id(updates[i].feature));
        require(store_apply(script->rig.store, &updates[i], &changed, NULL));
    }
    updates[2] = (struct update){
        .kind = UPDATE_RANGE, .area = {{{0, -200, 200, 200}}, 1}, .set = strdup("{\"price\":10}")};
    require(store_apply(script->rig.store, &updates[2], &changed, NULL));
    for (struct place *place = atlas->places; place < atlas->places + atlas->count; place++) {
        place->values[1] =
            place_meets_box(place, (double[]){0, -200, 200, 200}) ? 4 : place->values[1];
    }
}

static void begin(struct script *script, enum strategy strategy, int variant)
{
    struct atlas *atlas = &script->atlas;
    atlas_fill(atlas, variant == 1 ? TERRAIN_SHAPES : TERRAIN_PLAIN, 8, 5);
    rig_defaults(&script->rig, strategy, CRS_PLANAR);
    script->rig.space_settings.fetch_ahead = variant == 0;
    script->rig.options.backend.answers_queries = variant != 1;
    script->rig.cache_settings.max_entries = variant == 0 ? 3 : 0;
    script->rig.cap = variant == 0 ? 5 : SIZE_MAX;
    script->rig.regions_every = 5;
    rig_open(&script->rig, atlas);
    /* An amendment, two filters that then serve a third, and each kind of query. */
    static const struct question questions[QUESTIONS] = {
        {ASK_WINDOW, 200, 200, .properties = 1},
        {ASK_WINDOW, 200, 200, .properties = 3},
        {ASK_RADIUS, .r = 120, .filter = {{{0, 0, {0}}}, 1}},
        {ASK_RADIUS, .r = 120, .filter = {{{0, 0, {1}}}, 1}},
        {ASK_RADIUS, .r = 100, .filter = {{{6, 0, {0, 1}}}, 1}},
        {ASK_NEAREST, .r = -1, .k = 3},
        {ASK_NEAREST, .r = -1, .k = 3},
        {ASK_PAIRS, 300, 300, .d = 90},
    };
    for (int i = 0; i < QUESTIONS; i++) {
        script->questions[i] = questions[i == 7 && variant == 1 ? 0 : i];
        question_write(&script->questions[i]);
        script->queries[i] = rig_question(&script->rig, &script->questions[i], i, 0);
    }
}

/* Returns whether the failing allocation was reached. */
static bool play(enum strategy strategy, int variant, bool in_updates, long failing)
{
    static struct script script;
    begin(&script, strategy, variant);
    allocation_fail_at(in_updates ? 0 : failing);
    ask_all(&script, !in_updates);
    struct area world = area_world(CRS_PLANAR);
    size_t total;
    space_inspect(script.rig.space, &world, NULL, 3, 0, ignore_view, NULL, &total);
    allocation_fail_at(0);
    struct update updates[UPDATES];
    edit(&script, updates);
    allocation_fail_at(in_updates ? failing : 0);
    for (int i = 0; i < UPDATES; i++) {
        space_apply(script.rig.space, &updates[i], 0);
        update_free(&updates[i]);
    }
    allocation_fail_at(0);
    ask_all(&script, false);
    for (int i = 0; i < QUESTIONS; i++) {
        query_free(&script.queries[i]);
    }
    rig_close(&script.rig);
    return allocation_failed();
}

static void fail_each(enum strategy strategy)
{
    for (int run = 0; run < 4; run++) {
        long failing = 1;
        while (play(strategy, run / 2, run % 2, failing)) {
            failing++;
        }
        assert_true(failing > (run % 2 ? 2 : 50));
    }
}

static void coverage_answers_rightly_or_says_that_memory_ran_out(void **state)
{
    fail_each(STRATEGY_COVERAGE);
}

static void history_answers_rightly_or_says_that_memory_ran_out(void **state)
{
    fail_each(STRATEGY_HISTORY);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(coverage_answers_rightly_or_says_that_memory_ran_out),
        cmocka_unit_test(history_answers_rightly_or_says_that_memory_ran_out),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
