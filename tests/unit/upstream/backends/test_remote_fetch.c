/* Whole fetches over HTTP, from a server on the same loop that gives every request one reply. */
#include "evr/base/array.h"
#include "tests/unit/support/allocation.h"
#include "tests/unit/support/script.h"
#include "tests/unit/support/unit.h"

#include <stdio.h>

enum {
    MAX_PEERS = 16
};

/* It allocates nothing, so that only the product's allocations fail. */
struct stage {
    uv_loop_t loop;
    uv_tcp_t listener;
    uv_tcp_t peers[MAX_PEERS];
    size_t peer_count;
    char inbox[8192];
    char reply[1024]; /* if empty, requests go unanswered */
    char url[128];
    struct http_client *client;

    size_t finished;
    size_t features;
    enum error_kind failures[4];
};

static void lend_inbox(uv_handle_t *peer, size_t wanted, uv_buf_t *buffer)
{
    (void)wanted;
    struct stage *stage = peer->loop->data;
    *buffer = uv_buf_init(stage->inbox, sizeof stage->inbox);
}

static void on_request(uv_stream_t *peer, ssize_t length, const uv_buf_t *buffer)
{
    (void)buffer;
    struct stage *stage = peer->loop->data;
    uv_buf_t reply = uv_buf_init(stage->reply, (unsigned)strlen(stage->reply));
    if (length > 0 && reply.len > 0) {
        uv_try_write(peer, &reply, 1);
    }
}

static void on_connection(uv_stream_t *listener, int status)
{
    struct stage *stage = listener->loop->data;
    require(status == 0 && stage->peer_count < MAX_PEERS);
    uv_tcp_t *peer = &stage->peers[stage->peer_count++];
    uv_tcp_init(&stage->loop, peer);
    uv_accept(listener, (uv_stream_t *)peer);
    uv_read_start((uv_stream_t *)peer, lend_inbox, on_request);
    uv_unref((uv_handle_t *)peer);
}

static void stage_open(struct stage *stage, const char *path, const char *body)
{
    struct sockaddr_in address;
    struct error error;
    int size = sizeof address;
    *stage = (struct stage){0};
    uv_loop_init(&stage->loop);
    stage->loop.data = stage;
    uv_tcp_init(&stage->loop, &stage->listener);
    uv_ip4_addr("127.0.0.1", 0, &address);
    require(uv_tcp_bind(&stage->listener, (struct sockaddr *)&address, 0) == 0);
    require(uv_listen((uv_stream_t *)&stage->listener, MAX_PEERS, on_connection) == 0);
    uv_unref((uv_handle_t *)&stage->listener);
    uv_tcp_getsockname(&stage->listener, (struct sockaddr *)&address, &size);
    snprintf(stage->url, sizeof stage->url, "http://127.0.0.1:%d%s", ntohs(address.sin_port), path);
    if (body) {
        snprintf(stage->reply, sizeof stage->reply,
                 "HTTP/1.1 200 OK\r\nVary: a,\r\n b\r\nContent-Length: %zu\r\n\r\n%s", strlen(body),
                 body);
    }
    stage->client = http_client_new(&stage->loop, &error);
    require(stage->client);
}

static void stage_close(struct stage *stage)
{
    http_client_close(stage->client);
    uv_close((uv_handle_t *)&stage->listener, NULL);
    for (size_t i = 0; i < stage->peer_count; i++) {
        uv_close((uv_handle_t *)&stage->peers[i], NULL);
    }
    uv_run(&stage->loop, UV_RUN_DEFAULT);
    assert_int_equal(uv_loop_close(&stage->loop), 0);
}

static void on_fetched(void *context, struct backend_result *result)
{
    struct stage *stage = context;
    stage->failures[stage->finished++] = result->error ? result->error->kind : ERROR_NONE;
    stage->features += result->reply.features.count;
    if (!result->error) {
        assert_false(result->reply.cut);
        assert_string_equal(header_list_get(result->headers, "vary"), "a, b");
    }
}

