/* The life of one call: its turn, its tries, its redirects and its deadline. */
#include "upstream/http/internal.h"
#include "upstream/http/url.h"

#include <math.h>
#include <stdlib.h>

#define MAX_REDIRECTS 5
#define FIRST_BACKOFF_S 0.05
/* Someone is waiting for the answer, so a longer Retry-After is reported rather than sat out. */
#define MAX_REST_S 2.0

static void on_timer(uv_timer_t *timer);

static void wake_in(struct http_call *call, double seconds)
{
    uv_update_time(call->client->loop);
    uv_timer_start(&call->timer, on_timer, seconds > 0 ? (uint64_t)ceil(seconds * 1000) + 1 : 0, 0);
}

static double time_allowed_s(const struct http_call *call)
{
    const struct http_request *request = &call->request;
    return request->data && request->idle_timeout_s > 0 ? request->idle_timeout_s
                                                        : request->site->settings.timeout_s;
}

void call_extend_deadline(struct http_call *call)
{
    call->deadline = monotonic_s() + time_allowed_s(call);
    wake_in(call, time_allowed_s(call));
}

static void detach(struct http_call *call)
{
    if (call->attached) {
        curl_multi_remove_handle(call->client->multi, call->easy);
        call->attached = false;
    }
}

static void free_call(uv_handle_t *timer)
{
    struct http_call *call = timer->data;
    http_response_free(&call->response);
    http_site_release(call->request.site);
    free(call->url);
    free(call);
}

/* The call's memory lasts until the loop's next turn. */
void http_call_cancel(struct http_call *call)
{
    detach(call);
    curl_easy_cleanup(call->easy);
    curl_slist_free_all(call->header_lines);
    site_end_turn(call->request.site, &call->turn);
    LIST_REMOVE(call, link);
    uv_close((uv_handle_t *)&call->timer, free_call);
}

void call_fail(struct http_call *call)
{
    http_call_cancel(call);
    call->request.done(call->request.context, NULL, &call->error);
}

void call_doom(struct http_call *call)
{
    call->state = CALL_DOOMED;
    wake_in(call, 0);
}

static bool rest(struct http_call *call, double seconds)
{
    if (seconds > MAX_REST_S || monotonic_s() + seconds >= call->deadline) {
        return false;
    }
    call->state = CALL_RESTING;
    wake_in(call, seconds);
    return true;
}

/* Sends the request unless the site is paused. It runs no callback of the caller's. */
void call_proceed(struct http_call *call)
{
    struct http_site *site = call->request.site;
    double pause_s = call->request.shares_pause ? site_pause_left_s(site) : 0;
    if (pause_s > 0) {
        if (!rest(call, pause_s)) {
            site_count(site, (struct http_site_stats){.shed = 1});
            error_format(&call->error, ERROR_UNAVAILABLE,
                         "%s asked for no requests for another %.0f s (Retry-After)", site->origin,
                         ceil(pause_s));
            call_doom(call);
        }
        return;
    }
    http_response_free(&call->response);
    call->head_bytes = 0;
    call->head_is_whole = false;
    call->state = CALL_RUNNING;
    wake_in(call, call->deadline - monotonic_s());
    call->attached = curl_easy_setopt(call->easy, CURLOPT_URL, call->url) == CURLE_OK &&
                     curl_multi_add_handle(call->client->multi, call->easy) == CURLM_OK;
    if (!call->attached) {
        error_memory(&call->error);
        call_doom(call);
    }
}

static void on_timer(uv_timer_t *timer)
{
    struct http_call *call = timer->data;
    const char *origin = call->request.site->origin;
    switch (call->state) {
    case CALL_RESTING:
        call_proceed(call);
        return;
    case CALL_QUEUED:
        error_format(&call->error, ERROR_TIMEOUT,
                     "no turn to ask %s came within %g s (max_concurrency, timeout)", origin,
                     time_allowed_s(call));
        break;
    case CALL_RUNNING:
        error_format(&call->error, ERROR_TIMEOUT, "%s did not answer in full within %g s (timeout)",
                     origin, time_allowed_s(call));
        break;
    case CALL_DOOMED:
        break;
    }
    call_fail(call);
}

/* Takes over `url`, which may be NULL after a failure that `error` holds. */
static bool aim(struct http_call *call, char *url, struct error *error)
{
    const char *own = call->request.site->origin;
    struct buffer origin = {0};
    free(call->url);
    call->url = url;
    bool aimed = url && url_write_origin(&origin, url, error) &&
                 (text_is(buffer_text(&origin), own) ||
                  error_set(error, ERROR_UPSTREAM, "%s leads to another origin, %.*s", own,
                            TEXT_SHOWN(buffer_text(&origin))));
    buffer_free(&origin);
    return aimed;
}

