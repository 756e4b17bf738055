/* A route in a server in this process, so that its allocations can be made to fail. */
#include "tests/unit/support/unit.h"

#include "proxy/config/address.h"
#include "proxy/http/server.h"
#include "tests/unit/support/allocation.h"

#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#define BODY "{\"took\":%d,\"stores\":[{\"x\":0,\"y\":0,\"d\":%.0f}]}"

struct bench {
    int api;
    char api_url[64];
    union address proxy;
    sem_t listening;
};

/* Allocates nothing, so that only the proxy meets the failures. */
static void *play_api(void *context)
{
    const struct bench *bench = context;
    for (int peer; (peer = accept(bench->api, NULL, NULL)) >= 0; close(peer)) {
        char text[2048] = "";
        size_t length = 0;
        for (ssize_t count = 1; count > 0 && !strstr(text, "\r\n\r\n"); length += (size_t)count) {
            count = read(peer, text + length, sizeof text - 1 - length);
        }
        char *rest = strchr(text, '=');
        if (rest) {
            double x = strtod(rest + 1, &rest);
            double y = strtod(rest + strlen("&y="), NULL);
            dprintf(peer, "HTTP/1.1 200 OK\r\nConnection: close\r\nX-Own: 1\r\n\r\n" BODY, 9,
                    hypot(x, y));
        }
    }
    return NULL;
}

static void note_address(void *context, const char *url, const char *admin_url)
{
    (void)admin_url;
    struct bench *bench = context;
    require(address_parse(strstr(url, "127."), &bench->proxy, NULL));
    sem_post(&bench->listening);
}

static void *play_proxy(void *context)
{
    struct bench *bench = context;
    char yaml[512];
    snprintf(yaml, sizeof yaml,
             "{listen: '127.0.0.1:0', admin: 'off', workers: 1, routes: {/near: {url: '%s', "
             "query: nearest, x: x, y: y, crs: planar, ignore: /took, recheck: 1, items: /stores, "
             "item: {x: /x, y: /y, distance: /d}}}}",
             bench->api_url);
    struct config *config = config_new();
    require(config && config_read_bytes(config, "test.yaml", text_of(yaml), NULL) &&
            config_finish(config, NULL));
    require(server_run(config, &(struct server_owner){NULL, note_address, bench}, NULL));
    return NULL;
}

struct tallies {
    int hits;
    int refusals;
};

/* The reply is right, or a 503, or the connection is closed without one. */
static void ask(const struct bench *bench, struct point at, long template, const char *header,
                struct tallies *tallies)
{
    char reply[2048] = "";
    char body[128];
    int handle = socket(AF_INET, SOCK_STREAM, 0);
    require(connect(handle, &bench->proxy.any, address_length(&bench->proxy)) == 0);
    dprintf(handle, "GET /near?x=%g&y=%g&t=%ld HTTP/1.0\r\n%s\r\n\r\n", at.x, at.y, template,
            header);
    recv(handle, reply, sizeof reply - 1, MSG_WAITALL);
    close(handle);
    if (!reply[0] || strstr(reply, " 503 ")) {
        tallies->refusals++;
        return;
    }
    bool is_hit = strstr(reply, "nearside; hit") != NULL;
    snprintf(body, sizeof body, BODY, is_hit || strstr(reply, "collapsed") ? 0 : 9,
             hypot(at.x, at.y));
    require(strstr(reply, " 200 ") && strstr(reply, "X-Own: 1\r\n"));
    assert_string_equal(strstr(reply, "\r\n\r\n") + 4, body);
    tallies->hits += is_hit;
}

/* Misses, a doubted distance, a hit with its recheck, and a request that passes through. */
static void ask_every_way(const struct bench *bench, long template, struct tallies *tallies)
{
    static const struct point positions[] = {{10, 10}, {40, 12}, {20, 44}, {21, 20}, {10, 10}};
    for (size_t i = 0; i < sizeof positions / sizeof *positions; i++) {
        ask(bench, positions[i], template, "X-Api-Key: k", tallies);
    }
    ask(bench, positions[0], template, "Cookie: a=b", tallies);
}

static void each_failed_allocation_gives_the_answer_or_a_refusal(void **state)
{
    (void)state;
    struct bench bench = {.api = socket(AF_INET, SOCK_STREAM, 0)};
    union address address;
    require(address_parse("127.0.0.1:0", &address, NULL));
    socklen_t length = address_length(&address);
    require(bind(bench.api, &address.any, length) == 0 && listen(bench.api, 16) == 0 &&
            getsockname(bench.api, &address.any, &length) == 0);
    snprintf(bench.api_url, sizeof bench.api_url, "http://127.0.0.1:%u/near",
             ntohs(((struct sockaddr_in *)&address)->sin_port));
    signal(SIGPIPE, SIG_IGN);
    sem_init(&bench.listening, 0, 0);
    pthread_t threads[2];
    require(pthread_create(&threads[0], NULL, play_api, &bench) == 0 &&
            pthread_create(&threads[1], NULL, play_proxy, &bench) == 0);
    sem_wait(&bench.listening);
    struct tallies tallies = {0};
    for (long number = 1, failed = true; failed; number++) {
        allocation_fail_at(number);
        ask_every_way(&bench, number, &tallies);
        failed = allocation_failed();
        allocation_fail_at(0);
    }
    assert_true(tallies.refusals > 10 && tallies.hits > 10);
    raise(SIGTERM);
    pthread_join(threads[1], NULL);
    shutdown(bench.api, SHUT_RDWR);
    pthread_join(threads[0], NULL);
    close(bench.api);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_failed_allocation_gives_the_answer_or_a_refusal),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
