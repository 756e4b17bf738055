/* Runs a harvest over HTTP. */
#include "upstream/backends/errand.h"
#include "upstream/backends/harvest.h"

#include <stdlib.h>

/* Each call has its timeout; all the calls of one fetch get this many. */
#define TIMEOUTS_PER_FETCH 3
/* For a server that says "too many requests" inside a 200, and so gives no Retry-After. */
#define THROTTLED_PAUSE_S 1
#define SURVEY_POLL_MS 10

struct remote {
    struct errand errand;
    struct harvest harvest;
    enum harvest_step step;
    struct error error;
    double began;
    uv_timer_t timer; /* while it waits for discovery */
    bool in_time;
    backend_done *done;
    void *context;
};

static double timeout_of(const struct remote *remote)
{
    return remote->errand.backend->settings.http.timeout_s;
}

static void finish(struct remote *remote, const struct error *error)
{
    struct errand *errand = &remote->errand;
    struct backend_result result = {
        .error = error,
        .reply = fetch_reply_empty(),
        .headers = error ? &errand->response.headers : &remote->harvest.headers,
        .status = errand->response.status,
    };
    if (!error) {
        result.reply = remote->harvest.reply;
        remote->harvest.reply = fetch_reply_empty();
    } else if (error->kind == ERROR_UNAVAILABLE && result.status == 200 && !errand->is_personal) {
        http_site_pause(errand->backend->site, THROTTLED_PAUSE_S);
    }
    if (!error) {
        discovery_resume(errand->backend, errand->client);
    }
    remote->done(remote->context, &result);
    fetch_reply_free(&result.reply);
    harvest_end(&remote->harvest);
    errand_end(errand);
    free(remote);
}

static void read_response(struct errand *errand)
{
    struct remote *remote = (struct remote *)errand;
    remote->step =
        harvest_read(&remote->harvest, &errand->response, backend_clock(), &remote->error);
}

static void after_response(struct errand *errand, const struct error *failure)
{
    struct remote *remote = (struct remote *)errand;
    if (failure) {
        finish(remote, failure);
    } else if (remote->step != HARVEST_AGAIN) {
        finish(remote, remote->step == HARVEST_DONE ? NULL : &remote->error);
    } else if (backend_clock() > remote->began + TIMEOUTS_PER_FETCH * timeout_of(remote)) {
        error_format(&remote->error, ERROR_TIMEOUT,
                     "the backend's pages took over %d times `timeout`", TIMEOUTS_PER_FETCH);
        finish(remote, &remote->error);
    } else {
        errand_get(errand, buffer_string(&remote->harvest.url));
    }
}

static void start(struct remote *remote)
{
    if (harvest_plan(&remote->harvest, &remote->error)) {
        errand_get(&remote->errand, buffer_string(&remote->harvest.url));
    } else {
        finish(remote, &remote->error);
    }
}

static void on_wait_over(uv_handle_t *timer)
{
    struct remote *remote = timer->data;
    if (remote->in_time) {
        start(remote);
        return;
    }
    error_format(&remote->error, ERROR_TIMEOUT, "%s did not describe itself in time (timeout)",
                 http_site_origin(remote->errand.backend->site));
    finish(remote, &remote->error);
}

static void check_survey(uv_timer_t *timer)
{
    struct remote *remote = timer->data;
    remote->in_time = !discovery_is_under_way(remote->errand.backend);
    if (remote->in_time || backend_clock() > remote->began + timeout_of(remote)) {
        uv_close((uv_handle_t *)timer, on_wait_over);
    }
}

/* Discovery may run on another thread, and rarely runs at all, so looking again is simplest. */
static bool await_survey(struct remote *remote)
{
    struct errand *errand = &remote->errand;
    discovery_resume(errand->backend, errand->client);
    if (!discovery_is_under_way(errand->backend)) {
        return false;
    }
    uv_timer_init(http_client_loop(errand->client), &remote->timer);
    remote->timer.data = remote;
    uv_timer_start(&remote->timer, check_survey, SURVEY_POLL_MS, SURVEY_POLL_MS);
    return true;
}

void remote_fetch(struct backend *backend, struct http_client *client,
                  const struct fetch_request *request, struct text id,
                  const struct header_list *forwarded, backend_done *done, void *context)
{
    struct error error = {0};
    struct remote *remote = calloc(1, sizeof *remote);
    if (!remote) {
        error_memory(&error);
        backend_refuse(done, context, &error);
        return;
    }
    remote->errand = (struct errand){.read = read_response, .next = after_response};
    remote->began = backend_clock();
    remote->done = done;
    remote->context = context;
    bool begun = errand_begin(&remote->errand, backend, client, forwarded, &error);
    if (!harvest_begin(&remote->harvest, backend, request, id, remote->errand.is_personal,
                       &error) ||
        !begun) {
        finish(remote, &error);
    } else if (!backend->dialect->needs_survey || !await_survey(remote)) {
        start(remote);
    }
}
