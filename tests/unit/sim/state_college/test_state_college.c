#include "sim/report/samples.h"
#include "sim/state_college/population.h"
#include "tests/unit/support/unit.h"

#define HOUR_S 3600.0
#define PEOPLE 4000

static struct population populate(double spread)
{
    struct population population;
    require(
        population_init(&population, &(struct population_settings){1, PEOPLE, spread, 0}, NULL));
    return population;
}

static double share_in_the_centre(struct population *population, double time_s)
{
    double count = 0;
    for (size_t i = 0; i < PEOPLE; i++) {
        struct point position = resident_at(&population->residents[i], time_s).position;
        count += hypot(position.x - 6000, position.y - 6000) < 1000;
    }
    return count / PEOPLE;
}

static void the_town_has_680_places_spread_evenly_over_20_categories(void **state)
{
    struct feature_list places = {0};
    require(town_places(1, &places, NULL));
    assert_int_equal(places.count, 680);
    struct filter *cafes = filter_parse(TEXT("category='cafes'"), NULL);
    size_t count = 0;
    for (size_t i = 0; i < places.count; i++) {
        assert_true(box_contains((struct box){0, 0, 12000, 12000}, places.items[i]->position));
        count += filter_passes(cafes, places.items[i]);
    }
    assert_int_equal(count, 34);
    filter_release(cafes);
    feature_list_free(&places);
}

static void whereabouts_follow_table_1_and_scale_with_the_spread(void **state)
{
    struct random random = {1};
    for (int spread = 1; spread <= 3; spread += 2) {
        struct samples centre = {0}, west = {0};
        for (int i = 0; i < 50000; i++) {
            struct point position = town_draw_whereabouts(&random, 12 * HOUR_S, spread);
            if (position.x < 4000) {
                samples_add(&west, position.y);
            } else if (position.x < 8000 && position.y > 4500) {
                samples_add(&centre, position.x);
            }
        }
        assert_in_range(centre.count, 19500, 20500);
        assert_in_range(west.count, 9500, 10500);
        assert_float_equal(west.mean, 7000, 10);
        assert_float_equal(samples_deviation(&west) / spread, 60, 2);
        assert_float_equal(samples_deviation(&centre) / spread, 100, 2);
    }
}

static void the_centre_fills_by_day_and_empties_by_night(void **state)
{
    struct population population = populate(1);
    double by_day = share_in_the_centre(&population, (72 + 13) * HOUR_S);
    double by_night = share_in_the_centre(&population, (96 + 3) * HOUR_S);
    /* Those who make no trip lag behind the table's 40% and 25%. */
    assert_true(by_day > by_night + 0.03 && by_day < 0.40);
    assert_true(by_night > 0.25);
    population_free(&population);
}

static void each_group_has_its_share_and_its_trips_per_day(void **state)
{
    const double shares[GROUP_COUNT] = {0.1, 0.5, 0.25, 0.15};
    const double trips_per_day[GROUP_COUNT] = {1.5, 3, 2, 0.7};
    struct population population = populate(1);
    struct samples trips[GROUP_COUNT] = {0};
    for (size_t i = 0; i < PEOPLE; i++) {
        struct resident *resident = &population.residents[i];
        resident_at(resident, 20 * 24 * HOUR_S);
        /* The next trip is already counted. */
        samples_add(&trips[resident->group], (double)(resident->trips_begun - 1) / 20);
    }
    for (size_t group = 0; group < GROUP_COUNT; group++) {
        assert_float_equal((double)trips[group].count / PEOPLE, shares[group], 0.025);
        assert_float_equal(trips[group].mean, trips_per_day[group], 0.05);
    }
    population_free(&population);
}

static void nobody_jumps(void **state)
{
    struct resident resident = resident_start((struct random){1}, 10);
    struct point previous = resident_at(&resident, 0).position;
    double travelled = 0;
    for (int second = 10; second < 10 * 86400; second += 10) {
        struct point position = resident_at(&resident, second).position;
        double step = hypot(position.x - previous.x, position.y - previous.y);
        assert_true(step < 10 * 30);
        travelled += step;
        previous = position;
    }
    assert_true(travelled > 10000);
}

static void queries_come_at_the_rates_of_table_3_with_zipf_categories(void **state)
{
    struct population population = populate(1);
    double working = 0, resting = 0, first_category = 0;
    for (struct population_query query = population_next(&population); query.time < 48 * HOUR_S;
         query = population_next(&population)) {
        *(town_is_working_time(query.time) ? &working : &resting) += 1;
        first_category += query.template <3;
    }
    assert_float_equal(working / PEOPLE / 16, 0.5, 0.01);
    assert_float_equal(resting / PEOPLE / 32, 0.2, 0.005);
    assert_float_equal(first_category / (working + resting), 1 / 3.5977, 0.01);
    population_free(&population);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_town_has_680_places_spread_evenly_over_20_categories),
        cmocka_unit_test(whereabouts_follow_table_1_and_scale_with_the_spread),
        cmocka_unit_test(the_centre_fills_by_day_and_empties_by_night),
        cmocka_unit_test(each_group_has_its_share_and_its_trips_per_day),
        cmocka_unit_test(nobody_jumps),
        cmocka_unit_test(queries_come_at_the_rates_of_table_3_with_zipf_categories),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
