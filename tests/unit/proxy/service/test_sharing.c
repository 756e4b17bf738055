#include "tests/unit/support/unit.h"

#include "proxy/service/sharing.h"

/* Sun, 06 Nov 1994 08:49:37 GMT */
#define THEN 784111777.0

static struct header_list headers_of(const char *lines)
{
    struct header_list headers = {0};
    struct text rest = text_of(lines);
    for (struct text line; text_split(&rest, '\n', &line) && line.length > 0;) {
        require(header_list_add_line(&headers, line, NULL));
    }
    return headers;
}

static struct freshness judge_with(struct sharing_settings settings, const char *lines,
                                   const char *sent_lines)
{
    struct header_list headers = headers_of(lines);
    struct header_list sent = headers_of(sent_lines);
    struct freshness freshness = sharing_judge_reply(&settings, &headers, &sent, THEN, 0.5);
    header_list_free(&headers);
    header_list_free(&sent);
    return freshness;
}

static struct freshness judge(const char *lines)
{
    return judge_with((struct sharing_settings){0}, lines, "");
}

static void the_lifetime_follows_precedence_and_doubt_means_none(void **state)
{
    (void)state;
    static const struct {
        const char *lines;
        double lifetime_s;
    } cases[] = {
        {"cache-control: Max-Age=60", 60},
        {"Cache-Control: max-age=\"60\"", 60},
        {"Cache-Control: s-maxage=90, max-age=60", 90},
        {"Cache-Control: max-age=60\nCache-Control: max-age=30", 30},
        {"Cache-Control: note=\"a, max-age=1\", max-age=60", 60},
        {"Cache-Control: max-age=99999999999999999999999", 2147483648},
        {"Cache-Control: max-age=-1", 0},
        {"Cache-Control: max-age", 0},
        {"Expires: Sun, 06 Nov 1994 08:50:37 GMT", 60},
        {"Expires: Sunday, 06-Nov-94 08:50:37 GMT", 60},
        {"Expires: Sun Nov  6 08:50:37 1994\nDate: Sun, 06 Nov 1994 08:50:27 GMT", 10},
        {"Expires: -1", 0},
        {"Expires: 0\nCache-Control: max-age=5", 5},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct freshness freshness = judge(cases[i].lines);
        assert_true(freshness.has_lifetime);
        assert_int_equal(freshness.lifetime_s, cases[i].lifetime_s);
    }
    assert_false(judge("Cache-Control: public\nDate: Sun, 06 Nov 1994 08:50:27 GMT").has_lifetime);
}

static void the_age_is_the_oldest_pages_plus_the_time_in_transit(void **state)
{
    (void)state;
    assert_true(judge("Age: 7\nAge: 20\nAge: soon").age_s == 20.5);
}

static void directives_restrict_sharing_storing_and_staleness(void **state)
{
    (void)state;
    assert_true(judge("Cache-Control: public, private=\"X, Y\"").is_private);
    assert_true(judge("Cache-Control: no-cache").no_store);
    assert_true(judge("Cache-Control: s-maxage=5").never_stale);
    assert_true(judge("Cache-Control: proxy-revalidate").never_stale);
    struct freshness plain = judge("Cache-Control: max-age=5, note=\"private\"");
    assert_false(plain.is_private || plain.no_store || plain.never_stale);
}

static void a_reply_that_varies_by_a_header_outside_the_partition_is_private(void **state)
{
    (void)state;
    struct sharing_settings by_language = {.partition_by = (const char *[]){"x-language", NULL}};
    assert_false(judge("Vary: X-Language").is_private);
    assert_false(judge_with(by_language, "Vary: X-Language", "X-Language: fi").is_private);
    assert_true(judge_with(by_language, "Vary: X-Language, x-user", "X-User: a").is_private);
    assert_true(judge_with(by_language, "Vary: X-Language, *", "").is_private);
}

static void a_cookie_makes_a_reply_private_unless_the_settings_provide_for_it(void **state)
{
    (void)state;
    struct sharing_settings by_cookie = {.partition_by = (const char *[]){"Cookie", NULL}};
    struct sharing_settings open = {.is_public = true};
    assert_true(judge("Set-Cookie: a=b").is_private);
    assert_false(judge_with(by_cookie, "Set-Cookie: a=b", "").is_private);
    assert_false(judge_with(open, "Set-Cookie: a=b", "").is_private);
}

static bool read_header(void *headers, const char *name, struct buffer *value)
{
    return header_list_join(headers, name, value);
}

static void values_cannot_be_shifted_from_one_header_into_another(void **state)
{
    (void)state;
    static const char *const requests[] = {"A: 1\nB: 2", "A: 1B:2", "A: 12", "B: 12", "A:", ""};
    enum {
        COUNT = sizeof requests / sizeof *requests
    };
    struct sharing_settings settings = {.partition_by = (const char *[]){"A", "B", NULL}};
    struct buffer partitions[COUNT] = {0};
    for (size_t i = 0; i < COUNT; i++) {
        struct header_list headers = headers_of(requests[i]);
        struct header_list forwarded = {0};
        bool bypass = false;
        assert_true(sharing_judge_request(&settings, read_header, &headers, &partitions[i],
                                          &forwarded, &bypass, NULL));
        assert_true(!bypass && forwarded.count == headers.count);
        for (size_t other = 0; other < i; other++) {
            assert_false(text_equal(buffer_text(&partitions[i]), buffer_text(&partitions[other])));
        }
        header_list_free(&headers);
        header_list_free(&forwarded);
    }
    for (size_t i = 0; i < COUNT; i++) {
        buffer_free(&partitions[i]);
    }
}

static void entity_tags_match_weakly_and_whole(void **state)
{
    (void)state;
    assert_true(sharing_tag_matches(TEXT("\"x\" , W/\"a,b\""), TEXT("\"a,b\"")));
    assert_true(sharing_tag_matches(TEXT("*"), TEXT("W/\"a\"")));
    assert_false(sharing_tag_matches(TEXT("\"ab\", \"*\""), TEXT("W/\"a\"")));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_lifetime_follows_precedence_and_doubt_means_none),
        cmocka_unit_test(the_age_is_the_oldest_pages_plus_the_time_in_transit),
        cmocka_unit_test(directives_restrict_sharing_storing_and_staleness),
        cmocka_unit_test(a_reply_that_varies_by_a_header_outside_the_partition_is_private),
        cmocka_unit_test(a_cookie_makes_a_reply_private_unless_the_settings_provide_for_it),
        cmocka_unit_test(values_cannot_be_shifted_from_one_header_into_another),
        cmocka_unit_test(entity_tags_match_weakly_and_whole),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
