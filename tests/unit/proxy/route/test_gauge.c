/* A gauge against imitations of APIs, which compute and print distances in their own ways. */
#include "tests/unit/support/unit.h"

#include "evr/base/array.h"
#include "evr/base/random.h"
#include "proxy/route/gauges.h"

#include <stdio.h>

#define ITEMS 3
#define QUERIES 600

struct api {
    enum crs crs;
    double (*measure)(struct point a, struct point b);
    double factor;
    const char *format;
    double (*round)(double value); /* or NULL */
};

static double radians(double degrees)
{
    return degrees * M_PI / 180;
}

static double by_root(struct point a, struct point b)
{
    return sqrt((a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y));
}

static double by_blocks(struct point a, struct point b)
{
    return fabs(a.x - b.x) + fabs(a.y - b.y);
}

static double by_chord(struct point a, struct point b)
{
    double turn = radians(b.x - a.x);
    double x = cos(radians(b.y)) * cos(turn) - cos(radians(a.y));
    double y = cos(radians(b.y)) * sin(turn);
    double z = sin(radians(b.y)) - sin(radians(a.y));
    return 2 * asin(sqrt(x * x + y * y + z * z) / 2);
}

static double by_cosines(struct point a, struct point b)
{
    return acos(sin(radians(a.y)) * sin(radians(b.y)) +
                cos(radians(a.y)) * cos(radians(b.y)) * cos(radians(b.x - a.x)));
}

static double by_flat_map(struct point a, struct point b)
{
    return hypot((b.x - a.x) * cos(radians(a.y)), b.y - a.y);
}

static struct point near_town(struct random *random)
{
    return (struct point){random_between(random, 18, 18.1), random_between(random, 69, 69.04)};
}

/* Returns how many of the queries the gauge could answer; those must be right. */
static int run(const struct api *api, uint64_t seed, struct gauge *gauge)
{
    struct random random = {seed};
    int answered = 0;
    *gauge = gauge_new(api->crs, 0);
    for (int query = 0; query < QUERIES; query++) {
        struct point position = near_town(&random);
        struct reading readings[ITEMS];
        char texts[ITEMS][40];
        bool certain = true;
        for (size_t i = 0; i < ITEMS; i++) {
            struct point place = near_town(&random);
            double value = api->factor * api->measure(position, place);
            snprintf(texts[i], sizeof texts[i], api->format,
                     api->round ? api->round(value) : value);
            readings[i] = (struct reading){place, text_of(texts[i])};
            struct buffer out = {0};
            if (gauge_print(gauge, position, place, &(struct printed){0}, &out)) {
                assert_string_equal(buffer_string(&out), texts[i]);
            } else {
                certain = false;
            }
            buffer_free(&out);
        }
        answered += certain;
        if (!certain) {
            gauge_learn(gauge, position, readings, ITEMS);
        }
    }
    return answered;
}

static double to_tenths(double value)
{
    return round(value * 10) / 10;
}

static void what_it_prints_is_what_the_api_prints(void **state)
{
    (void)state;
    static const struct api apis[] = {
        {CRS_LONLAT, by_chord, 6371, "%.2f", NULL},
        {CRS_LONLAT, by_chord, 6378137, "%.3f", NULL},
        {CRS_LONLAT, by_chord, 6372797.56, "%.0f", floor},
        {CRS_LONLAT, by_chord, 20902231, "%.0f", ceil},
        {CRS_LONLAT, by_chord, 6370986, "%.12g", to_tenths},
        {CRS_LONLAT, by_cosines, 3959, "%.4f", NULL},
        {CRS_LONLAT, by_flat_map, 111320, "%.1f", NULL},
        {CRS_PLANAR, by_root, 1000, "%.3f", NULL},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(apis); i++) {
        for (uint64_t seed = 1; seed <= 20; seed++) {
            struct gauge gauge;
            assert_true(run(&apis[i], seed, &gauge) > QUERIES * 8 / 10);
            assert_true(gauge_fits(&gauge));
        }
    }
}

static double to_fifties(double value)
{
    return round(value / 50) * 50;
}

static void it_prints_nothing_for_an_api_that_it_cannot_imitate(void **state)
{
    (void)state;
    static const struct api apis[] = {
        {CRS_PLANAR, by_blocks, 1000, "%.1f", NULL},
        {CRS_LONLAT, by_chord, 6371000, "%.0f", to_fifties},
        {CRS_LONLAT, by_chord, 6371000, "%.17g", NULL},
        {CRS_LONLAT, by_root, 111000, "%.0f", NULL},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(apis); i++) {
        struct gauge gauge;
        assert_int_equal(run(&apis[i], 1, &gauge), 0);
        assert_false(gauge_fits(&gauge));
    }
}

