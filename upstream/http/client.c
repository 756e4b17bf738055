/* Drives libcurl's multi interface from a libuv loop. */
#include "upstream/http/internal.h"

#include <stdlib.h>

/* libcurl's default follows the number of transfers, so a lull would close warm connections. */
#define KEPT_CONNECTIONS 256L

struct watch {
    uv_poll_t poll;
    struct http_client *client;
    curl_socket_t socket;
};

bool http_global_init(struct error *error)
{
    CURLcode code = curl_global_init(CURL_GLOBAL_DEFAULT);
    return code == CURLE_OK ||
           error_set(error, ERROR_SYSTEM, "cannot start libcurl: %s", curl_easy_strerror(code));
}

static struct http_call *call_of(CURL *easy)
{
    char *call = NULL;
    curl_easy_getinfo(easy, CURLINFO_PRIVATE, &call);
    return (struct http_call *)call;
}

static void drive(struct http_client *client, curl_socket_t socket, int events)
{
    int count = 0;
    curl_multi_socket_action(client->multi, socket, events, &count);
    const CURLMsg *message = NULL;
    while ((message = curl_multi_info_read(client->multi, &count))) {
        if (message->msg == CURLMSG_DONE) {
            call_conclude(call_of(message->easy_handle), message->data.result);
        }
    }
}

static void on_ready(uv_poll_t *poll, int status, int events)
{
    const struct watch *watch = poll->data;
    /* After an error, data that arrived before it can still be read. */
    int ready = status < 0 ? CURL_CSELECT_IN | CURL_CSELECT_OUT
                           : (events & UV_READABLE ? CURL_CSELECT_IN : 0) |
                                 (events & UV_WRITABLE ? CURL_CSELECT_OUT : 0);
    drive(watch->client, watch->socket, ready);
}

static void free_watch(uv_handle_t *poll)
{
    free(poll->data);
}

static struct watch *watch_new(struct http_client *client, curl_socket_t socket)
{
    struct watch *watch = malloc(sizeof *watch);
    if (!watch || uv_poll_init_socket(client->loop, &watch->poll, socket) != 0) {
        free(watch);
        return NULL;
    }
    watch->poll.data = watch;
    watch->client = client;
    watch->socket = socket;
    uv_unref((uv_handle_t *)&watch->poll);
    curl_multi_assign(client->multi, socket, watch);
    return watch;
}

/* It never returns -1, which would abort every transfer of the multi handle. */
static int on_socket(CURL *easy, curl_socket_t socket, int wanted, void *client, void *assigned)
{
    struct watch *watch = assigned;
    if (wanted == CURL_POLL_REMOVE) {
        if (watch) {
            uv_close((uv_handle_t *)&watch->poll, free_watch);
        }
        return 0;
    }
    watch = watch ? watch : watch_new(client, socket);
    int events =
        (wanted & CURL_POLL_IN ? UV_READABLE : 0) | (wanted & CURL_POLL_OUT ? UV_WRITABLE : 0);
    struct http_call *call = call_of(easy);
    if ((!watch || uv_poll_start(&watch->poll, events, on_ready) != 0) && call) {
        error_memory(&call->error);
        call_doom(call);
    }
    return 0;
}

static void on_timeout(uv_timer_t *timer)
{
    drive(timer->data, CURL_SOCKET_TIMEOUT, 0);
}

static int on_timer_change(CURLM *multi, long timeout_ms, void *context)
{
    (void)multi;
    struct http_client *client = context;
    if (timeout_ms < 0) {
        uv_timer_stop(&client->timer);
    } else {
        uv_timer_start(&client->timer, on_timeout, (uint64_t)timeout_ms, 0);
    }
    return 0;
}

static void on_turn_granted(uv_async_t *wake)
{
    const struct http_client *client = wake->data;
    for (struct http_call *call = LIST_FIRST(&client->calls); call; call = LIST_NEXT(call, link)) {
        if (call->state == CALL_QUEUED && call->turn.granted) {
            call_proceed(call);
        }
    }
}

struct http_client *http_client_new(uv_loop_t *loop, struct error *error)
{
    struct http_client *client = calloc(1, sizeof *client);
    CURLM *multi = curl_multi_init();
    int status = client && multi ? uv_async_init(loop, &client->wake, on_turn_granted) : UV_ENOMEM;
    if (status != 0) {
        curl_multi_cleanup(multi);
        free(client);
        error_format(error, status == UV_ENOMEM ? ERROR_MEMORY : ERROR_SYSTEM,
                     "cannot make an HTTP client: %s", uv_strerror(status));
        return NULL;
    }
    client->loop = loop;
    client->multi = multi;
    client->references = 2; /* one for each handle */
    client->jitter.state = uv_hrtime();
    uv_timer_init(loop, &client->timer);
    client->timer.data = client->wake.data = client;
    uv_unref((uv_handle_t *)&client->timer);
    uv_unref((uv_handle_t *)&client->wake);
    curl_multi_setopt(multi, CURLMOPT_SOCKETFUNCTION, on_socket);
    curl_multi_setopt(multi, CURLMOPT_SOCKETDATA, client);
    curl_multi_setopt(multi, CURLMOPT_TIMERFUNCTION, on_timer_change);
    curl_multi_setopt(multi, CURLMOPT_TIMERDATA, client);
    curl_multi_setopt(multi, CURLMOPT_MAXCONNECTS, KEPT_CONNECTIONS);
    return client;
}

uv_loop_t *http_client_loop(const struct http_client *client)
{
    return client->loop;
}

struct http_client *http_client_retain(struct http_client *client)
{
    client->references++;
    return client;
}

void http_client_release(struct http_client *client)
{
    if (--client->references == 0) {
        free(client);
    }
}

static void on_closed(uv_handle_t *handle)
{
    http_client_release(handle->data);
}

void http_client_shut(struct http_client *client)
{
    client->closing = true;
    while (!LIST_EMPTY(&client->calls)) {
        struct http_call *call = LIST_FIRST(&client->calls);
        error_format(&call->error, ERROR_UNAVAILABLE, "shutting down");
        call_fail(call);
    }
}

void http_client_close(struct http_client *client)
{
    if (!client) {
        return;
    }
    http_client_shut(client);
    curl_multi_cleanup(client->multi);
    client->multi = NULL;
    uv_close((uv_handle_t *)&client->timer, on_closed);
    uv_close((uv_handle_t *)&client->wake, on_closed);
}
