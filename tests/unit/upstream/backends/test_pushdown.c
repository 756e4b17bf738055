#include "evr/base/array.h"
#include "evr/base/random.h"
#include "tests/unit/support/script.h"
#include "tests/unit/support/unit.h"
#include "upstream/backends/pushdown.h"

static struct script script_with_fields(void)
{
    struct script script = script_for(BACKEND_ARCGIS);
    script_describe(&script, 0,
                    "{\"fields\":[{\"name\":\"kind\",\"type\":\"esriFieldTypeString\"},"
                    "{\"name\":\"n\",\"type\":\"esriFieldTypeInteger\"},"
                    "{\"name\":\"date\",\"type\":\"esriFieldTypeString\"},"
                    "{\"name\":\"cost\",\"type\":\"esriFieldTypeSingle\"}]}");
    return script;
}

/* Leaves `out` empty if nothing would be sent. */
static void push(struct script *script, const struct filter *filter, struct buffer *out,
                 void (*write)(struct buffer *, const struct ask *))
{
    struct ask ask = backend_ask(script->backend);
    ask.filter = filter;
    out->length = 0;
    if (backend_takes_filter(script->backend, filter)) {
        write(out, &ask);
    }
}

static void assert_pushed(const char *given, const char *sent,
                          void (*write)(struct buffer *, const struct ask *))
{
    struct script script = script_with_fields();
    struct buffer out = {0};
    struct filter *filter = filter_parse(text_of(given), &script.error);
    require(filter);
    push(&script, filter, &out, write);
    assert_string_equal(buffer_string(&out), sent);
    filter_release(filter);
    buffer_free(&out);
    script_end(&script);
}

static void only_what_every_server_reads_alike_is_sent(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"kind='cafe'", "kind = 'cafe'"},
        {"kind='o''b'", "kind = 'o''b'"},
        {"kind IN ('a','b')", "(kind = 'a' OR kind = 'b')"},
        {"NOT (kind<>'a' OR n<5)", "(kind = 'a' AND n >= 5)"},
        {"kind='a' AND cost<2", "kind = 'a'"},
        {"kind='a' OR cost<2", ""},
        {"NOT kind='a'", ""},
        {"kind>'a'", ""},
        {"kind=''", ""},
        {"kind='007'", ""},
        {"kind='a\\'", ""},
        {"kind='caf\xC3\xA9'", ""},
        {"kind=7", ""},
        {"n='a'", ""},
        {"n>1.5", ""},
        {"n<5", ""},
        {"n IS NULL", ""},
        {"n IS NOT NULL", ""},
        {"\"date\"='a'", ""},
        {"unknown='a'", ""},
        {"n IN (1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17)", ""},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        assert_pushed(cases[i][0], cases[i][1], pushdown_write_text);
    }
}

static void text_stays_text_in_xml(void **state)
{
    (void)state;
    assert_pushed("kind='B&B''s'",
                  "<PropertyIsEqualTo><ValueReference>kind</ValueReference>"
                  "<Literal>B&amp;B's</Literal></PropertyIsEqualTo>",
                  pushdown_write_xml);
    assert_pushed("kind='a</Literal>'", "", pushdown_write_xml);
}

#define PICK(random, choices) (choices)[random_below(random, ARRAY_LENGTH(choices))]

static void write_random_filter(struct buffer *out, struct random *random, int depth)
{
    static const char *const leaves[] = {
        "kind='a'", "kind<>'a'", "kind='A'", "kind<'b'",   "kind IN ('a','b')", "kind IS NULL",
        "n=1",      "n<>0",      "n<2",      "n>=2",       "n NOT IN (0,2)",    "n BETWEEN 1 AND 2",
        "n<=-1",    "n>0",       "n='a'",    "cost = 0.1", "kind=''",           "n IS NULL",
    };
    uint64_t form = depth == 0 ? 0 : random_below(random, 4);
    buffer_append_string(out, form == 1 ? "NOT (" : "(");
    if (form == 0) {
        buffer_append_string(out, PICK(random, leaves));
    } else {
        write_random_filter(out, random, depth - 1);
    }
    if (form > 1) {
        buffer_append_string(out, form == 2 ? " AND " : " OR ");
        write_random_filter(out, random, depth - 1);
    }
    buffer_append_char(out, ')');
}

static bool passes(const struct filter *filter, const char *kind, const char *n)
{
    struct buffer properties = {0};
    struct error error;
    buffer_printf(&properties, "{\"kind\":%s,\"n\":%s,\"cost\":0.1}", kind, n);
    struct feature *feature =
        feature_assemble((struct text){0}, (struct text){0}, buffer_text(&properties), &error);
    require(feature);
    bool passed = filter_passes(filter, feature);
    feature_release(feature);
    buffer_free(&properties);
    return passed;
}

/* Each pair is a value as it is printed, and as the server holds it: it prints nulls as "" or 0. */
static void assert_superset(const struct filter *given, const struct filter *sent)
{
    static const char *const kinds[][2] = {
        {"\"a\"", "\"a\""}, {"\"A\"", "\"A\""}, {"\"b\"", "\"b\""},
        {"\"\"", "null"},   {"null", "null"},
    };
    static const char *const numbers[][2] = {
        {"-1", "-1"}, {"0", "0"},    {"1", "1"},       {"2", "2"},
        {"3", "3"},   {"0", "null"}, {"null", "null"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(kinds); i++) {
        for (size_t j = 0; j < ARRAY_LENGTH(numbers); j++) {
            assert_true(!passes(given, kinds[i][0], numbers[j][0]) ||
                        passes(sent, kinds[i][1], numbers[j][1]));
        }
    }
}

static void what_is_sent_accepts_all_that_the_filter_passes(void **state)
{
    (void)state;
    struct script script = script_with_fields();
    struct random random = {3};
    struct buffer text = {0};
    size_t pushed = 0;
    for (size_t i = 0; i < 3000; i++) {
        text.length = 0;
        write_random_filter(&text, &random, 3);
        struct filter *given = filter_parse(buffer_text(&text), &script.error);
        require(given);
        push(&script, given, &text, pushdown_write_text);
        if (text.length > 0) {
            struct filter *sent = filter_parse(buffer_text(&text), &script.error);
            require(sent);
            assert_superset(given, sent);
            filter_release(sent);
            pushed++;
        }
        filter_release(given);
    }
    assert_true(pushed > 500);
    buffer_free(&text);
    script_end(&script);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(only_what_every_server_reads_alike_is_sent),
        cmocka_unit_test(text_stays_text_in_xml),
        cmocka_unit_test(what_is_sent_accepts_all_that_the_filter_passes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
