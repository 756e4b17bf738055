#include "proxy/http/changes/follower.h"

#include "evr/base/random.h"
#include "proxy/coherence/batch.h"
#include "proxy/coherence/sse.h"
#include "upstream/http/url.h"

#include <stdlib.h>
#include <strings.h>

#define FIRST_RETRY_S 0.05
#define LONGEST_RETRY_S 1.0
/* For a backend that has said that it has no feed. */
#define LONGEST_RECHECK_S 60.0

enum feed_state {
    FEED_STARTING,
    FEED_LIVE,
    FEED_LOST,
    FEED_ABSENT, /* the backend offers none, so the TTL alone bounds the cache's age */
};

struct follower {
    struct coherence *coherence;
    char *url;
    struct header_list headers;
    enum feed_state state;
    uv_timer_t retry;
    double retry_s;
    struct random random;

    /* Of the current attempt. */
    struct http_call *call;
    struct sse_reader reader;
    uint64_t heard;
    bool not_a_stream;
    struct error failure;
};

static void log_state(const struct follower *follower, const char *cause)
{
    const struct source *source = follower->coherence->source;
    if (follower->state == FEED_LIVE) {
        service_log(source->service, "%s: following the backend's reports", source->name.bytes);
    } else if (follower->state == FEED_LOST) {
        service_log(source->service, "%s: bypassing the cache until the backend reports again: %s",
                    source->name.bytes, cause);
    } else {
        service_log(source->service,
                    "%s: the backend sends no reports, so only the TTL applies: %s",
                    source->name.bytes, cause);
    }
}

/* Nothing cached before a change of state is trusted after it. */
static void start_afresh(struct follower *follower, bool deaf)
{
    broadcaster_set_deaf(follower->coherence->broadcaster, true);
    coherence_drop_cache(follower->coherence);
    broadcaster_set_deaf(follower->coherence->broadcaster, deaf);
}

static void enter(struct follower *follower, enum feed_state state, const char *cause)
{
    if (state == follower->state) {
        return;
    }
    struct counters *counters = follower->coherence->source->counters;
    start_afresh(follower, state == FEED_LOST);
    counters_add(counters, COUNT_FEED_LOSSES, follower->state == FEED_LIVE);
    counters_add(counters, COUNT_FOLLOWING, (state == FEED_LIVE) - (follower->state == FEED_LIVE));
    bool never_had_one = follower->state == FEED_STARTING && state == FEED_ABSENT;
    follower->retry_s = never_had_one ? LONGEST_RECHECK_S : FIRST_RETRY_S;
    follower->state = state;
    log_state(follower, cause);
}

static void apply_reports(struct follower *follower, const struct batch *batch)
{
    for (size_t i = 0; i < batch->count; i++) {
        const struct batch_report *report = &batch->items[i];
        if (report->sequence > follower->heard && !report->is_forecast) {
            /* The update stays the batch's. A native backend has no store here to refuse it. */
            struct change change = {.source = follower->coherence->source,
                                    .update = report->update};
            coherence_apply(&change, NULL);
        }
    }
}

static void take_batch(struct follower *follower, const struct batch *batch)
{
    if (batch->suspended) {
        enter(follower, FEED_LOST, "it has lost its own backend's reports");
    } else if (follower->state != FEED_LIVE) {
        enter(follower, FEED_LIVE, NULL);
    } else if (!batch_continues(batch, follower->heard)) {
        counters_add(follower->coherence->source->counters, COUNT_FEED_LOSSES, 1);
        start_afresh(follower, false);
    } else {
        apply_reports(follower, batch);
    }
    follower->heard = batch->sequence;
}

static bool on_event(void *context, struct text data, struct error *error)
{
    struct follower *follower = context;
    struct batch batch;
    bool parsed = batch_parse(data, follower->coherence->crs, &batch, error);
    if (parsed) {
        take_batch(follower, &batch);
    } else {
        error_prefix(error, "a bad batch");
    }
    batch_free(&batch);
    return parsed;
}

static bool on_data(void *context, const struct http_response *head, struct text chunk)
{
    struct follower *follower = context;
    const char *type = header_list_get(&head->headers, "Content-Type");
    if (!type || strncasecmp(type, "text/event-stream", strlen("text/event-stream")) != 0) {
        follower->not_a_stream = true;
        return error_set(&follower->failure, ERROR_UPSTREAM, "its reply is no event stream");
    }
    return sse_read(&follower->reader, chunk, on_event, follower, &follower->failure);
}

