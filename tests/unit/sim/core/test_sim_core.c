#include "sim/core/draw.h"
#include "sim/core/events.h"
#include "sim/core/link.h"
#include "sim/core/origin.h"
#include "sim/experiment.h"
#include "tests/unit/support/unit.h"

#define DRAWS 100000

static void events_come_by_time_and_then_in_the_order_of_scheduling(void **state)
{
    struct events events = {0};
    struct random random = {1};
    for (size_t i = 0; i < 1000; i++) {
        require(events_schedule(&events, (double)random_below(&random, 50), 0, i));
    }
    struct event previous = {.time = -1};
    size_t taken = 0;
    for (struct event event; events_next(&events, &event); previous = event, taken++) {
        assert_true(event.time > previous.time ||
                    (event.time == previous.time && event.subject > previous.subject));
        assert_true(events.now == event.time);
    }
    assert_int_equal(taken, 1000);
    require(events_schedule(&events, 3, 0, 0) && events_next(&events, &previous));
    assert_true(previous.time == 49);
    events_free(&events);
}

static void draws_have_their_distributions_means_and_deviations(void **state)
{
    struct random random = draw_stream(1, 0);
    struct samples exponential = {0}, normal = {0}, poisson = {0}, weighted = {0};
    for (int i = 0; i < DRAWS; i++) {
        samples_add(&exponential, draw_exponential(&random, 2));
        samples_add(&normal, draw_normal(&random, 5, 3));
        samples_add(&poisson, draw_poisson(&random, 4));
        samples_add(&weighted, (double)draw_weighted(&random, (double[]){1, 0, 3}, 3));
    }
    assert_float_equal(exponential.mean, 2, 0.05);
    assert_float_equal(samples_deviation(&exponential), 2, 0.05);
    assert_float_equal(normal.mean, 5, 0.05);
    assert_float_equal(samples_deviation(&normal), 3, 0.05);
    assert_float_equal(poisson.mean, 4, 0.05);
    assert_float_equal(samples_deviation(&poisson), 2, 0.05);
    assert_float_equal(weighted.mean, 1.5, 0.02);
}

static void zipf_ranks_come_in_proportion_to_one_over_the_rank(void **state)
{
    struct random random = draw_stream(1, 0);
    struct zipf zipf;
    require(zipf_init(&zipf, 3, 1));
    double shares[3] = {0};
    for (int i = 0; i < DRAWS; i++) {
        shares[zipf_draw(&zipf, &random)] += 11.0 / DRAWS;
    }
    assert_float_equal(shares[0], 6, 0.1);
    assert_float_equal(shares[1], 3, 0.1);
    assert_float_equal(shares[2], 2, 0.1);
    zipf_free(&zipf);
}

static void neighbouring_seeds_share_no_stream(void **state)
{
    assert_true(draw_stream(1, 1).state != draw_stream(2, 0).state);
    assert_true(draw_stream(1, 1).state != draw_stream(1, 0).state);
}

static void a_message_waits_for_the_one_before_it(void **state)
{
    struct link link = {.bits_per_s = 800, .latency_s = 0.5};
    assert_true(link_send(&link, 0, 200) == 2.5);
    assert_true(link_send(&link, 1, 100) == 3.5);
    assert_true(link_send(&link, 10, 100) == 11.5);
    assert_int_equal(link.bytes, 400);
}

static void a_client_is_disconnected_for_its_share_of_the_time(void **state)
{
    struct connection flaky = connection_start(draw_stream(1, 0), 30, 10);
    struct connection steady = connection_start(draw_stream(1, 0), 30, 0);
    double down = 0;
    for (int now = 0; now < 10 * DRAWS; now += 10) {
        down += !connection_is_up(&flaky, now);
        assert_true(connection_is_up(&steady, now));
    }
    assert_float_equal(down / DRAWS, 0.25, 0.01);
}

static void the_check_finds_a_missing_a_misplaced_and_a_changed_feature(void **state)
{
    struct feature_list stored = {0}, copies = {0};
    struct error error;
    for (uint64_t id = 1; id <= 2; id++) {
        require(origin_add_point(&stored, id, (struct point){0, 0.5}, TEXT("{}"), &error));
        require(origin_add_point(&copies, id, (struct point){0, 0.5}, TEXT("{}"), &error));
    }
    require(origin_add_point(&copies, 2, (struct point){0, 0.5}, TEXT("{\"a\":1}"), &error));
    struct store *store = store_new(CRS_PLANAR, &stored, &error);
    struct query query = query_of(QUERY_RADIUS, CRS_PLANAR);
    query.radius = 1;
    struct feature **items = copies.items;
    const struct feature_list answers[] = {{items, 2},
                                           {items, 1},
                                           {(struct feature *[]){items[1], items[0]}, 2},
                                           {(struct feature *[]){items[0], items[2]}, 2}};
    struct audit audit = {0};
    for (size_t i = 0; i < 4; i++) {
        require(origin_check(store, &query, &answers[i], &audit, &error));
        assert_int_equal(audit.wrong, i);
    }
    assert_int_equal(audit.checked, 4);
    store_free(store);
    feature_list_free(&copies);
}

static bool count_run(void *context, size_t index, struct error *error)
{
    return ++((int *)context)[index] == 1 || error_set(error, ERROR_INVALID, "run %zu", index);
}

static void note_progress(void *context, const char *stage, size_t done, size_t total)
{
    *(size_t *)context = done;
}

static void every_job_runs_once_and_a_failure_comes_back(void **state)
{
    size_t done = 0;
    struct experiment_options options = {
        .threads = 3, .progress = note_progress, .progress_context = &done};
    int runs[100] = {0};
    struct error error;
    assert_true(experiment_run_jobs(&options, "test", 100, count_run, runs, &error));
    assert_int_equal(done, 100);
    for (size_t i = 0; i < 100; i++) {
        assert_int_equal(runs[i], 1);
        runs[i] = i == 40;
    }
    assert_false(experiment_run_jobs(&options, "test", 100, count_run, runs, &error));
    assert_string_equal(error.message, "run 40");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(events_come_by_time_and_then_in_the_order_of_scheduling),
        cmocka_unit_test(draws_have_their_distributions_means_and_deviations),
        cmocka_unit_test(zipf_ranks_come_in_proportion_to_one_over_the_rank),
        cmocka_unit_test(neighbouring_seeds_share_no_stream),
        cmocka_unit_test(a_message_waits_for_the_one_before_it),
        cmocka_unit_test(a_client_is_disconnected_for_its_share_of_the_time),
        cmocka_unit_test(the_check_finds_a_missing_a_misplaced_and_a_changed_feature),
        cmocka_unit_test(every_job_runs_once_and_a_failure_comes_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
