#include "proxy/route/recheck.h"

#include "proxy/route/route.h"
#include "proxy/route/stencil.h"

static bool is_due(const struct job *job)
{
    double share = job->source->config->route.recheck;
    double *hits = &job->source->route->credits[job->worker->index].hits;
    if (share == 0 || ++*hits * share < 1) {
        return false;
    }
    *hits -= 1 / share;
    return true;
}

void recheck_consider(struct errand *hit)
{
    const struct job *first = hit->job;
    struct job *job = is_due(first) ? job_new(first->worker, first->lease, first->source) : NULL;
    if (!job) {
        return;
    }
    struct errand *errand = errand_attach(job, hit->exchange);
    if (!errand || !errand_copy_request(errand, NULL)) {
        job_discard(job);
        return;
    }
    errand->exchange = NULL;
    errand->varied = hit->varied;
    errand->expected = stencil_identity(first->lookup.result.payload);
    job->query = first->query; /* a route's owns nothing */
    job->refresh = true;
    buffer_append(&job->partition, buffer_text(&first->partition));
    buffer_append(&job->opaque_key, buffer_text(&first->opaque_key));
    job_run(job);
}

/* The cache learns nothing from a reply that it may not store, so it would keep the old answer. */
static void forget_around(const struct job *job)
{
    struct update update = {.kind = UPDATE_INVALIDATE, .area = {{box_at(job->query.position)}, 1}};
    space_apply(job->source->space, &update, service_now(job->source->service));
}

void recheck_judge(const struct errand *errand)
{
    const struct job *job = errand->job;
    struct source *source = job->source;
    int status = errand->response.status;
    if (status == 408 || status == 429 || errand->verdict.kind == ERROR_MEMORY) {
        return;
    }
    struct text payload = buffer_text(&errand->reply.payload);
    counters_count(source->counters, job->worker, COUNT_RECHECKS, 1);
    if (payload.length > 0 && stencil_identity(payload) == errand->expected) {
        return;
    }
    if (payload.length == 0) {
        forget_around(job);
    }
    counters_count(source->counters, job->worker, COUNT_FAILED_RECHECKS, 1);
    service_log(source->service,
                "%s: a recheck contradicted a hit (the API answered %d%s), so its regions are "
                "dropped: the data changed unannounced, or the API does not qualify",
                source->name.bytes, status,
                payload.length > 0 ? " with another body"
                : status == 200    ? " with a reply that cannot be stored"
                                   : "");
}