static void subscribe(uv_timer_t *timer);

static void end_attempt(struct follower *follower, enum feed_state state, const char *cause)
{
    follower->call = NULL;
    sse_reader_free(&follower->reader);
    enter(follower, state, cause);
    /* Spread out, so that a restarted backend's proxies do not all return at once. */
    double delay_s = follower->retry_s * random_between(&follower->random, 0.5, 1);
    uv_timer_start(&follower->retry, subscribe, (uint64_t)(delay_s * 1000), 0);
    follower->retry_s =
        lesser(follower->retry_s * 2, state == FEED_ABSENT ? LONGEST_RECHECK_S : LONGEST_RETRY_S);
}

/* Whether the status means "not here" or "not for you", rather than "not now". */
static bool is_refusal(int status)
{
    return (status > 200 && status < 500 && status != 408 && status != 429) || status == 501;
}

static void on_done(void *context, struct http_response *response, const struct error *error)
{
    struct follower *follower = context;
    struct error *failure = &follower->failure;
    if (failure->kind == ERROR_NONE && error) {
        *failure = *error;
    } else if (failure->kind == ERROR_NONE && response->status == 200) {
        error_format(failure, ERROR_UPSTREAM, "it closed the stream");
    } else if (failure->kind == ERROR_NONE) {
        error_format(failure, ERROR_UPSTREAM, "it answered %d", response->status);
    }
    bool absent = follower->not_a_stream || (response && is_refusal(response->status));
    end_attempt(follower, absent ? FEED_ABSENT : FEED_LOST, failure->message);
}

static void subscribe(uv_timer_t *timer)
{
    struct follower *follower = timer->data;
    struct source *source = follower->coherence->source;
    follower->failure.kind = ERROR_NONE;
    follower->not_a_stream = false;
    struct http_request request = {
        .site = backend_site(source->backend),
        .url = follower->url,
        .headers = &follower->headers,
        .follow_redirects = true,
        .uncounted = true,
        .done = on_done,
        .data = on_data,
        .idle_timeout_s = follower->coherence->settings.follow_timeout_s,
        .context = follower,
    };
    follower->call =
        http_call_start(source->service->control->client, &request, &follower->failure);
    if (!follower->call) {
        end_attempt(follower, FEED_LOST, follower->failure.message);
    }
}

static char *feed_url(const char *collection_url)
{
    static const char *const replaced[] = {"all", NULL};
    struct buffer url = {0};
    buffer_append(&url, url_base(collection_url));
    buffer_append_string(&url, "/reports?all=true");
    url_add_others(&url, collection_url, replaced);
    return buffer_take(&url);
}

struct follower *follower_open(struct coherence *coherence, struct error *error)
{
    struct service *service = coherence->source->service;
    struct follower *follower = calloc(1, sizeof(*follower));
    if (!follower) {
        error_memory(error);
        return NULL;
    }
    follower->coherence = coherence;
    follower->random.state = service->seed;
    uv_timer_init(&service->control->loop, &follower->retry);
    follower->retry.data = follower;
    follower->url = feed_url(coherence->source->config->backend.url);
    if (!follower->url ||
        !header_list_add(&follower->headers, TEXT("Accept"), TEXT("text/event-stream"), error)) {
        follower_close(follower);
        error_memory(error);
        return NULL;
    }
    broadcaster_set_deaf(coherence->broadcaster, true);
    uv_timer_start(&follower->retry, subscribe, 0, 0);
    return follower;
}

static void free_follower(uv_handle_t *retry)
{
    free(retry->data);
}

void follower_close(struct follower *follower)
{
    if (follower->call) {
        http_call_cancel(follower->call);
    }
    counters_add(follower->coherence->source->counters, COUNT_FOLLOWING,
                 -(follower->state == FEED_LIVE));
    sse_reader_free(&follower->reader);
    header_list_free(&follower->headers);
    free(follower->url);
    uv_close((uv_handle_t *)&follower->retry, free_follower);
}

bool follower_is_starting(const struct follower *follower)
{
    return follower->state == FEED_STARTING;
}
