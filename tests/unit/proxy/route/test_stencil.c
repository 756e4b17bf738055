#include "tests/unit/support/unit.h"

#include "proxy/route/stencil.h"
#include "tests/unit/support/allocation.h"

#define POINTERS(...) ((const char *[]){__VA_ARGS__, NULL})

static const struct point FIRST = {13.4051, 52.52};
static const struct point SECOND = {13.41, -0.5};
static const struct header_list NO_HEADERS = {0};

static bool cut(const struct route_settings *settings, const char *body, struct fetch_reply *reply,
                struct error *error)
{
    struct query query = query_of(QUERY_NEAREST, CRS_PLANAR);
    struct readings readings;
    query.position = FIRST;
    query.k = 2;
    *reply = fetch_reply_empty();
    bool done = stencil_cut(settings, &query, &NO_HEADERS, text_of(body), reply, &readings, error);
    free(readings.items);
    return done;
}

static void expect_shown(const struct route_settings *settings, const char *body, const char *shown)
{
    struct fetch_reply reply;
    struct buffer headers = {0};
    struct buffer out = {0};
    require(cut(settings, body, &reply, NULL));
    assert_true(stencil_fill(buffer_text(&reply.payload), SECOND, NULL, &headers, &out));
    assert_string_equal(buffer_string(&out), shown);
    buffer_free(&out);
    fetch_reply_free(&reply);
}

static bool are_equal(const struct route_settings *settings, const char *a, const char *b)
{
    struct fetch_reply first;
    struct fetch_reply second;
    require(cut(settings, a, &first, NULL) && cut(settings, b, &second, NULL));
    bool equal = text_equal(buffer_text(&first.identity), buffer_text(&second.identity));
    fetch_reply_free(&first);
    fetch_reply_free(&second);
    return equal;
}

static void pointers_leave_out_just_what_they_name(void **state)
{
    (void)state;
    struct route_settings settings = {.ignore = POINTERS("/a~1b", "/list/*/t", "/list/1/u", "/*")};
    assert_true(are_equal(&settings, "{\"a/b\":1,\"c\":2}", "{\"a/b\":[{}],\"c\":2}"));
    assert_true(are_equal(&settings, "{\"a\\/b\":1}", "{\"a\\/b\":22}"));
    assert_true(are_equal(&settings, "\xEF\xBB\xBF{\"a/b\":1}", "\xEF\xBB\xBF{\"a/b\":2}"));
    assert_false(are_equal(&settings, "{\"a/b\":1,\"c\":2}", "{\"a/b\":1,\"c\":3}"));
    assert_true(are_equal(&settings, "{\"list\":[{\"t\":1},{\"t\":2,\"u\":3}]}",
                          "{\"list\":[{\"t\":4},{\"t\":5,\"u\":6}]}"));
    assert_false(are_equal(&settings, "{\"list\":[{\"u\":1}]}", "{\"list\":[{\"u\":2}]}"));
    assert_false(are_equal(&settings, "{\"a/b\":1", "{\"a/b\":2"));
}

static void an_ignored_member_shows_the_callers_position_or_nothing(void **state)
{
    (void)state;
    struct route_settings settings = {.ignore = POINTERS("/q")};
    expect_shown(&settings, "{ \"q\" : [13.4051, 52.520000, 13.405, 1.34051e1], \"r\":13.4051 }\n",
                 "{ \"q\" : [13.41, -0.5, 13.410, 13.41], \"r\":13.4051 }\n");
    expect_shown(&settings, "{\"q\":[\"52.52, 13.4051\",\"at 13.4051\",\"u33dc0\",7,true,null]}",
                 "{\"q\":[\"-0.5, 13.41\",\"\",\"\",0,false,null]}");
}

static void a_kept_member_changes_only_where_it_repeats_the_position(void **state)
{
    (void)state;
    struct route_settings settings = {.keep_stored = POINTERS("/q")};
    expect_shown(&settings, "{\"q\":[\"?at=52.52%2C13.4051\\u0026n=5\",\"10:13:52.5\",7,true]}",
                 "{\"q\":[\"?at=-0.5%2C13.41\\u0026n=5\",\"10:13:52.5\",7,true]}");
}

static const struct route_settings WITH_ITEMS = {
    .items = "", .item_x = "/at/0", .item_y = "/at/1", .item_distance = "/d"};

static void items_give_the_count_and_if_all_are_there_the_reach(void **state)
{
    (void)state;
    static const struct {
        const char *body;
        size_t matched;
        double reach;
    } cases[] = {
        {"[]", 0, INFINITY},
        {"null", FETCH_UNKNOWN, INFINITY},
        {"{\"at\":[13.4051,50]}", 1, INFINITY},
        {"[{\"at\":[13.4051,60.52]},{\"at\":[\"13.4051\",\"50\"]}]", 2, 8},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        struct fetch_reply reply;
        require(cut(&WITH_ITEMS, cases[i].body, &reply, NULL));
        assert_int_equal(reply.matched, cases[i].matched);
        assert_true(reply.reach == cases[i].reach);
        fetch_reply_free(&reply);
    }
}

static void only_a_plain_distance_is_left_out(void **state)
{
    (void)state;
#define ITEM(distance) "[{\"at\":[1,2],\"d\":" distance "}]"
    assert_true(are_equal(&WITH_ITEMS, ITEM("1.5"), ITEM("20")));
    assert_true(are_equal(&WITH_ITEMS, ITEM("\"1.5 km\""), ITEM("\"2.25 km\"")));
    assert_false(are_equal(&WITH_ITEMS, ITEM("\"900 m\""), ITEM("\"1.0 km\"")));
    assert_false(are_equal(&WITH_ITEMS, ITEM("\"1,5\""), ITEM("\"2,5\"")));
    assert_false(are_equal(&WITH_ITEMS, ITEM("1e-5"), ITEM("2e-5")));
}

static void each_failed_allocation_is_an_error(void **state)
{
    (void)state;
    struct route_settings settings = WITH_ITEMS;
    settings.ignore = POINTERS("/*/t");
    for (long number = 1, failed = true; failed; number++) {
        struct fetch_reply reply;
        struct error error = {0};
        allocation_fail_at(number);
        bool done = cut(&settings, "[{\"t\":1,\"at\":[1,2],\"d\":3}]", &reply, &error);
        failed = allocation_failed();
        allocation_fail_at(0);
        assert_int_equal(error.kind, failed ? ERROR_MEMORY : ERROR_NONE);
        assert_int_equal(done, !failed);
        fetch_reply_free(&reply);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pointers_leave_out_just_what_they_name),
        cmocka_unit_test(an_ignored_member_shows_the_callers_position_or_nothing),
        cmocka_unit_test(a_kept_member_changes_only_where_it_repeats_the_position),
        cmocka_unit_test(items_give_the_count_and_if_all_are_there_the_reach),
        cmocka_unit_test(only_a_plain_distance_is_left_out),
        cmocka_unit_test(each_failed_allocation_is_an_error),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
