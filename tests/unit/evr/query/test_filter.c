#include "evr/base/array.h"
#include "tests/unit/support/rig.h"
#include "tests/unit/support/unit.h"

static struct filter *parsed(const char *text)
{
    struct error error;
    struct filter *filter = filter_parse(text_of(text), &error);
    if (!filter) {
        fail_msg("%s: %s", text, error.message);
    }
    return filter;
}

static struct filter *random_filter(struct atlas *atlas, struct condition *condition)
{
    char text[1024];
    atlas_condition(atlas, condition, atlas_below(atlas, 3));
    condition_write(condition, text);
    return parsed(text);
}

static void verdicts_and_implications_agree_with_the_oracle_on_every_value(void **state)
{
    static struct atlas atlas;
    struct feature *features[ATLAS_VALUES * ATLAS_VALUES] = {0};
    atlas_fill(&atlas, TERRAIN_PLAIN, ARRAY_LENGTH(features), 1);
    for (int i = 0; i < atlas.count; i++) {
        atlas.places[i].values[0] = i % ATLAS_VALUES;
        atlas.places[i].values[1] = i / ATLAS_VALUES;
        features[i] = rig_place(&atlas.places[i]);
    }
    int implied = 0;
    int disjoint = 0;
    for (int round = 0; round < 1500; round++) {
        struct condition conditions[3];
        const struct filter *filters[3];
        for (int i = 0; i < 3; i++) {
            filters[i] = random_filter(&atlas, &conditions[i]);
        }
        struct filter *again = parsed(filter_text(filters[0]).bytes);
        assert_string_equal(filter_text(again).bytes, filter_text(filters[0]).bytes);
        bool implies = filter_implies_any(filters[0], filters + 1, 2);
        bool overlaps = filter_may_overlap(filters[0], filters[1]);
        for (int i = 0; i < atlas.count; i++) {
            bool first = condition_holds(&conditions[0], &atlas.places[i]);
            bool second = condition_holds(&conditions[1], &atlas.places[i]);
            assert_int_equal(filter_passes(again, features[i]), first);
            assert_true(!implies || !first || second ||
                        condition_holds(&conditions[2], &atlas.places[i]));
            assert_true(overlaps || !first || !second);
        }
        implied += implies;
        disjoint += !overlaps;
        filter_release(again);
        for (int i = 0; i < 3; i++) {
            filter_release(filters[i]);
        }
    }
    assert_true(implied > 100 && disjoint > 100);
    for (int i = 0; i < atlas.count; i++) {
        feature_release(features[i]);
    }
}

static void implication_knows_ranges_lists_nulls_and_booleans(void **state)
{
    static const struct {
        const char *filter, *other;
        bool implies;
    } cases[] = {
        {"a<5", "a<=5", true},
        {"a<=5", "a<5", false},
        {"a IN (1,2)", "a BETWEEN 1 AND 2", true},
        {"a BETWEEN 1 AND 2", "a IN (1,2)", false},
        {"NOT a=1", "a IS NOT NULL", true},
        {"a IS NOT NULL", "a=1 OR a<>1", false},
        {"a<>TRUE", "a=FALSE", true},
        {"a='1'", "a=1", false},
        {"a=1 AND b=2", "b=2", true},
        {"a=1 OR b=2", "b=2", false},
        {"a=1 AND b=1 AND c=1 AND d=1 AND e=1 AND f=1 AND g=1 AND h=1 AND i=1 AND j=1 AND k=1 AND "
         "l=1 AND m=1 AND n=1 AND o=1 AND p=1 AND q=1",
         "a=2", false},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct filter *filter = parsed(cases[i].filter);
        struct filter *other = parsed(cases[i].other);
        assert_int_equal(filter_implies(filter, other), cases[i].implies);
        assert_true(filter_implies(filter, NULL) && !filter_implies(NULL, filter));
        filter_release(filter);
        filter_release(other);
    }
}

static void the_canonical_text_ignores_spelling_and_order(void **state)
{
    static const char *const cases[][2] = {
        {"b = 2.0 and (a=1e0 AND a = 1)", "a=1 AND b=2"},
        {"5 < \"a\" or -1e-7>=a", "a<=-1e-07 OR a>5"},
        {"a not in ('it''s', 2, false, 2)", "NOT a IN (FALSE,2,'it''s')"},
        {"not not a in (1)", "a=1"},
        {"NOT (a IS NOT NULL)", "a IS NULL"},
        {"a NOT BETWEEN 1 AND 2", "NOT (a<=2 AND a>=1)"},
        {"\"or\" != 1 AND (\"x \"\"y\"=1 OR addr:city.\xc3\xa9=2)",
         "(addr:city.\xc3\xa9=2 OR \"x \"\"y\"=1) AND \"or\"<>1"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct filter *filter = parsed(cases[i][0]);
        assert_string_equal(filter_text(filter).bytes, cases[i][1]);
        filter_release(filter);
    }
}

static void bad_filters_are_refused_with_the_cause(void **state)
{
    static char huge[FILTER_MAX_LENGTH + 2];
    memset(huge, 'a', sizeof huge - 1);
    const char *const cases[][2] = {
        {"", "ends where a property's name"},
        {"kind=bar", "found bar where a number, TRUE, FALSE or a string in single quotes"},
        {"kind='bar", "quote is not closed"},
        {"a LIKE 'x%'", "found LIKE where a comparison"},
        {"a=1 b=2", "AND or OR"},
        {"a=5x", "found 5x"},
        {"(a=1", "ends where )"},
        {"a IN (1,", "ends where a number"},
        {"a IN 1", "where ("},
        {"a BETWEEN 1 OR 2", "where AND"},
        {"a BETWEEN x", "found x"},
        {"a IS 1", "where NULL"},
        {"1 a", "a comparison"},
        {"1=2", "a property's name"},
        {"a=1;", "found ;"},
        {"a='\xff'", "not UTF-8"},
        {"((((((((((((((((((((((((((((((((((a=1", "limit of 32"},
        {huge, "limit of 8192"},
    };
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        struct error error;
        assert_null(filter_parse(text_of(cases[i][0]), &error));
        if (!strstr(error.message, cases[i][1])) {
            fail_msg("%s", error.message);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(verdicts_and_implications_agree_with_the_oracle_on_every_value),
        cmocka_unit_test(implication_knows_ranges_lists_nulls_and_booleans),
        cmocka_unit_test(the_canonical_text_ignores_spelling_and_order),
        cmocka_unit_test(bad_filters_are_refused_with_the_cause),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