/* The example in Geoscience Australia's technical manual: Flinders Peak to Buninyong. */
static void the_ellipsoid_gives_a_published_geodesic(void **state)
{
    (void)state;
    struct point from = {144 + 25 / 60.0 + 29.5244 / 3600, -(37 + 57 / 60.0 + 3.7203 / 3600)};
    struct point to = {143 + 55 / 60.0 + 35.3839 / 3600, -(37 + 39 / 60.0 + 10.1561 / 3600)};
    assert_true(fabs(formula_measure(FORMULA_ELLIPSOID, from, to).value - 54972.271) < 0.001);
    struct length across =
        formula_measure(FORMULA_ELLIPSOID, (struct point){179.5, 0}, (struct point){-179.5, 0});
    assert_true(fabs(across.value - radians(6378137)) < 1e-6);
    assert_true(formula_measure(FORMULA_ELLIPSOID, from, from).value == 0);
}

static struct gauge whole_numbers_on_a_line(void)
{
    struct gauge gauge = gauge_new(CRS_PLANAR, 0);
    for (int i = 0; i < 90; i++) {
        char text[8];
        double length = 10 + i * 0.987;
        snprintf(text, sizeof text, "%.0f", length);
        gauge_learn(&gauge, (struct point){-length, 0}, &(struct reading){{0, 0}, text_of(text)},
                    1);
    }
    return gauge;
}

static bool prints_both(const struct gauge *gauge, struct point first, struct point second)
{
    struct printed previous = {0};
    struct buffer out = {0};
    bool printed = gauge_print(gauge, (struct point){0, 0}, first, &previous, &out) &&
                   gauge_print(gauge, (struct point){0, 0}, second, &previous, &out);
    buffer_free(&out);
    return printed;
}

static void a_tie_is_trusted_only_from_an_api_that_breaks_ties_by_distance(void **state)
{
    (void)state;
    struct gauge gauge = whole_numbers_on_a_line();
    struct point near = {20, 0};
    struct point far = {0, 20.2};
    assert_true(prints_both(&gauge, near, (struct point){0, 30}));
    assert_false(prints_both(&gauge, (struct point){0, 30}, near));
    assert_false(prints_both(&gauge, near, far));
    for (int i = 0; i < 10; i++) {
        struct reading tie[] = {{near, TEXT("20")}, {far, TEXT("20")}};
        gauge_learn(&gauge, (struct point){i / 100.0, 0}, tie, 2);
    }
    assert_true(prints_both(&gauge, near, far) && gauge_ranks_truly(&gauge));
    gauge_learn(&gauge, (struct point){0, 0},
                (struct reading[]){{far, TEXT("20")}, {near, TEXT("20")}}, 2);
    assert_false(prints_both(&gauge, near, far) || gauge_ranks_truly(&gauge));
}

static void a_distance_of_an_unseen_size_is_in_doubt(void **state)
{
    (void)state;
    struct gauge gauge = whole_numbers_on_a_line();
    assert_false(prints_both(&gauge, (struct point){5, 0}, (struct point){20, 0}));
    assert_false(prints_both(&gauge, (struct point){20, 0}, (struct point){101, 0}));
}

static void a_gauge_that_fits_nothing_starts_again_later(void **state)
{
    (void)state;
    struct gauges *gauges = gauges_new(CRS_PLANAR, 0);
    struct reading odd[] = {{{10, 0}, TEXT("10")}, {{20, 0}, TEXT("90")}};
    struct point origin = {0, 0};
    struct gauge gauge = gauges_learn(gauges, 7, origin, odd, 2, 0);
    assert_false(gauge_fits(&gauge));
    gauge = gauges_learn(gauges, 7, origin, odd, 1, GAUGES_RETRY_S - 1);
    assert_false(gauge_fits(&gauge));
    gauge = gauges_learn(gauges, 7, origin, odd, 1, GAUGES_RETRY_S + 1);
    assert_true(gauge_fits(&gauge));
    for (uint64_t other = 8; other < 5000; other++) {
        assert_int_equal(gauges_learn(gauges, other, origin, odd, 1, 0).evidence, 1);
    }
    assert_int_equal(gauges_get(gauges, 7).evidence, 0);
    gauges_free(gauges);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_it_prints_is_what_the_api_prints),
        cmocka_unit_test(it_prints_nothing_for_an_api_that_it_cannot_imitate),
        cmocka_unit_test(the_ellipsoid_gives_a_published_geodesic),
        cmocka_unit_test(a_tie_is_trusted_only_from_an_api_that_breaks_ties_by_distance),
        cmocka_unit_test(a_distance_of_an_unseen_size_is_in_doubt),
        cmocka_unit_test(a_gauge_that_fits_nothing_starts_again_later),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
