/* Seeded random worlds, settings and queries, through the cache and against brute force. */
#include "evr/base/array.h"
#include "tests/unit/support/rig.h"
#include "tests/unit/support/unit.h"

#include <stdio.h>

#define QUESTIONS 6

struct totals {
    size_t queries, hits, empty_hits, cut_hits, partial, expired, evictions, regions, samples;
};

struct trial {
    struct atlas atlas;
    struct rig rig;
    struct question questions[QUESTIONS];
    struct totals *totals;
};

static bool one_in(struct atlas *atlas, int chances)
{
    return atlas_below(atlas, chances) == 0;
}

static void vary_settings(struct rig *rig, struct atlas *atlas, uint64_t seed)
{
    static const size_t sizes[] = {0, 6000, 20000, 80000, 1 << 24, 1 << 24, 1 << 24};
    rig->cache_settings.max_bytes = sizes[atlas_below(atlas, ARRAY_LENGTH(sizes))];
    rig->cache_settings.max_entries = one_in(atlas, 8) ? 5 : 0;
    rig->cache_settings.max_features = one_in(atlas, 8) ? 20 : 0;
    rig->cache_settings.max_clients = 2;
    rig->cache_settings.seed = seed;
    rig->cache_settings.policy.replacement = seed % REPLACEMENT_COUNT;
    rig->cache_settings.policy.placement =
        one_in(atlas, 3) ? atlas_below(atlas, PLACEMENT_COUNT) : 0;
    rig->space_settings.ttl_s = one_in(atlas, 3) ? 200 : INFINITY;
    rig->space_settings.fetch_ahead = !one_in(atlas, 3);
    rig->space_settings.history_size = one_in(atlas, 4) ? 10 : 500;
    rig->options.backend.answers_queries = !one_in(atlas, 4);
    rig->options.backend.selects_properties = !one_in(atlas, 3);
    rig->options.backend_filters = !one_in(atlas, 4);
    rig->counts = !one_in(atlas, 3);
    if (one_in(atlas, 3)) {
        rig->cap = (size_t)3 << atlas_below(atlas, 4);
        rig->options.backend.max_features = one_in(atlas, 3) ? FETCH_UNKNOWN : rig->cap;
    }
}

static void check_inside(struct trial *trial, const struct question *question,
                         const struct lookup *lookup, const struct region *region)
{
    static char expected[ATLAS_ANSWER];
    struct box bounds = region_bounds(region);
    for (int i = 0; i < 8; i++) {
        struct point sample = {bounds.min_x + box_width(bounds) * atlas_uniform(&trial->atlas),
                               bounds.min_y + box_height(bounds) * atlas_uniform(&trial->atlas)};
        if (region_contains(region, sample)) {
            atlas_answer(&trial->atlas, question, sample.x, sample.y, expected);
            if (!rig_answer_is(lookup, expected)) {
                fail_msg("terrain %d: the region of %s at %.17g %.17g%s fails at %.17g %.17g",
                         trial->atlas.terrain, query_kind_name(lookup->query->kind),
                         lookup->query->position.x, lookup->query->position.y, question->parameters,
                         sample.x, sample.y);
            }
            trial->totals->samples++;
        }
    }
}

static void ask(struct trial *trial, const struct question *question, struct point at, int client)
{
    struct rig *rig = &trial->rig;
    struct totals *totals = trial->totals;
    struct query query = rig_question(rig, question, at.x, at.y);
    query.client = (uint64_t)client;
    query.wants_region = one_in(&trial->atlas, 200);
    size_t requests = rig->requests;
    struct lookup lookup;
    rig_check(rig, &trial->atlas, question, &query, &lookup);
    const struct lookup_result *result = &lookup.result;
    bool hit = result->outcome == OUTCOME_HIT;
    assert_true(hit == (rig->requests == requests));
    assert_true(result->expires > rig->now && result->made > rig->now - rig->space_settings.ttl_s);
    totals->queries++;
    totals->hits += hit;
    totals->empty_hits += hit && result->answer.count == 0;
    totals->cut_hits += hit && result->answer.count == query.limit;
    totals->partial += result->outcome == OUTCOME_PARTIAL;
    totals->expired += result->outcome == OUTCOME_EXPIRED;
    struct validity validity;
    if (query.wants_region && lookup_validity(&lookup, rig->now, &validity)) {
        totals->regions++;
        check_inside(trial, question, &lookup, validity.region);
        region_release(validity.region);
    }
    lookup_end(&lookup);
    query_free(&query);
}

