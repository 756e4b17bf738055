/* Random fetches from servers whose cap is stated nowhere. */
#include "evr/base/random.h"
#include "tests/unit/support/script.h"
#include "tests/unit/support/unit.h"
#include "upstream/http/url.h"

enum {
    PLACES = 40,
    WORLDS = 300,
    FETCHES = 20,
};

enum habit {
    COUNTS_NOTHING,
    COUNTS_MATCHES,
    COUNTS_WHAT_IT_SENDS,
    COUNTS_PAST_THE_LIMIT_ONLY, /* GeoServer, with a limit on the layer */
};

struct server {
    struct point places[PLACES];
    size_t cap;
    enum habit habit;
};

static struct server draw_server(struct random *random, enum habit habit)
{
    struct server server = {.cap = 2 + random_below(random, PLACES), .habit = habit};
    for (size_t i = 0; i < PLACES; i++) {
        server.places[i].x = (double)random_below(random, 12);
        server.places[i].y = (double)random_below(random, 12);
    }
    return server;
}

/* Sends the first of the places in the box, and returns how many there are in all. */
static size_t serve(const struct server *server, const char *url, struct buffer *body)
{
    char *at = (char *)url_parameter(url, "box").bytes;
    size_t limit = strtoul(url_parameter(url, "n").bytes, NULL, 10);
    double edges[4];
    for (size_t i = 0; i < 4; i++) {
        edges[i] = strtod(at + (i > 0), &at);
    }
    size_t matched = 0;
    size_t sent = 0;
    body->length = 0;
    buffer_append_string(body, "{\"features\":[");
    for (const struct point *place = server->places; place < server->places + PLACES; place++) {
        if (place->x >= edges[0] && place->y >= edges[1] && place->x <= edges[2] &&
            place->y <= edges[3] && matched++ < server->cap && sent < limit) {
            buffer_printf(body, "%s[%g,%g]", sent++ > 0 ? "," : "", place->x, place->y);
        }
    }
    bool is_true = server->habit == COUNTS_MATCHES ||
                   (server->habit == COUNTS_PAST_THE_LIMIT_ONLY && sent == limit);
    buffer_printf(body, "],\"total\":%zu}", is_true ? matched : sent);
    return matched;
}

/* True if the reply was taken to be whole. */
static bool fetch(struct script *script, const struct server *server, struct box box)
{
    struct buffer body = {0};
    script_fetch(script, box, false);
    size_t matched = serve(server, script_url(script), &body);
    enum harvest_step step = HARVEST_AGAIN;
    while ((step = script_reply(script, 200, buffer_string(&body))) == HARVEST_AGAIN) {
        serve(server, script_url(script), &body);
    }
    buffer_free(&body);
    assert_int_equal(step, HARVEST_DONE);
    const struct fetch_reply *reply = &script->harvest.reply;
    assert_true(reply->cut || reply->features.count == matched);
    /* Without a true count, it is whole only if the server can be shown to have had more room. */
    bool can_count = server->habit == COUNTS_MATCHES || server->habit == COUNTS_PAST_THE_LIMIT_ONLY;
    assert_int_equal(reply->cut, can_count ? matched > server->cap
                                           : matched >= server->cap || matched == PLACES);
    return !reply->cut;
}

static void check_habit(enum habit habit)
{
    struct random random = {7};
    size_t whole = 0;
    for (size_t world = 0; world < WORLDS; world++) {
        struct server server = draw_server(&random, habit);
        struct script script = script_for(BACKEND_URL);
        script.settings.x = "/0";
        script.settings.y = "/1";
        script.settings.total = habit == COUNTS_NOTHING ? NULL : "/total";
        for (size_t i = 0; i < FETCHES; i++) {
            struct point centre = {random_between(&random, 0, 12), random_between(&random, 0, 12)};
            double half = random_between(&random, 0.1, 6);
            whole += fetch(&script, &server, box_grow(box_at(centre), half, half));
        }
        script_end(&script);
    }
    assert_in_range(whole, 1000, WORLDS * FETCHES - 500);
}

static void no_silent_cap_yields_a_short_reply_that_is_called_whole(void **state)
{
    (void)state;
    check_habit(COUNTS_NOTHING);
}

static void a_true_count_shows_every_whole_reply(void **state)
{
    (void)state;
    check_habit(COUNTS_MATCHES);
}

static void a_count_that_stops_at_the_cap_hides_no_cut(void **state)
{
    (void)state;
    check_habit(COUNTS_WHAT_IT_SENDS);
    check_habit(COUNTS_PAST_THE_LIMIT_ONLY);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(no_silent_cap_yields_a_short_reply_that_is_called_whole),
        cmocka_unit_test(a_true_count_shows_every_whole_reply),
        cmocka_unit_test(a_count_that_stops_at_the_cap_hides_no_cut),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
