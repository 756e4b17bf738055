#include "evr/base/array.h"
#include "sim/core/origin.h"
#include "tests/unit/support/unit.h"
#include "upstream/proactive/partition.h"
#include "upstream/proactive/server.h"

#include <pthread.h>

#define EPOCH 7

struct fixture {
    struct store *store;
    struct remainder_server *server;
    struct remainder_request request;
    struct remainder_reply reply;
    struct error error;
};

/* Points at x = 0, `step`, 2 `step`... on the axis, asked for the nearest to the first. */
static struct fixture row_of(size_t count, double step, uint16_t fanout)
{
    struct feature_list features = {0};
    for (size_t i = 0; i < count; i++) {
        struct point at = {(double)i * step, 0};
        require(origin_add_point(&features, i, at, TEXT("{}"), NULL));
    }
    struct fixture fixture = {store_new_with_fanout(CRS_PLANAR, &features, fanout, NULL)};
    require(fixture.store);
    fixture.server = remainder_server_new(fixture.store, EPOCH);
    fixture.request.query = query_of(QUERY_NEAREST, CRS_PLANAR);
    fixture.request.version = (struct index_version){EPOCH, 1};
    return fixture;
}

static void fixture_free(struct fixture *fixture)
{
    remainder_reply_free(&fixture->reply);
    remainder_request_free(&fixture->request);
    remainder_server_free(fixture->server);
    store_free(fixture->store);
}

static bool ask(struct fixture *fixture, size_t max_items)
{
    remainder_reply_free(&fixture->reply);
    return remainder_server_answer(fixture->server, &fixture->request, max_items, &fixture->reply,
                                   &fixture->error);
}

static void enqueue(struct fixture *fixture, uint64_t number, uint32_t code)
{
    require(array_push(&fixture->request.queue, (struct remainder_task){{number, code}}));
}

static void assert_codes(const struct remainder_reply *reply, const char *expected)
{
    struct buffer codes = {0};
    for (size_t i = 0; i < reply->entries.count; i++) {
        buffer_printf(&codes, "%s%u", i ? " " : "", reply->entries.items[i].code);
    }
    assert_string_equal(buffer_string(&codes), expected);
    buffer_free(&codes);
}

/* Six points in a row split as ((0 1) (2 (3 (4 5)))): all cuts tie, and the first wins. */
static void each_depth_refines_the_compact_form_by_one_level(void **state)
{
    static const char *const forms[] = {"4 5 3", "4 5 6 7", "4 5 6 14 15", "4 5 6 14 30 31"};
    struct fixture fixture = row_of(6, 1, 16);
    for (unsigned depth = 0; depth <= REMAINDER_FULL_FORM; depth++) {
        fixture.request.depth = depth;
        require(ask(&fixture, 10));
        assert_codes(&fixture.reply, forms[depth < 3 ? depth : 3]);
    }
    fixture_free(&fixture);
}

static void a_search_resumes_at_the_queue_and_sends_only_what_lies_below(void **state)
{
    struct fixture fixture = row_of(6, 1, 16);
    enqueue(&fixture, INDEX_ROOT, 7);
    require(ask(&fixture, 10));
    assert_codes(&fixture.reply, "14 15");
    require(fixture.reply.objects.count == 1);
    assert_true(text_is(feature_id(fixture.reply.objects.items[0].feature), "3"));
    fixture_free(&fixture);
}

static void a_queue_that_overlaps_itself_gives_each_object_once(void **state)
{
    struct fixture fixture = row_of(6, 1, 16);
    enqueue(&fixture, INDEX_ROOT, 1);
    enqueue(&fixture, INDEX_ROOT, 2);
    enqueue(&fixture, 1, 1);
    fixture.request.query.k = 3;
    require(ask(&fixture, 10) && fixture.reply.objects.count == 3);
    assert_true(text_is(feature_id(fixture.reply.objects.items[2].feature), "2"));
    fixture_free(&fixture);
}

static void a_repeated_reference_is_explored_once(void **state)
{
    struct fixture fixture = row_of(200, 1, 16);
    for (size_t i = 0; i < REMAINDER_MAX_QUEUE; i++) {
        enqueue(&fixture, INDEX_ROOT, INDEX_WHOLE);
    }
    fixture.request.query.k = 200;
    require(ask(&fixture, 200));
    assert_int_equal(fixture.reply.objects.count, 200);
    fixture_free(&fixture);
}

