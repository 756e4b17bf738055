#include "evr/base/array.h"
#include "evr/base/json.h"
#include "evr/base/random.h"
#include "tests/unit/support/unit.h"

#include <jansson.h>

#define DOCUMENT                                                                                   \
    " {\"a/b\": [1.50, -0, 2e+3, true, null], \"m~n\": {\"\": \"x \\\" y\"},\n"                    \
    "\t\"caf\\u00e9\": \"\\ud83d\\ude00\\n\\u20AC\\/\xc3\xa9\", \"z\": false} "

static struct text checked(const char *document)
{
    struct text value;
    require(json_check(text_of(document), &value, NULL));
    return value;
}

static void it_accepts_what_jansson_does(void **state)
{
    static const char noise[] = "{}[]\",:\\ue0-+.1tfn \n\x01\xc3\xa9\xed\xa0\xf4\x90\xe0\xf0";
    struct random random = {1};
    int accepted = 0;
    for (int round = 0; round < 30000; round++) {
        char text[] = DOCUMENT;
        size_t length = round % 9 == 0 ? random_below(&random, sizeof text) : sizeof text - 1;
        for (int edit = 0; edit <= round % 2; edit++) {
            text[random_below(&random, sizeof text - 1)] =
                noise[random_below(&random, sizeof noise - 1)];
        }
        json_error_t problem;
        json_t *tree = json_loadb(
            text, length, JSON_DECODE_ANY | JSON_DECODE_INT_AS_REAL | JSON_ALLOW_NUL, &problem);
        struct text value;
        bool ours = json_check((struct text){text, length}, &value, NULL);
        /* The grammar allows half a surrogate pair and huge numbers; jansson does not. */
        if (tree || !(strstr(problem.text, "Unicode") || strstr(problem.text, "overflow") ||
                      strstr(problem.text, "NUL"))) {
            assert_int_equal(ours, tree != NULL);
        }
        accepted += ours;
        json_decref(tree);
    }
    assert_in_range(accepted, 1000, 29000);
}

static void errors_name_the_place_and_the_cause(void **state)
{
    static const char *const cases[][2] = {
        {"", "empty"},
        {"{}\n x", "line 2, column 2: bad JSON: more text follows"},
        {"[1,", "ends too soon"},
        {"\"\xff\"", "not UTF-8"},
        {"[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[]", "limit of 64"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct error error;
        struct text value;
        assert_false(json_check(text_of(cases[i][0]), &value, &error));
        assert_non_null(strstr(error.message, cases[i][1]));
    }
}

static void pointers_give_the_original_digits(void **state)
{
    struct text value = checked(DOCUMENT);
    assert_true(text_is(json_pointer(value, TEXT("/a~1b/0")), "1.50"));
    assert_true(text_is(json_pointer(value, TEXT("/a~1b/4")), "null"));
    assert_true(text_is(json_pointer(value, TEXT("/m~0n/")), "\"x \\\" y\""));
    assert_true(text_equal(json_pointer(value, TEXT("")), value));
    static const char *const nowhere[] = {"z", "/a~1b/5", "/a~1b/x", "/z/z", "/a"};
    for (size_t i = 0; i < ARRAY_LENGTH(nowhere); i++) {
        assert_int_equal(json_kind_of(json_pointer(value, text_of(nowhere[i]))), JSON_KIND_ABSENT);
    }
}

static void strings_are_compared_and_read_as_decoded(void **state)
{
    struct text string = json_member(checked(DOCUMENT), TEXT("caf\xc3\xa9"));
    struct buffer plain = {0};
    json_read_string(string, &plain);
    assert_string_equal(buffer_string(&plain), "\xf0\x9f\x98\x80\n\xe2\x82\xac/\xc3\xa9");
    assert_int_equal(json_compare_string(string, buffer_text(&plain)), 0);
    assert_int_equal(
        json_compare_string(TEXT("\"\\ud83d!\\udc00\""), TEXT("\xef\xbf\xbd!\xef\xbf\xbd")), 0);
    assert_true(json_compare_string(TEXT("\"ab\""), TEXT("a")) > 0);
    assert_true(json_compare_strings(TEXT("\"a\""), TEXT("\"\\u0061b\"")) < 0);
    buffer_free(&plain);
}

static void writing_escapes_and_compacts(void **state)
{
    struct buffer out = {0};
    json_write_string(&out, TEXT("a\"\\\n\x01\xff\xc3\xa9"));
    json_write_compact(&out, checked("[ 1.0 ,\n{\"a b\" : \"\\\" \"} ]"));
    assert_string_equal(buffer_string(&out),
                        "\"a\\\"\\\\\\n\\u0001\xef\xbf\xbd\xc3\xa9\"[1.0,{\"a b\":\"\\\" \"}]");
    buffer_free(&out);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_accepts_what_jansson_does),
        cmocka_unit_test(errors_name_the_place_and_the_cause),
        cmocka_unit_test(pointers_give_the_original_digits),
        cmocka_unit_test(strings_are_compared_and_read_as_decoded),
        cmocka_unit_test(writing_escapes_and_compacts),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
