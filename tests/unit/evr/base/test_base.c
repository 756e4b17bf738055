/* Numbers, buffers and tables. */
#include "evr/base/array.h"
#include "evr/base/error.h"
#include "evr/base/number.h"
#include "evr/base/random.h"
#include "evr/base/table.h"
#include "tests/unit/support/allocation.h"
#include "tests/unit/support/unit.h"

#include <math.h>
#include <stdio.h>

static void numbers_read_as_strtod_reads_them_and_write_back_shortest(void **state)
{
    struct random random = {1};
    for (int round = 0; round < 40000; round++) {
        char text[80];
        double scale = pow(10, random_between(&random, -8, 20));
        snprintf(text, sizeof text, round % 2 ? "%.*f" : "%.*g", round / 2 % 19,
                 random_between(&random, -1, 1) * scale);
        double number;
        assert_true(number_parse(text_of(text), &number));
        assert_true(number == strtod(text, NULL));
        struct buffer out = {0};
        number_write(&out, number);
        assert_true(strtod(buffer_string(&out), NULL) == number);
        assert_true(out.length <= strlen(text) || strchr(text, 'e') || strchr(out.bytes, 'e'));
        buffer_free(&out);
    }
}

static void only_finite_decimals_are_numbers(void **state)
{
    static const char *const bad[] = {"",     "-",   ".",   "1.2.3", " 1", "1 ",
                                      "0x10", "nan", "inf", "1e999", "1e", "1,5"};
    double number;
    for (size_t i = 0; i < ARRAY_LENGTH(bad); i++) {
        assert_false(number_parse(text_of(bad[i]), &number));
    }
    uint64_t count;
    assert_true(number_parse_count(TEXT("18446744073709551615"), &count) && count == UINT64_MAX);
    assert_false(number_parse_count(TEXT("18446744073709551616"), &count));
    assert_false(number_parse_count(TEXT("99999999999999999999"), &count));
    assert_false(number_parse_count(TEXT("-1"), &count));
    assert_false(number_parse_count(TEXT(""), &count));
}

static void a_buffer_outgrows_its_storage_and_round_trips_urls(void **state)
{
    char storage[8];
    struct buffer encoded = buffer_on(storage, sizeof storage);
    buffer_printf(&encoded, "%d", 7);
    buffer_append_url_encoded(&encoded, TEXT("a b+&=~\xc3\xa9"));
    buffer_printf(&encoded, "%60s", "+%zz%4");
    assert_memory_equal(encoded.bytes, "7a%20b%2B%26%3D~%C3%A9 ", 23);
    struct buffer plain = {0};
    buffer_append_url_decoded(&plain, buffer_text(&encoded));
    assert_memory_equal(plain.bytes, "7a b+&=~\xc3\xa9 ", 11);
    assert_string_equal(buffer_string(&plain) + plain.length - 6, " %zz%4");
    buffer_free(&plain);
    buffer_free(&encoded);
}

static void a_buffer_that_failed_once_stays_failed(void **state)
{
    char storage[8];
    struct buffer buffer = buffer_on(storage, sizeof storage);
    allocation_fail_at(1);
    buffer_append(&buffer, TEXT("more than eight"));
    buffer_append(&buffer, TEXT("x"));
    assert_true(buffer.failed && buffer.length == 0);
    assert_null(buffer_take(&buffer));
}

static void a_table_agrees_with_a_list_through_collisions(void **state)
{
    static bool present[300];
    struct table table = {0};
    struct random random = {2};
    for (int round = 0; round < 20000; round++) {
        size_t item = random_below(&random, 300);
        uint64_t hash = item % 41 * 0x9e3779b97f4a7c15;
        size_t probe = 0;
        const void *found;
        while ((found = table_find(&table, hash, &probe)) && found != &present[item]) {
        }
        assert_int_equal(found != NULL, present[item]);
        bool filling = round / 2500 % 2 == 0;
        if (!filling) {
            table_remove(&table, hash, &present[item]);
        } else if (!present[item]) {
            assert_true(table_insert(&table, hash, &present[item]));
        }
        present[item] = filling;
    }
    assert_in_range(table_bytes(&table), 0, 400);
    table_free(&table);
}

static void an_error_takes_a_prefix(void **state)
{
    struct error error;
    assert_false(error_set(&error, ERROR_INVALID, "bad %d", 1));
    error_prefix(&error, "file %s", "a");
    error_prefix(NULL, "nowhere");
    assert_string_equal(error.message, "file a: bad 1");
    assert_int_equal(error.kind, ERROR_INVALID);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_read_as_strtod_reads_them_and_write_back_shortest),
        cmocka_unit_test(only_finite_decimals_are_numbers),
        cmocka_unit_test(a_buffer_outgrows_its_storage_and_round_trips_urls),
        cmocka_unit_test(a_buffer_that_failed_once_stays_failed),
        cmocka_unit_test(a_table_agrees_with_a_list_through_collisions),
        cmocka_unit_test(an_error_takes_a_prefix),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
