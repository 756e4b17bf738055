#include "sim/client/node.h"
#include "sim/client/pages.h"
#include "sim/core/draw.h"
#include "sim/core/origin.h"
#include "tests/unit/support/unit.h"

/* A client in front of a proxy in front of an origin with a point at each whole x and y below 30.
 */
struct chain {
    struct origin_backend origin;
    struct node proxy;
    struct node client;
};

static void open_chain(struct chain *chain, enum strategy strategy, struct node_settings client)
{
    struct feature_list points = {0};
    for (uint64_t id = 0; id < 900; id++) {
        uint64_t row = id / 30;
        require(origin_add_point(&points, id, (struct point){(double)(id % 30), (double)row},
                                 TEXT("{}"), NULL));
    }
    *chain =
        (struct chain){.origin = {store_new(CRS_PLANAR, &points, NULL), .region_probability = 1}};
    struct node_settings proxy = node_settings_proxy(CRS_PLANAR, strategy);
    require(node_open(&chain->proxy, &proxy, origin_backend_fetch, &chain->origin, NULL));
    require(node_open(&chain->client, &client, node_fetch, &chain->proxy, NULL));
}

static void close_chain(struct chain *chain)
{
    node_close(&chain->client);
    node_close(&chain->proxy);
    store_free(chain->origin.store);
}

static struct query window_at(double x, double y)
{
    struct query query = query_of(QUERY_WINDOW, CRS_PLANAR);
    query.position = (struct point){x, y};
    query.width = query.height = 4;
    return query;
}

/* Returns the client's outcome, for an answer that it has checked. */
static enum lookup_outcome ask(struct chain *chain, struct query query)
{
    struct fetch_reply reply = fetch_reply_empty();
    struct audit audit = {0};
    struct error error;
    require(node_ask(&chain->client, &query, &reply, &error));
    require(origin_check(chain->origin.store, &query, &reply.features, &audit, &error));
    assert_int_equal(audit.wrong, 0);
    fetch_reply_free(&reply);
    return chain->client.outcome;
}

static void a_client_answers_inside_the_regions_that_it_has_room_for(void **state)
{
    struct chain chain;
    open_chain(&chain, STRATEGY_UPSTREAM, node_settings_regions(CRS_PLANAR, 2));
    assert_int_equal(ask(&chain, window_at(5.5, 5.5)), OUTCOME_MISS);
    assert_int_equal(ask(&chain, window_at(5.9, 5.1)), OUTCOME_HIT);
    assert_int_equal(ask(&chain, window_at(6.1, 5.1)), OUTCOME_MISS);
    assert_int_equal(ask(&chain, window_at(7.1, 5.1)), OUTCOME_MISS);
    assert_int_equal(ask(&chain, window_at(5.5, 5.5)), OUTCOME_MISS);
    assert_int_equal(chain.proxy.outcome, OUTCOME_HIT);
    assert_int_equal(chain.origin.requests, 3);
    close_chain(&chain);
}

static void a_disconnected_client_answers_only_from_its_cache(void **state)
{
    struct chain chain;
    open_chain(&chain, STRATEGY_UPSTREAM, node_settings_regions(CRS_PLANAR, 2));
    ask(&chain, window_at(5.5, 5.5));
    chain.client.disconnected = true;
    assert_int_equal(ask(&chain, window_at(5.6, 5.6)), OUTCOME_HIT);
    struct query elsewhere = window_at(9.5, 9.5);
    struct fetch_reply reply = fetch_reply_empty();
    struct error error;
    assert_false(node_ask(&chain.client, &elsewhere, &reply, &error));
    assert_int_equal(error.kind, ERROR_NOT_FOUND);
    assert_int_equal(chain.origin.requests, 1);
    close_chain(&chain);
}

static void a_semantic_client_fetches_only_the_remainder(void **state)
{
    struct chain chain;
    open_chain(&chain, STRATEGY_OFF, node_settings_semantic(CRS_PLANAR, 100));
    assert_int_equal(ask(&chain, window_at(5.5, 5.5)), OUTCOME_MISS);
    assert_int_equal(chain.origin.features, 16);
    assert_int_equal(ask(&chain, window_at(6.5, 5.5)), OUTCOME_PARTIAL);
    assert_int_equal(chain.origin.features, 20);
    assert_int_equal(ask(&chain, window_at(6, 5.5)), OUTCOME_HIT);
    close_chain(&chain);
}

static void every_client_is_right_behind_every_proxy(void **state)
{
    const struct node_settings clients[] = {node_settings_regions(CRS_PLANAR, 10),
                                            node_settings_semantic(CRS_PLANAR, 100)};
    struct random random = {1};
    for (size_t run = 0; run < 8; run++) {
        struct chain chain;
        open_chain(&chain, (enum strategy)(run / 2), clients[run % 2]);
        chain.origin.region_probability = 0.5;
        for (int i = 0; i < 200; i++) {
            struct point position = draw_point(&random, (struct box){-2, -2, 8, 8});
            struct query query = window_at(position.x, position.y);
            query.kind = (enum query_kind)random_below(&random, QUERY_NEAREST + 1);
            query.radius = 2;
            ask(&chain, query);
        }
        close_chain(&chain);
    }
}

static int hits_in_a_loop(enum replacement replacement)
{
    struct page_cache cache;
    require(page_cache_init(&cache, 3, replacement));
    int hits = 0;
    for (size_t read = 0; read < 13; read++) {
        if (page_cache_read(&cache, read % 4)) {
            hits++;
        } else {
            page_cache_store(&cache, (struct page){.number = read % 4});
        }
    }
    page_cache_free(&cache);
    return hits;
}

static void a_loop_one_page_too_long_defeats_lru_but_not_mru(void **state)
{
    assert_int_equal(hits_in_a_loop(REPLACEMENT_LRU), 0);
    assert_int_equal(hits_in_a_loop(REPLACEMENT_MRU), 6);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_client_answers_inside_the_regions_that_it_has_room_for),
        cmocka_unit_test(a_disconnected_client_answers_only_from_its_cache),
        cmocka_unit_test(a_semantic_client_fetches_only_the_remainder),
        cmocka_unit_test(every_client_is_right_behind_every_proxy),
        cmocka_unit_test(a_loop_one_page_too_long_defeats_lru_but_not_mru),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