static bool is_redirect(const struct http_call *call)
{
    int status = call->response.status;
    return call->request.follow_redirects && header_list_get(&call->response.headers, "Location") &&
           ((status >= 301 && status <= 303) || status == 307 || status == 308);
}

static void redirect(struct http_call *call)
{
    const char *location = header_list_get(&call->response.headers, "Location");
    if (++call->redirects > MAX_REDIRECTS) {
        error_format(&call->error, ERROR_UPSTREAM, "%s redirects more than %d times",
                     call->request.site->origin, MAX_REDIRECTS);
    } else if (aim(call, url_resolve(call->url, location, &call->error), &call->error)) {
        call_proceed(call);
        return;
    } else if (call->error.kind != ERROR_MEMORY) {
        call->error.kind = ERROR_UPSTREAM;
        error_prefix(&call->error, "a redirect was not followed");
    }
    call_fail(call);
}

static bool retry(struct http_call *call, double at_least_s)
{
    const struct http_request *request = &call->request;
    if (!request->may_retry || request->data || call->retries >= request->site->settings.retries) {
        return false;
    }
    double backoff_s = fmin(FIRST_BACKOFF_S * exp2((double)call->retries), MAX_REST_S / 2);
    if (!rest(call, fmax(at_least_s, backoff_s * random_between(&call->client->jitter, 1, 2)))) {
        return false;
    }
    call->retries++;
    site_count(request->site, (struct http_site_stats){.retries = 1});
    return true;
}

static bool retry_status(struct http_call *call)
{
    int status = call->response.status;
    curl_off_t after_s = 0;
    if (status == 429 || status == 503) {
        curl_easy_getinfo(call->easy, CURLINFO_RETRY_AFTER, &after_s);
    } else if (status != 502 && status != 504) {
        return false;
    }
    if (after_s > 0 && call->request.shares_pause) {
        http_site_pause(call->request.site, (double)after_s);
    }
    return retry(call, (double)after_s);
}

static bool is_broken_connection(CURLcode code)
{
    return code == CURLE_COULDNT_CONNECT || code == CURLE_SEND_ERROR || code == CURLE_RECV_ERROR ||
           code == CURLE_GOT_NOTHING || code == CURLE_PARTIAL_FILE || code == CURLE_HTTP2 ||
           code == CURLE_HTTP2_STREAM;
}

static void explain(struct http_call *call, CURLcode code)
{
    enum error_kind kind = code == CURLE_OPERATION_TIMEDOUT ? ERROR_TIMEOUT
                           : code == CURLE_OUT_OF_MEMORY    ? ERROR_MEMORY
                                                            : ERROR_UPSTREAM;
    const char *cause = call->curl_message[0] ? call->curl_message : curl_easy_strerror(code);
    error_format(&call->error, kind, "%s: %s", call->request.site->origin,
                 code == CURLE_OK ? "the connection closed within the headers" : cause);
}

void call_conclude(struct http_call *call, CURLcode code)
{
    detach(call);
    if (!call->request.data) {
        site_count(call->request.site,
                   (struct http_site_stats){.bytes = call->response.body.length});
    }
    if (call->error.kind != ERROR_NONE) {
        call_fail(call);
    } else if (code != CURLE_OK || !call->head_is_whole) {
        if (!is_broken_connection(code) || !retry(call, 0)) {
            explain(call, code);
            call_fail(call);
        }
    } else if (is_redirect(call)) {
        redirect(call);
    } else if (!retry_status(call)) {
        http_call_cancel(call);
        call->request.done(call->request.context, &call->response, NULL);
    }
}

static bool prepare(struct http_call *call, const struct http_request *request, struct error *error)
{
    char *url = strdup(request->url);
    if (!url) {
        return error_memory(error);
    }
    return aim(call, url, error) && transfer_prepare(call, request, error) &&
           (request->data || site_take_turn(request->site, &call->turn, error));
}

struct http_call *http_call_start(struct http_client *client, const struct http_request *request,
                                  struct error *error)
{
    if (client->closing) {
        error_format(error, ERROR_UNAVAILABLE, "shutting down");
        return NULL;
    }
    struct http_call *call = calloc(1, sizeof *call);
    if (!call) {
        error_memory(error);
        return NULL;
    }
    call->client = client;
    call->request = *request;
    call->turn.wake = &client->wake;
    http_site_retain(request->site);
    uv_timer_init(client->loop, &call->timer);
    call->timer.data = call;
    LIST_INSERT_HEAD(&client->calls, call, link);
    if (!prepare(call, request, error)) {
        http_call_cancel(call);
        return NULL;
    }
    call_extend_deadline(call);
    if (request->data || call->turn.granted) {
        call_proceed(call);
    }
    return call;
}

void http_response_free(struct http_response *response)
{
    header_list_free(&response->headers);
    buffer_free(&response->body);
    *response = (struct http_response){0};
}
