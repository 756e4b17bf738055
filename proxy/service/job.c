#include "proxy/service/job.h"

#include "proxy/service/job_fetch.h"

#include <stdlib.h>

/* Evaluating more features than this would hold up the loop's other requests. */
#define MOST_SCANNED_ON_LOOP 4096

static void advance(struct job *job);

static void on_wake(struct task *task)
{
    struct job *job = CONTAINER_OF(task, struct job, wake);
    job->woken_early = job->off_loop;
    if (!job->off_loop) {
        advance(job);
    }
}

static void wake(void *context)
{
    struct job *job = context;
    worker_post(job->worker, &job->wake);
}

struct job *job_new(struct worker *worker, struct lease *lease, struct source *source)
{
    struct job *job = worker->spare_job ? worker->spare_job : malloc(sizeof *job);
    if (!job) {
        return NULL;
    }
    worker->spare_job = NULL;
    memset(job, 0, offsetof(struct job, storage));
    job->worker = worker;
    job->source = source;
    job->partition = buffer_on(job->storage[0], sizeof job->storage[0]);
    job->opaque_key = buffer_on(job->storage[1], sizeof job->storage[1]);
    job->lease = lease;
    job->wake.run = on_wake;
    job->references = 1;
    lease->uses++;
    return job;
}

void job_discard(struct job *job)
{
    if (--job->references > 0) {
        return;
    }
    if (job->dispose) {
        job->dispose(job);
    }
    query_free(&job->query);
    buffer_free(&job->partition);
    buffer_free(&job->opaque_key);
    header_list_free(&job->forwarded);
    lease_release(job->lease);
    if (job->worker->spare_job) {
        free(job);
    } else {
        job->worker->spare_job = job;
    }
}

static void count(const struct job *job, enum counter counter)
{
    counters_count(job->source->counters, job->worker, counter, 1);
}

static size_t waiting_limit(const struct job *job)
{
    return job->lease->generation->config->server.limits.waiting;
}

static bool is_overloaded(const struct job *job)
{
    return atomic_load_explicit(&job->worker->service->waiting, memory_order_relaxed) >=
           waiting_limit(job);
}

static void set_waiting(struct job *job, bool waiting)
{
    if (job->waiting != waiting) {
        job->waiting = waiting;
        atomic_fetch_add(&job->worker->service->waiting, waiting ? 1 : (size_t)-1);
    }
}

static void begin_lookup(struct job *job, enum staleness staleness, bool cached_only)
{
    struct backend *backend = job->source->backend;
    struct lookup_options options = {
        .backend = {.max_features = FETCH_UNKNOWN},
        .partition = buffer_text(&job->partition),
        .staleness = staleness,
        .bypass = job->bypass,
        .refresh = job->refresh || (job->rejected_hit && staleness != STALE_IF_ERROR),
        .cached_only = cached_only,
        .seeding = job->seeding,
        .max_scan = MOST_SCANNED_ON_LOOP,
        .reader = job->worker->index,
        .wake = wake,
        .wake_context = job,
    };
    if (backend) {
        options.backend = backend_traits_of(backend);
        options.backend_filters =
            job->query.filter && backend_takes_filter(backend, job->query.filter);
    } else {
        options.opaque_key = buffer_text(&job->opaque_key);
    }
    lookup_begin(&job->lookup, job->source->space, &job->query, &options);
}

static void count_outcome(const struct job *job, const struct error *error)
{
    static const enum counter by_evidence[] = {[EVIDENCE_COVERAGE] = COUNT_COVERAGE_HITS,
                                               [EVIDENCE_HISTORY] = COUNT_HISTORY_HITS,
                                               [EVIDENCE_UPSTREAM] = COUNT_UPSTREAM_HITS};
    const struct lookup_result *result = &job->lookup.result;
    bool hit = !error && job_is_hit(job);
    count(job, COUNT_REQUESTS);
    count(job, hit ? COUNT_HITS : COUNT_MISSES);
    if (error) {
        count(job, COUNT_ERRORS);
        return;
    }
    if (hit && result->evidence != EVIDENCE_NONE) {
        count(job, by_evidence[result->evidence]);
    } else if (result->outcome == OUTCOME_PARTIAL) {
        count(job, COUNT_PARTIAL_MISSES);
    } else if (result->outcome == OUTCOME_BYPASS) {
        count(job, COUNT_BYPASSES);
    }
    if (result->collapsed) {
        count(job, COUNT_COLLAPSED);
    }
    if (result->stale) {
        count(job, COUNT_STALE);
    }
}

void job_hold(struct job *job)
{
    job->holds++;
}

void job_release(struct job *job)
{
    if (--job->holds > 0) {
        return;
    }
    lookup_end(&job->lookup);
    if (job->owes_refresh && !is_overloaded(job)) {
        job->owes_refresh = false;
        job->done = NULL;
        begin_lookup(job, STALE_NEVER, false);
        advance(job);
    } else {
        job_discard(job);
    }
}

static void finish(struct job *job, const struct error *error)
{
    set_waiting(job, false);
    job_hold(job);
    if (job->done) {
        job->owes_refresh = !error && job->lookup.result.stale && !job->backend_failed;
        if (!job->seeding && !job->refresh) {
            count_outcome(job, error);
        }
        job->done(job, error);
    }
    job_release(job);
}