static void fetch(struct stage *stage, struct backend *backend)
{
    struct query query = query_of(QUERY_BOX, CRS_LONLAT);
    query.box = (struct area){.parts = {UNIT_BOX}, .count = 1};
    backend_fetch(backend, stage->client, &(struct fetch_request){FETCH_BOX, &query, false}, NULL,
                  on_fetched, stage);
}

/* True if the allocation with that number was reached. */
static bool fetch_failing(enum backend_kind kind, const char *path, const char *body, long number)
{
    struct stage stage;
    struct backend_settings settings = backend_settings_default();
    struct error error = {0};
    stage_open(&stage, path, body);
    settings.kind = kind;
    settings.url = stage.url;
    settings.max_features = 100;
    allocation_fail_at(number);
    struct backend *backend = backend_open(&settings, &error);
    if (backend) {
        backend_discover(backend, stage.client, NULL, NULL);
        fetch(&stage, backend);
        backend_close(backend);
        uv_run(&stage.loop, UV_RUN_DEFAULT);
        assert_int_equal(stage.finished, 1);
        error.kind = stage.failures[0];
    }
    bool reached = allocation_failed();
    allocation_fail_at(0);
    stage_close(&stage);
    assert_int_equal(error.kind, stage.features == 2 ? ERROR_NONE : ERROR_MEMORY);
    assert_true(reached || stage.features == 2);
    return reached;
}

static void each_failed_allocation_gives_the_features_or_a_clean_error(void **state)
{
    (void)state;
    const char *geojson =
        FEATURES(POINT(1) "," POINT(2),
                 ",\"numberMatched\":2,\"links\":[{\"rel\":\"service-desc\",\"href\":\"/api\"}]");
    const char *esri = "{\"objectIdFieldName\":\"k\",\"fields\":[{\"name\":\"k\",\"type\":"
                       "\"esriFieldTypeOID\"}],\"supportedQueryFormats\":\"JSON\",\"features\":["
                       "{\"attributes\":{\"k\":1},\"geometry\":{\"x\":1,\"y\":1}},{\"attributes\":"
                       "{\"k\":2},\"geometry\":{\"rings\":[[[0,0],[0,1],[1,1],[0,0]]]}}]}";
    const char *const cases[][2] = {
        [BACKEND_NATIVE] = {"/collections/a", geojson},
        [BACKEND_OGCAPI] = {"/collections/a", geojson},
        [BACKEND_WFS] = {"/?typeNames=a", geojson},
        [BACKEND_ARCGIS] = {"/0", esri},
        [BACKEND_URL] = {"/?box={bbox}", geojson},
    };
    for (enum backend_kind kind = BACKEND_NATIVE; kind <= BACKEND_URL; kind++) {
        long number = 1;
        while (fetch_failing(kind, cases[kind][0], cases[kind][1], number)) {
            number++;
        }
        assert_true(number > 20);
    }
}

static void a_full_queue_refuses_at_once_and_shutting_down_fails_the_rest(void **state)
{
    (void)state;
    struct stage stage;
    struct backend_settings settings = backend_settings_default();
    struct error error;
    stage_open(&stage, "/collections/a", NULL);
    settings.kind = BACKEND_OGCAPI;
    settings.url = stage.url;
    settings.http.max_concurrency = settings.http.max_queue = 1;
    struct backend *backend = backend_open(&settings, &error);
    require(backend);
    for (size_t i = 0; i < 3; i++) {
        fetch(&stage, backend);
    }
    assert_int_equal(stage.finished, 1);
    assert_int_equal(backend_stats(backend).shed, 1);
    http_client_shut(stage.client);
    fetch(&stage, backend);
    assert_int_equal(stage.finished, 4);
    for (size_t i = 0; i < ARRAY_LENGTH(stage.failures); i++) {
        assert_int_equal(stage.failures[i], ERROR_UNAVAILABLE);
    }
    assert_int_equal(backend_stats(backend).active + backend_stats(backend).queued, 0);
    backend_close(backend);
    stage_close(&stage);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_failed_allocation_gives_the_features_or_a_clean_error),
        cmocka_unit_test(a_full_queue_refuses_at_once_and_shutting_down_fails_the_rest),
    };
    return http_global_init(NULL) ? cmocka_run_group_tests(tests, NULL, NULL) : EXIT_FAILURE;
}