static void references_to_nothing_are_refused_by_name(void **state)
{
    static const struct {
        struct index_reference reference;
        const char *message;
    } cases[] = {
        {{7, 1}, "queue[0]: there is no node or object 7"},
        {{17, 1}, "queue[0]: there is no node or object 17"},
        {{UINT64_MAX, 1}, "queue[0]: there is no node or object 18446744073709551615"},
        {{0, 0}, "queue[0]: node 0 has no part with code 0"},
        {{0, 8}, "queue[0]: node 0 has no part with code 8"},
        {{0, UINT32_MAX}, "queue[0]: node 0 has no part with code 4294967295"},
        {{1, 2}, "queue[0]: 1 is an object, so its code must be 1"},
    };
    struct fixture fixture = row_of(6, 1, 16);
    for (size_t i = 0; i < ARRAY_LENGTH(cases); i++) {
        fixture.request.queue.count = 0;
        enqueue(&fixture, cases[i].reference.number, cases[i].reference.code);
        assert_false(ask(&fixture, 10));
        assert_int_equal(fixture.error.kind, ERROR_INVALID);
        assert_string_equal(fixture.error.message, cases[i].message);
    }
    fixture_free(&fixture);
}

static void another_version_or_another_run_is_outdated(void **state)
{
    static const struct index_version versions[] = {{EPOCH, 2}, {EPOCH + 1, 1}, {0, 0}};
    struct fixture fixture = row_of(6, 1, 16);
    enqueue(&fixture, 999, 1);
    for (size_t i = 0; i < ARRAY_LENGTH(versions); i++) {
        fixture.request.version = versions[i];
        require(ask(&fixture, 10));
        assert_true(fixture.reply.outdated && fixture.reply.objects.count == 0);
    }
    fixture_free(&fixture);
}

static void too_many_results_or_steps_are_refused(void **state)
{
    struct fixture fixture = row_of(2100, 0, 16);
    fixture.request.query.k = 11;
    assert_true(ask(&fixture, 11));
    assert_false(ask(&fixture, 10));
    assert_non_null(strstr(fixture.error.message, "more than 10 features"));
    fixture.request.query.kind = QUERY_PAIRS;
    fixture.request.query.width = fixture.request.query.height = 1;
    assert_false(ask(&fixture, SIZE_MAX));
    assert_int_equal(fixture.error.kind, ERROR_TOO_LARGE);
    assert_non_null(strstr(fixture.error.message, "2000000 steps"));
    fixture_free(&fixture);
}

/* Equal boxes make every split as lopsided as it may be. */
static void no_partition_tree_is_deeper_than_the_full_form(void **state)
{
    struct rtree_node *node =
        calloc(1, sizeof(*node) + PARTITION_MAX_ENTRIES * sizeof(*node->entries));
    require(node);
    for (node->count = 1; node->count <= PARTITION_MAX_ENTRIES; node->count++) {
        struct partition *partition = partition_build(node);
        require(partition);
        assert_int_equal(partition->count, 2 * node->count - 1);
        for (size_t i = 0; i < partition->count; i++) {
            assert_true(partition->vertices[i].code < 1U << REMAINDER_FULL_FORM);
            assert_ptr_equal(partition_find(partition, partition->vertices[i].code),
                             &partition->vertices[i]);
        }
        free(partition);
    }
    free(node);
}

/* The data loses its leftmost point with each version, so the version names the nearest. */
static void *ask_until_the_last_version(void *context)
{
    const struct fixture *shared = context;
    struct fixture own = {.server = shared->server, .request.query = shared->request.query};
    bool right = true;
    while (right && own.reply.version.data <= 200) {
        right = ask(&own, 1) && own.reply.objects.items[0].feature->position.x ==
                                    (double)(own.reply.version.data - 1);
    }
    remainder_reply_free(&own.reply);
    return right ? context : NULL;
}

static void replies_match_their_version_while_the_data_changes(void **state)
{
    struct fixture fixture = row_of(300, 1, 4);
    pthread_t threads[2];
    for (size_t i = 0; i < ARRAY_LENGTH(threads); i++) {
        require(pthread_create(&threads[i], NULL, ask_until_the_last_version, &fixture) == 0);
    }
    for (int id = 0; id < 200; id++) {
        struct buffer name = {0};
        buffer_printf(&name, "%d", id);
        struct update update = {.kind = UPDATE_DELETE, .id = buffer_take(&name)};
        require(store_apply(fixture.store, &update, &(size_t){0}, NULL));
        update_free(&update);
    }
    for (size_t i = 0; i < ARRAY_LENGTH(threads); i++) {
        void *right = NULL;
        pthread_join(threads[i], &right);
        assert_non_null(right);
    }
    fixture_free(&fixture);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_depth_refines_the_compact_form_by_one_level),
        cmocka_unit_test(a_search_resumes_at_the_queue_and_sends_only_what_lies_below),
        cmocka_unit_test(a_queue_that_overlaps_itself_gives_each_object_once),
        cmocka_unit_test(a_repeated_reference_is_explored_once),
        cmocka_unit_test(references_to_nothing_are_refused_by_name),
        cmocka_unit_test(another_version_or_another_run_is_outdated),
        cmocka_unit_test(too_many_results_or_steps_are_refused),
        cmocka_unit_test(no_partition_tree_is_deeper_than_the_full_form),
        cmocka_unit_test(replies_match_their_version_while_the_data_changes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
