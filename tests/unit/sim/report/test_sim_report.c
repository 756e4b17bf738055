#include "evr/base/json.h"
#include "sim/report/axis.h"
#include "sim/report/write.h"
#include "tests/unit/support/allocation.h"
#include "tests/unit/support/unit.h"

#include <math.h>

#define AWKWARD "<b>\"a\", b & c"

static void fill(struct report *report)
{
    *report = (struct report){.name = "test", .title = AWKWARD, .paper = AWKWARD};
    struct chart_spec lines = {"lines", AWKWARD, "Size", "Time", .log_x = true};
    for (int seed = 1; seed <= 3; seed++) {
        chart_add(report_chart(report, lines), AWKWARD, 10, seed);
        chart_add(report_chart(report, lines), AWKWARD, 1, NAN);
        chart_add_bar(report_chart(report, (struct chart_spec){"bars", "Bars", "Kind", "Time"}),
                      "one", AWKWARD, -seed);
        report_sample(report, (struct claim){AWKWARD, "ms", CLAIM_FIGURE, .paper = 2}, seed);
    }
    report_note(report, "%s", AWKWARD);
}

static const char *verdict(enum claim_kind kind, double first, double second)
{
    struct claim claim = {.kind = kind, .paper = 100, .paper_high = 200};
    samples_add(&claim.ours, first);
    samples_add(&claim.ours, second);
    return claim_verdict(&claim);
}

static void verdicts_follow_from_the_samples(void **state)
{
    assert_string_equal(verdict(CLAIM_FIGURE, 110, 118), "agrees");
    assert_string_equal(verdict(CLAIM_FIGURE, 80, 88), "differs");
    assert_string_equal(verdict(CLAIM_RANGE, 90, 190), "agrees");
    assert_string_equal(verdict(CLAIM_RANGE, 190, 220), "differs");
    assert_string_equal(verdict(CLAIM_ABOVE, 101, 102), "agrees");
    assert_string_equal(verdict(CLAIM_ABOVE, 99, 500), "mixed");
    assert_string_equal(verdict(CLAIM_BELOW, 100, 102), "differs");
    assert_string_equal(verdict(CLAIM_OURS, 1, 2), "");
    assert_string_equal(verdict(CLAIM_FIGURE, NAN, INFINITY), "");
}

static void a_table_gives_the_spread_over_seeds_and_quotes_its_text(void **state)
{
    struct report report;
    fill(&report);
    struct buffer out = {0};
    chart_write_csv(&out, report.charts.items[0]);
    assert_string_equal(buffer_string(&out), "series,Size,Time,deviation,least,most,seeds\n"
                                             "\"<b>\"\"a\"\", b & c\",10,2,1,1,3,3\n"
                                             "\"<b>\"\"a\"\", b & c\",1,,,,,0\n");
    out.length = 0;
    report_write_text(&out, &report);
    assert_non_null(strstr(buffer_string(&out), "2.00 ± 1.00 ms"));
    buffer_free(&out);
    report_free(&report);
}

static void text_stays_text_in_the_page_and_in_json(void **state)
{
    struct report report;
    fill(&report);
    struct buffer out = {0};
    report_write_html(&out, &report, 1);
    assert_null(strstr(buffer_string(&out), "<b>"));
    assert_null(strstr(buffer_string(&out), "nan"));
    out.length = 0;
    report_write_json(&out, &report, 1);
    struct text json;
    require(json_check(buffer_text(&out), &json, NULL));
    assert_true(text_is(json_pointer(json, TEXT("/experiments/0/claims/0/ours/mean")), "2"));
    assert_int_equal(
        json_compare_string(json_pointer(json, TEXT("/experiments/0/charts/1/points/0/x")),
                            TEXT(AWKWARD)),
        0);
    buffer_free(&out);
    report_free(&report);
}

static void an_axis_spans_any_range_with_a_few_rising_ticks(void **state)
{
    const double values[] = {-1e9, -3, 0, 1e-9, 0.1, 0.3, 1, 1.0000001, 11, 1865, 1e12};
    const size_t pairs = (size_t)11 * 11;
    for (size_t i = 0; i < 2 * pairs; i++) {
        double least = fmin(values[i % 11], values[i / 11 % 11]);
        double most = fmax(values[i % 11], values[i / 11 % 11]);
        struct axis axis = axis_spanning(least, most, i >= pairs);
        axis.to_pixel = 100;
        assert_in_range(axis.tick_count, 2, 13);
        assert_true(axis_pixel(&axis, least) > -0.01 && axis_pixel(&axis, most) < 100.01);
        for (size_t tick = 1; tick < axis.tick_count; tick++) {
            assert_true(axis.ticks[tick] > axis.ticks[tick - 1]);
        }
    }
}

static void a_report_knows_when_memory_ran_out(void **state)
{
    bool failed = true;
    for (long number = 1; failed; number++) {
        struct report report;
        struct buffer out = {0};
        allocation_fail_at(number);
        fill(&report);
        if (!report_failed(&report)) {
            report_write_html(&out, &report, 1);
        }
        failed = allocation_failed();
        allocation_fail_at(0);
        assert_int_equal(report_failed(&report) || out.failed, failed);
        buffer_free(&out);
        report_free(&report);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(verdicts_follow_from_the_samples),
        cmocka_unit_test(a_table_gives_the_spread_over_seeds_and_quotes_its_text),
        cmocka_unit_test(text_stays_text_in_the_page_and_in_json),
        cmocka_unit_test(an_axis_spans_any_range_with_a_few_rising_ticks),
        cmocka_unit_test(a_report_knows_when_memory_ran_out),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
