/*
 * One query on one source: it drives the lookup, sends the fetches, applies the rules for stale
 * answers and overload, and keeps the counters. A job belongs to its worker's thread, and outlives
 * the request where its fetches do.
 *
 *     job = job_new(worker, lease, source);    or exchange_job, for a client's request
 *     set job->query, job->done and whatever else applies;
 *     job_run(job);
 */
#pragma once

#include "proxy/service/service.h"

struct job {
    struct worker *worker;
    struct source *source;

    /* For the caller to set. The job frees the query, the buffers and the list. */
    struct query query;
    struct buffer partition;      /* as in lookup_options */
    struct buffer opaque_key;     /* as in lookup_options, on a route */
    struct header_list forwarded; /* the client's headers that go to the backend */
    bool bypass;
    bool refresh;
    bool cached_only;
    bool seeding;
    bool own_lifetime; /* the caller writes Cache-Control itself */
    uint64_t mark;     /* the extensions' */
    /*
     * Called once, perhaps before job_run returns. If `error` is NULL, lookup.result is valid until
     * it returns, or until job_release if it calls job_hold.
     */
    void (*done)(struct job *job, const struct error *error);
    /*
     * On a route: sends the fetch, and later calls job_finish_fetch. It is also called after
     * `done`, to refresh a stale answer, so it must not need the exchange.
     */
    void (*send)(struct job *job, struct fetch *fetch);
    /* Optional: sees each hit in lookup.result before `done`. False makes it a miss. */
    bool (*usable)(struct job *job);
    void *context;
    void (*dispose)(struct job *job); /* optional: the job is about to be freed */

    struct lookup lookup;
    double now;           /* when the lookup last advanced */
    struct error *outage; /* while expired data is sought: the failure to report if there is none */
    bool backend_failed;  /* the answer is stale because the backend has just failed */

    /* The job's own. */
    struct lease *lease;
    struct task wake;
    size_t references; /* one for the lookup, and one for each fetch under way */
    size_t holds;
    bool waiting;
    bool owes_refresh;
    bool rejected_hit;
    bool heavy; /* its lookup advances on a pool thread */
    bool off_loop;
    bool woken_early;
    char storage[2][128];
};

/* `lease` is one that holds the source; the job takes its own share. NULL without memory. */
struct job *job_new(struct worker *worker, struct lease *lease, struct source *source);

void job_run(struct job *job);

/* In `done`, without an error: whether the answer did not wait for the backend. */
static inline bool job_is_hit(const struct job *job)
{
    return job->lookup.result.outcome == OUTCOME_HIT && !job->backend_failed;
}

/* Instead of job_run: gives up the caller's share in the job. */
void job_discard(struct job *job);

/* Keeps the result after `done` has returned. Meanwhile another thread may use the lookup. */
void job_hold(struct job *job);
void job_release(struct job *job);

/*
 * Ends a fetch that `send` got, on the job's thread: with a reply, which it takes, or with an
 * error. proxy/service/sharing.h gives the reply's freshness.
 */
void job_finish_fetch(struct job *job, struct fetch *fetch, struct fetch_reply *reply,
                      const struct error *error);
