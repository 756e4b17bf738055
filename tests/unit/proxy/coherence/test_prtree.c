#include "evr/base/random.h"
#include "proxy/coherence/prtree.h"
#include "tests/unit/support/allocation.h"
#include "tests/unit/support/unit.h"

static struct prtree tree_of(struct coherence_settings settings)
{
    struct prtree tree;
    require(prtree_init(&tree, &settings, CRS_PLANAR));
    return tree;
}

static enum admission_code admit(struct prtree *tree, struct box box, double expires, double now)
{
    struct area ground = area_of_box(box);
    return prtree_admit(tree, &ground, expires, now);
}

static struct places place_at(double x, double y)
{
    return (struct places){{{x, y, x, y}}, 1};
}

static bool touches(const struct prtree *tree, double x, double y, double now)
{
    struct places places = place_at(x, y);
    return prtree_touches(tree, &places, now);
}

static void ground_inside_a_union_of_areas_is_covered(void **state)
{
    struct prtree tree = tree_of(coherence_settings_default());
    assert_int_equal(admit(&tree, (struct box){0, 0, 10, 10}, 100, 0), ADMISSION_CACHED);
    assert_int_equal(admit(&tree, (struct box){10, 0, 20, 10}, 100, 0), ADMISSION_CACHED);
    assert_int_equal(admit(&tree, (struct box){5, 0, 15, 10}, 100, 0), ADMISSION_COVERED);
    assert_int_equal(tree.leaves.count, 2);
    assert_int_equal(admit(&tree, (struct box){5, 0, 15, 10.001}, 100, 0), ADMISSION_CACHED);
    prtree_free(&tree);
}

static void covering_areas_last_as_long_as_what_they_cover(void **state)
{
    struct prtree tree = tree_of(coherence_settings_default());
    admit(&tree, (struct box){0, 0, 10, 10}, 100, 0);
    assert_int_equal(admit(&tree, (struct box){1, 1, 9, 9}, 190, 90), ADMISSION_COVERED);
    prtree_sweep(&tree, 10, 150);
    assert_true(touches(&tree, 5, 5, 189));
    assert_false(touches(&tree, 5, 5, 191));
    prtree_sweep(&tree, 10, 191);
    assert_int_equal(tree.leaves.count, 0);
    prtree_free(&tree);
}

static void small_queries_do_not_keep_a_huge_area_alive(void **state)
{
    struct prtree tree = tree_of(coherence_settings_default());
    admit(&tree, crs_world(CRS_PLANAR), 100, 0);
    assert_int_equal(admit(&tree, (struct box){1, 1, 9, 9}, 50, 0), ADMISSION_COVERED);
    assert_int_equal(admit(&tree, (struct box){1, 1, 9, 9}, 190, 90), ADMISSION_CACHED);
    assert_false(touches(&tree, 500, 500, 101));
    assert_true(touches(&tree, 5, 5, 101));
    prtree_free(&tree);
}

static void volatile_ground_is_discarded_until_it_calms(void **state)
{
    struct prtree tree = tree_of(coherence_settings_default());
    struct places busy = place_at(5, 5);
    for (int i = 0; i < 600; i++) {
        prtree_count_update(&tree, &busy, 0);
    }
    /* 600 updates in a window of 300 s are 2 a second, which halve in 208 s. */
    struct box box = {0, 0, 10, 10};
    assert_float_equal(sections_activity(&tree.sections, ACTIVITY_UPDATE, box, 0).rate, 2, 1e-6);
    assert_int_equal(admit(&tree, box, 900, 200), ADMISSION_DISCARDED);
    assert_int_equal(admit(&tree, (struct box){5000, 0, 5010, 10}, 900, 200), ADMISSION_CACHED);
    assert_int_equal(admit(&tree, box, 900, 215), ADMISSION_CACHED);
    prtree_free(&tree);
}

static void cold_ground_is_discarded_until_it_is_asked_for(void **state)
{
    struct coherence_settings settings = coherence_settings_default();
    settings.min_query_rate = 2.5 / settings.window_s;
    struct prtree tree = tree_of(settings);
    struct box box = {0, 0, 10, 10};
    assert_int_equal(admit(&tree, box, 100, 0), ADMISSION_DISCARDED);
    assert_int_equal(admit(&tree, box, 100, 1), ADMISSION_DISCARDED);
    assert_false(touches(&tree, 5, 5, 1));
    assert_int_equal(admit(&tree, box, 100, 2), ADMISSION_CACHED);
    prtree_free(&tree);
}

