#include "sim/window_evr/workload.h"
#include "tests/unit/support/allocation.h"
#include "tests/unit/support/unit.h"

static struct evr_outcome run(struct evr_settings settings)
{
    settings.seed = 1;
    settings.crs = CRS_PLANAR;
    settings.clients = 200;
    struct evr_outcome outcome;
    struct error error;
    require(evr_run_town(&settings, 1, 2, &outcome, &error));
    assert_int_equal(outcome.audit.checked, outcome.answered);
    assert_int_equal(outcome.audit.wrong, 0);
    return outcome;
}

static double response_ms(struct evr_outcome outcome)
{
    return 1000 * outcome.response_s / (double)outcome.answered;
}

/* 32 bytes up at 19.2 kbit/s, 320 down at 144 kbit/s, two lookups, and the origin's 10 ms. */
static void without_regions_every_query_takes_the_whole_way(void **state)
{
    struct evr_outcome outcome =
        run((struct evr_settings){.strategy = STRATEGY_UPSTREAM, .weight = 1});
    assert_int_equal(outcome.origin_requests, outcome.answered);
    assert_float_equal(response_ms(outcome), 13.333 + 17.778 + 0.2 + 10, 0.5);
}

static void a_sample_keeps_the_origin_as_busy_as_those_it_stands_for(void **state)
{
    struct evr_settings settings = {.strategy = STRATEGY_UPSTREAM, .weight = 1};
    double idle = response_ms(run(settings));
    /* A load of 0.5 by day and 0.2 by night, at which a single server's queue takes 10 and 2.5 ms.
     */
    settings.weight = 1800;
    assert_float_equal(response_ms(run(settings)) - idle, (4 * 10 + 3.2 * 2.5) / 7.2, 1.5);
}

static void estimates_save_requests_and_coverage_saves_more(void **state)
{
    struct evr_outcome history =
        run((struct evr_settings){.strategy = STRATEGY_HISTORY, .weight = 1});
    struct evr_outcome coverage =
        run((struct evr_settings){.strategy = STRATEGY_COVERAGE, .weight = 1});
    assert_int_equal(history.client_hits + history.proxy_hits + history.origin_requests,
                     history.answered);
    assert_true(history.origin_requests < history.answered);
    assert_true(coverage.origin_requests < history.origin_requests / 2);
}

static void disconnected_clients_answer_some_queries_and_give_up_on_the_rest(void **state)
{
    struct evr_settings settings = {
        .strategy = STRATEGY_UPSTREAM, .region_probability = 1, .weight = 1};
    uint64_t asked = run(settings).answered;
    settings.offline = 0.3;
    struct evr_outcome outcome = run(settings);
    assert_float_equal((double)outcome.asked_offline / (double)asked, 0.3, 0.03);
    assert_in_range(outcome.answered_offline, 1, outcome.asked_offline / 2);
    assert_int_equal(outcome.answered, asked - outcome.asked_offline + outcome.answered_offline);
}

static void a_failed_allocation_gives_a_clean_error_or_right_answers(void **state)
{
    struct evr_settings settings = {1,   CRS_PLANAR,   STRATEGY_HISTORY,
                                    0.5, .clients = 2, .weight = 1};
    bool failed = true;
    /* The first 600 only make one place after another. */
    for (long number = 600; failed; number += 7) {
        struct evr_outcome outcome;
        struct error error = {0};
        allocation_fail_at(number);
        bool ran = evr_run_town(&settings, 1, 0.5, &outcome, &error);
        failed = allocation_failed();
        allocation_fail_at(0);
        assert_true(ran ? outcome.audit.wrong == 0 : error.kind == ERROR_MEMORY);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(without_regions_every_query_takes_the_whole_way),
        cmocka_unit_test(a_sample_keeps_the_origin_as_busy_as_those_it_stands_for),
        cmocka_unit_test(estimates_save_requests_and_coverage_saves_more),
        cmocka_unit_test(disconnected_clients_answer_some_queries_and_give_up_on_the_rest),
        cmocka_unit_test(a_failed_allocation_gives_a_clean_error_or_right_answers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