static bool rejects_hit(struct job *job)
{
    return job->usable && job->done && job->lookup.result.outcome == OUTCOME_HIT &&
           !job->lookup.options.refresh && !job->usable(job);
}

/* Whether expired data may answer in place of a backend that has failed. */
static bool may_fall_back(struct job *job, const struct error *error)
{
    bool is_outage = error->kind == ERROR_UPSTREAM || error->kind == ERROR_TIMEOUT ||
                     error->kind == ERROR_UNAVAILABLE;
    return is_outage && job->done && !job->seeding && !job->refresh && !job->bypass &&
           job->source->config->space.stale_if_error_s > 0;
}

static void end_fall_back(struct job *job, bool answered)
{
    struct error *outage = job->outage;
    job->outage = NULL;
    job->backend_failed = answered;
    finish(job, answered ? NULL : outage);
    free(outage);
}

static void fail(struct job *job, struct error *error)
{
    if (error->kind == ERROR_NOT_FOUND && job->cached_only) {
        finish(job, &(struct error){ERROR_TIMEOUT, "the answer is not cached, and the request "
                                                   "says only-if-cached"});
        return;
    }
    if (error->kind == ERROR_NOT_FOUND && job->lookup.options.cached_only) {
        count(job, COUNT_SHED);
        error_format(error, ERROR_UNAVAILABLE,
                     "overloaded: %zu queries are waiting for backends (limits.waiting)",
                     waiting_limit(job));
    }
    bool falls_back = may_fall_back(job, error);
    if (error->kind == BACKEND_REFUSAL && job->source->backend) {
        error->kind = ERROR_UPSTREAM;
    }
    job->outage = falls_back ? malloc(sizeof *error) : NULL;
    if (!job->outage) {
        finish(job, error);
        return;
    }
    *job->outage = *error;
    lookup_end(&job->lookup);
    begin_lookup(job, STALE_IF_ERROR, true);
    advance(job);
}

static void follow_step(struct job *job, enum lookup_step step, struct error *error)
{
    if (job->outage && step != LOOKUP_HEAVY) {
        end_fall_back(job, step == LOOKUP_ANSWERED && !rejects_hit(job));
    } else if (step == LOOKUP_ANSWERED && rejects_hit(job)) {
        job->rejected_hit = true;
        lookup_end(&job->lookup);
        begin_lookup(job, STALE_NEVER, job->cached_only || is_overloaded(job));
        advance(job);
    } else if (step == LOOKUP_ANSWERED) {
        finish(job, NULL);
    } else if (step == LOOKUP_HEAVY) {
        job->heavy = true;
        advance(job);
    } else if (step == LOOKUP_FAILED) {
        fail(job, error);
    } else {
        set_waiting(job, true);
        for (struct fetch *fetch; (fetch = lookup_take_fetch(&job->lookup));) {
            job->references++;
            (job->send ? job->send : job_send_to_backend)(job, fetch);
        }
    }
}

static enum lookup_step take_step(struct job *job, struct error *error)
{
    job->now = service_now(job->worker->service);
    return lookup_advance(&job->lookup, job->now, error);
}

struct heavy_step {
    struct offload offload;
    struct job *job;
    enum lookup_step step;
    struct error error;
};

static void take_heavy_step(struct offload *offload)
{
    struct heavy_step *heavy = CONTAINER_OF(offload, struct heavy_step, offload);
    heavy->step = take_step(heavy->job, &heavy->error);
}

static void end_heavy_step(struct offload *offload)
{
    struct heavy_step *heavy = CONTAINER_OF(offload, struct heavy_step, offload);
    struct job *job = heavy->job;
    job->off_loop = false;
    if (job->woken_early) {
        job->woken_early = false;
        wake(job);
    }
    follow_step(job, heavy->step, &heavy->error);
    free(heavy);
}

static void advance(struct job *job)
{
    struct heavy_step *heavy = job->heavy ? malloc(sizeof *heavy) : NULL;
    if (heavy) {
        *heavy = (struct heavy_step){{.work = take_heavy_step, .done = end_heavy_step}, .job = job};
        job->off_loop = true;
        worker_offload(job->worker, &heavy->offload);
    } else {
        struct error error;
        follow_step(job, take_step(job, &error), &error);
    }
}

void job_run(struct job *job)
{
    const struct source *source = job->source;
    if (source->watched || job->query.wants_region) {
        for (const struct extension *const *extension = source->service->extensions; *extension;
             extension++) {
            if ((*extension)->before_lookup) {
                (*extension)->before_lookup(job);
            }
        }
    }
    job->heavy = job->seeding || job->query.kind == QUERY_PAIRS;
    bool may_be_stale = source->config->space.stale_while_revalidate_s > 0 && !job->seeding;
    begin_lookup(job, may_be_stale ? STALE_WHILE_REVALIDATE : STALE_NEVER,
                 job->cached_only || is_overloaded(job));
    if (job->partition.failed || job->opaque_key.failed) {
        finish(job, &(struct error){ERROR_MEMORY, "out of memory"});
    } else {
        advance(job);
    }
}