static void ground_across_the_antimeridian_is_kept_on_both_sides(void **state)
{
    struct coherence_settings settings = coherence_settings_default();
    struct prtree tree;
    require(prtree_init(&tree, &settings, CRS_LONLAT));
    struct area ground = area_wrap(CRS_LONLAT, (struct box){179, 0, 181, 1});
    assert_int_equal(prtree_admit(&tree, &ground, 100, 0), ADMISSION_CACHED);
    assert_int_equal(prtree_admit(&tree, &ground, 100, 0), ADMISSION_COVERED);
    assert_true(touches(&tree, 179.5, 0.5, 1) && touches(&tree, -179.5, 0.5, 1));
    assert_false(touches(&tree, 0, 0.5, 1));
    prtree_free(&tree);
}

struct promise {
    struct box box;
    double expires;
};

static void check_promise(const struct prtree *tree, struct promise promise, struct random *random,
                          double now)
{
    struct box box = promise.box;
    if (promise.expires >= now) {
        assert_true(touches(tree, box.min_x, box.max_y, now));
        assert_true(touches(tree, box.max_x, box.min_y, now));
        assert_true(touches(tree, random_between(random, box.min_x, box.max_x),
                            random_between(random, box.min_y, box.max_y), now));
    }
}

static void keep_promises(size_t max_areas, bool with_failures)
{
    enum {
        COUNT = 4000
    };
    static struct promise promises[COUNT];
    struct coherence_settings settings = coherence_settings_default();
    settings.max_areas = max_areas;
    struct prtree tree = tree_of(settings);
    struct random random = {max_areas};
    size_t codes[3] = {0};
    for (size_t i = 0; i < COUNT; i++) {
        double now = (double)i;
        struct point at = {random_between(&random, 0, 1000), random_between(&random, 0, 1000)};
        struct box box =
            box_grow(box_at(at), random_between(&random, 0, 60), random_between(&random, 0, 60));
        double expires = now + random_between(&random, 1, 600);
        allocation_fail_at(with_failures ? (long)random_below(&random, 4) : 0);
        enum admission_code code = admit(&tree, box, expires, now);
        allocation_fail_at(0);
        codes[code]++;
        promises[i] = (struct promise){box, code == ADMISSION_DISCARDED ? -1 : expires};
        assert_true(tree.leaves.count <= max_areas && tree.index.count == tree.leaves.count);
        for (size_t age = 0; age <= i && age < 600; age += 1 + random_below(&random, 60)) {
            check_promise(&tree, promises[i - age], &random, now);
        }
    }
    assert_true(codes[ADMISSION_CACHED] > 100 && codes[ADMISSION_COVERED] > 0);
    assert_int_equal(codes[ADMISSION_DISCARDED] > 0, with_failures);
    assert_int_equal(tree.merges > 0, max_areas < 100);
    prtree_sweep(&tree, SIZE_MAX, COUNT + 600);
    assert_int_equal(tree.leaves.count, 0);
    prtree_free(&tree);
}

static void live_ground_is_never_forgotten_at_any_size(void **state)
{
    keep_promises(1, false);
    keep_promises(30, false);
    keep_promises(100000, false);
}

static void live_ground_is_never_forgotten_when_memory_runs_out(void **state)
{
    keep_promises(30, true);
    keep_promises(100000, true);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ground_inside_a_union_of_areas_is_covered),
        cmocka_unit_test(covering_areas_last_as_long_as_what_they_cover),
        cmocka_unit_test(small_queries_do_not_keep_a_huge_area_alive),
        cmocka_unit_test(volatile_ground_is_discarded_until_it_calms),
        cmocka_unit_test(cold_ground_is_discarded_until_it_is_asked_for),
        cmocka_unit_test(ground_across_the_antimeridian_is_kept_on_both_sides),
        cmocka_unit_test(live_ground_is_never_forgotten_at_any_size),
        cmocka_unit_test(live_ground_is_never_forgotten_when_memory_runs_out),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
