/* The whole server in this process, so that its allocations can be made to fail. */
#include "tests/unit/support/unit.h"

#include "proxy/config/address.h"
#include "proxy/http/server.h"
#include "tests/unit/support/allocation.h"

#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <unistd.h>

#define CLOSE "Host: localhost\r\nConnection: close\r\n"
#define NEAREST "GET /collections/p%6Fis/nearest?x=8&y=8"
#define POST_JSON CLOSE "Content-Type: application/json\r\nContent-Length: 21\r\n\r\n"
#define WHOLE_COLLECTION "{\"collection\":\"pois\"}"

struct running {
    pthread_t thread;
    sem_t started;
    union address public;
    union address admin;
};

static bool make_point(struct feature_list *features, struct error *error)
{
    struct feature *feature = feature_assemble(
        TEXT("\"only\""), TEXT("{\"type\":\"Point\",\"coordinates\":[9,9]}"), TEXT("{}"), error);
    return feature && feature_list_add(features, feature);
}

static void note_addresses(void *context, const char *url, const char *admin_url)
{
    struct running *running = context;
    require(address_parse(url + strlen("http://"), &running->public, NULL));
    require(address_parse(admin_url + strlen("http://"), &running->admin, NULL));
    sem_post(&running->started);
}

static void *serve(void *running)
{
    struct error error;
    struct config *config = config_new();
    require(config);
    struct source_config *source = config_add_source(config, TEXT("pois"), false, NULL);
    require(source);
    config->server.listen = config->server.admin = "127.0.0.1:0";
    config->server.workers = 1;
    config->server.gzip_min_bytes = 0;
    config->server.access_log = "/dev/null";
    source->backend.kind = BACKEND_FILE;
    source->backend.url = "made";
    source->space.crs = CRS_PLANAR;
    source->make_features = make_point;
    require(config_finish(config, &error));
    require(server_run(config, &(struct server_owner){NULL, note_addresses, running}, &error));
    return NULL;
}

/* The reply has `expected`, or is a 503, or the connection was closed without one. */
static bool exchange(const union address *address, const char *request, const char *expected)
{
    static char reply[1 << 16];
    size_t length = 0;
    int handle = socket(AF_INET, SOCK_STREAM, 0);
    require(connect(handle, &address->any, address_length(address)) == 0);
    send(handle, request, strlen(request), MSG_NOSIGNAL);
    for (ssize_t count; (count = read(handle, reply + length, sizeof reply - 1 - length)) > 0;) {
        length += (size_t)count;
    }
    close(handle);
    reply[length] = '\0';
    bool answered = strncmp(reply, "HTTP/1.1 200", 12) == 0 && strstr(reply, expected);
    if (!answered && length > 0 && strncmp(reply, "HTTP/1.1 503", 12) != 0) {
        fail_msg("%s\ngot\n%s", request, reply);
    }
    return answered;
}

/* Returns how many of the requests were not answered. */
static int miss_hit_and_update(const struct running *running)
{
    const union address *public = &running->public;
    const union address *admin = &running->admin;
    int refused = !exchange(public, NEAREST " HTTP/1.1\r\n" CLOSE "\r\n", "\"id\":\"only\"");
    refused += !exchange(public, NEAREST "&region=true HTTP/1.1\r\n" CLOSE "\r\n", "\"validity\":");
    refused +=
        !exchange(public, NEAREST " HTTP/1.1\r\nAccept-Encoding: gzip\r\n" CLOSE "\r\n", "ETag");
    refused += !exchange(public, NEAREST " HTTP/1.1\r\nCookie: a=b\r\n" CLOSE "\r\n", "fwd=bypass");
    refused += !exchange(admin, "GET /admin/regions?limit=1 HTTP/1.1\r\n" CLOSE "\r\n", "numberM");
    refused +=
        !exchange(admin, "POST /admin/invalidate HTTP/1.1\r\n" POST_JSON WHOLE_COLLECTION, "{");
    return refused;
}

static void each_failed_allocation_gives_the_answer_or_a_refusal(void **state)
{
    (void)state;
    struct running running;
    sem_init(&running.started, 0, 0);
    require(pthread_create(&running.thread, NULL, serve, &running) == 0);
    sem_wait(&running.started);
    int refused = 0;
    for (long number = 1, failed = true; failed; number++) {
        allocation_fail_at(number);
        refused += miss_hit_and_update(&running);
        failed = allocation_failed();
        allocation_fail_at(0);
        assert_int_equal(miss_hit_and_update(&running), 0);
    }
    assert_true(refused > 10);
    raise(SIGTERM);
    pthread_join(running.thread, NULL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_failed_allocation_gives_the_answer_or_a_refusal),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