/* Clients mostly stroll, so that they come upon each other's regions and their edges. */
static struct point move(struct atlas *atlas, struct point from)
{
    struct point to;
    atlas_position(atlas, &to.x, &to.y);
    if (atlas->terrain == TERRAIN_LATTICE || fabs(to.x - from.x) > 180 || one_in(atlas, 4)) {
        return to;
    }
    return (struct point){from.x + (to.x - from.x) * 0.05, from.y + (to.y - from.y) * 0.05};
}

static void run_trial(enum strategy strategy, uint64_t seed, int queries, struct totals *totals)
{
    static const int sparse[] = {0, 3, 7, 7, 12, 30};
    static const int dense[] = {0, 2, 7, 30, 60, 250};
    static struct trial trial;
    struct atlas *atlas = &trial.atlas;
    bool covers = strategy == STRATEGY_COVERAGE;
    atlas_fill(atlas, seed % TERRAIN_COUNT, (covers ? dense : sparse)[seed / TERRAIN_COUNT % 6],
               seed);
    trial.totals = totals;
    rig_defaults(&trial.rig, strategy, atlas->lonlat ? CRS_LONLAT : CRS_PLANAR);
    vary_settings(&trial.rig, atlas, seed);
    trial.rig.regions_every = strategy == STRATEGY_UPSTREAM ? 2 : one_in(atlas, 4) ? 50 : 0;
    rig_open(&trial.rig, atlas);
    for (int i = 0; i < QUESTIONS; i++) {
        trial.questions[i] = atlas_question(atlas, i % (atlas->terrain == TERRAIN_SHAPES ? 3 : 4));
    }
    struct point clients[4];
    for (int i = 0; i < 4; i++) {
        atlas_position(atlas, &clients[i].x, &clients[i].y);
    }
    for (int i = 0; i < queries; i++, trial.rig.now++) {
        int which = atlas_below(atlas, covers ? QUESTIONS : 3);
        if (covers && one_in(atlas, 10)) {
            trial.questions[which] = atlas_question(atlas, trial.questions[which].kind);
        }
        clients[i % 4] = move(atlas, clients[i % 4]);
        ask(&trial, &trial.questions[which], clients[i % 4], i % 4);
        if (i % 97 == 0) {
            struct cache_stats stats = cache_stats(trial.rig.cache);
            assert_true(stats.bytes <= trial.rig.cache_settings.max_bytes || stats.features == 0);
            cache_sweep(trial.rig.cache, trial.rig.now - 100);
        }
    }
    totals->evictions += cache_stats(trial.rig.cache).evictions;
    rig_close(&trial.rig);
}

static struct totals run(enum strategy strategy, uint64_t trials, int queries)
{
    struct totals totals = {0};
    for (uint64_t seed = 1; seed <= trials; seed++) {
        run_trial(strategy, seed, queries, &totals);
    }
    printf(
        "%s: %zu queries, %zu hits (%zu empty, %zu cut), %zu partial, %zu expired, %zu evictions, "
        "%zu points in %zu regions\n",
        strategy_name(strategy), totals.queries, totals.hits, totals.empty_hits, totals.cut_hits,
        totals.partial, totals.expired, totals.evictions, totals.samples, totals.regions);
    return totals;
}

/* A cache that never hit would never be wrong either. */
static void assert_exercised(struct totals totals)
{
    assert_true(totals.hits > totals.queries / 10);
    assert_true(totals.empty_hits > 100 && totals.cut_hits > 100);
    assert_true(totals.expired > 10 && totals.evictions > 100 && totals.samples > 100);
}

static void history_is_never_wrong(void **state)
{
    assert_exercised(run(STRATEGY_HISTORY, 294, 3000));
}

static void coverage_is_never_wrong(void **state)
{
    struct totals totals = run(STRATEGY_COVERAGE, 294, 350);
    assert_exercised(totals);
    assert_true(totals.partial > 1000);
}

static void regions_from_upstream_are_never_wrong(void **state)
{
    assert_exercised(run(STRATEGY_UPSTREAM, 42, 1000));
}

static void off_always_asks(void **state)
{
    assert_int_equal(run(STRATEGY_OFF, 42, 200).hits, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(history_is_never_wrong),
        cmocka_unit_test(coverage_is_never_wrong),
        cmocka_unit_test(regions_from_upstream_are_never_wrong),
        cmocka_unit_test(off_always_asks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
