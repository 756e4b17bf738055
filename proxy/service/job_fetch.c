#include "proxy/service/job_fetch.h"

#include "proxy/service/sharing.h"

#include <stdlib.h>

/* Indexing more than this would hold up the loop's other requests. */
#define MOST_FEATURES_ON_LOOP 256

struct sent_fetch {
    struct job *job;
    struct fetch *fetch;
    double sent;
};

struct large_reply {
    struct offload offload;
    struct job *job;
    struct fetch *fetch;
    struct fetch_reply reply;
};

static void store_large_reply(struct offload *offload)
{
    struct large_reply *large = CONTAINER_OF(offload, struct large_reply, offload);
    fetch_succeed(large->fetch, &large->reply, service_now(offload->worker->service));
}

static void end_large_reply(struct offload *offload)
{
    struct large_reply *large = CONTAINER_OF(offload, struct large_reply, offload);
    job_discard(large->job);
    free(large);
}

/* At most a line a second for each source, so that an outage does not flood the log. */
static void log_failure(struct source *source, const struct error *error)
{
    int64_t second = (int64_t)service_now(source->service);
    if (atomic_exchange(&source->last_complaint, second) != second) {
        service_log(source->service, "%s: %s", source->name.bytes, error->message);
    }
}

void job_finish_fetch(struct job *job, struct fetch *fetch, struct fetch_reply *reply,
                      const struct error *error)
{
    struct source *source = job->source;
    if (error) {
        if (error->kind != ERROR_TOO_LARGE && error->kind != ERROR_INVALID) {
            log_failure(source, error);
        }
        counters_count(source->counters, job->worker, COUNT_FETCH_ERRORS, 1);
        fetch_fail(fetch, error);
        job_discard(job);
        return;
    }
    struct fetch_reply taken = *reply;
    *reply = fetch_reply_empty();
    size_t count = taken.features.count;
    counters_count(source->counters, job->worker, COUNT_FETCHED_FEATURES, (int64_t)count);
    struct large_reply *large = count > MOST_FEATURES_ON_LOOP ? malloc(sizeof *large) : NULL;
    if (large) {
        job->heavy = true;
        *large = (struct large_reply){
            {.work = store_large_reply, .done = end_large_reply}, job, fetch, taken};
        worker_offload(job->worker, &large->offload);
    } else {
        fetch_succeed(fetch, &taken, service_now(source->service));
        job_discard(job);
    }
}

static void on_reply(void *context, struct backend_result *result)
{
    struct sent_fetch sent = *(struct sent_fetch *)context;
    free(context);
    struct job *job = sent.job;
    if (result->error) {
        struct error error = *result->error;
        if (error.kind == ERROR_UPSTREAM && result->status / 100 == 4 && result->status != 408 &&
            result->status != 429) {
            error.kind = BACKEND_REFUSAL;
        }
        job_finish_fetch(job, sent.fetch, NULL, &error);
        return;
    }
    double now = service_now(job->worker->service);
    result->reply.freshness = sharing_judge_reply(&job->source->config->sharing, result->headers,
                                                  NULL, now, now - sent.sent);
    job_finish_fetch(job, sent.fetch, &result->reply, NULL);
}

void job_send_to_backend(struct job *job, struct fetch *fetch)
{
    struct sent_fetch *sent = malloc(sizeof *sent);
    if (!sent) {
        job_finish_fetch(job, fetch, NULL, &(struct error){ERROR_MEMORY, "out of memory"});
        return;
    }
    *sent = (struct sent_fetch){job, fetch, job->now};
    backend_fetch(job->source->backend, job->worker->client, fetch_request_of(fetch),
                  job->forwarded.count > 0 ? &job->forwarded : NULL, on_reply, sent);
}
