/*
 * One query's way through the cache, under any strategy:
 *
 *     lookup_begin(&lookup, space, &query, &options);
 *     while (lookup_advance(&lookup, now, &error) == LOOKUP_WAITING) {
 *         while ((fetch = lookup_take_fetch(&lookup)))
 *             send fetch_request_of(fetch); later, call fetch_succeed or fetch_fail
 *         wait until options.wake is called
 *     }
 *     use lookup.result; lookup_end(&lookup);
 *
 * A lookup belongs to one thread at a time. Fetches are shared between lookups on any thread.
 */
#pragma once

#include "evr/query/answer.h"
#include "proxy/cache/cache.h"

enum staleness {
    STALE_NEVER,
    STALE_WHILE_REVALIDATE, /* the caller will refresh what it gets */
    STALE_IF_ERROR,         /* the backend has just failed */
};

struct lookup_options {
    struct backend_traits backend;
    bool backend_filters; /* the backend takes this query's filter */
    /* Lookups share data and fetches only if these bytes are equal: credentials, Vary. */
    struct text partition;
    /* On a route, the template key; the query then gives only the geometry. Otherwise absent. */
    struct text opaque_key;
    enum staleness staleness;
    bool bypass;      /* neither read, store nor share */
    bool refresh;     /* do not read, but store, and notice a contradiction */
    bool cached_only; /* fail with ERROR_NOT_FOUND rather than fetch */
    bool seeding;     /* a box query that only warms the cache: it gets an empty answer */
    size_t max_scan;  /* features; more make one step LOOKUP_HEAVY. 0 for no bound */
    size_t reader;    /* the calling thread's number, below cache_settings.readers */
    /*
     * Called once after each LOOKUP_WAITING, when its fetches have finished: on any thread,
     * perhaps before lookup_advance has returned, never after lookup_end has. It runs under a lock,
     * so it only signals. NULL suits a caller that finishes all fetches itself, then advances.
     */
    void (*wake)(void *context);
    void *wake_context;
};

enum lookup_outcome {
    OUTCOME_HIT,
    OUTCOME_MISS,
    OUTCOME_PARTIAL, /* some of the answer's ground was cached */
    OUTCOME_EXPIRED, /* a miss where there was expired data */
    OUTCOME_BYPASS,
};

struct lookup_result {
    struct answer answer; /* finished; empty on a route */
    struct text payload;  /* on a route */
    enum lookup_outcome outcome;
    enum evidence evidence;
    bool collapsed;   /* it waited for another lookup's fetch */
    bool stale;       /* it rests on expired data, as `staleness` allowed */
    bool never_stale; /* the backend forbids using it once it has expired */
    bool shareable;   /* false if a reply in it was private, no-store, or overtaken by an update */
    double made;      /* when its oldest evidence was made */
    double expires;   /* when its first evidence expires */
    size_t fetches;   /* that it started */
    uint64_t version; /* of the reply, if the answer is one reply just fetched; otherwise 0 */
};

enum lookup_step {
    LOOKUP_ANSWERED,
    LOOKUP_WAITING,
    LOOKUP_FAILED,
    LOOKUP_HEAVY, /* the next step is long: advance again, but not on a loop */
};

struct fetch;
struct lookup_work;

struct lookup {
    struct lookup_result result; /* valid from LOOKUP_ANSWERED until lookup_end */

    /* The rest is the cache's own. */
    struct space *space;
    const struct query *query;
    struct lookup_options options;
    struct lookup_work *work;
};

/* The query and the options' slices must outlive the lookup, which must not move. */
void lookup_begin(struct lookup *lookup, struct space *space, const struct query *query,
                  const struct lookup_options *options);

enum lookup_step lookup_advance(struct lookup *lookup, double now, struct error *error);

/* The next fetch that this lookup must start, or NULL. Take them all after LOOKUP_WAITING. */
struct fetch *lookup_take_fetch(struct lookup *lookup);

struct validity {
    struct region *region; /* the caller releases it */
    enum evidence source;
    double expires;
};

/* The region of an answered lookup, fit for a client; false if there is none. May use GEOS, and may
 * bring result.expires forward. */
bool lookup_validity(struct lookup *lookup, double now, struct validity *validity);

/* Whether lookup_validity should take only microseconds, and so may run on a loop. */
bool lookup_validity_is_quick(struct lookup *lookup);

/* At any point. The fetches that it handed out go on, and must still be finished. */
void lookup_end(struct lookup *lookup);

/* Valid until the fetch is finished. */
const struct fetch_request *fetch_request_of(const struct fetch *fetch);

/*
 * Exactly one of these finishes each fetch that was taken, on any thread. fetch_succeed indexes
 * the features, so call it off the loop for a large reply. It frees the reply.
 */
void fetch_succeed(struct fetch *fetch, struct fetch_reply *reply, double now);
void fetch_fail(struct fetch *fetch, const struct error *error);

/* Fills an empty reply at once. */
typedef bool fetch_function(void *context, const struct fetch_request *request,
                            struct fetch_reply *reply, struct error *error);

/* The whole loop above for a backend that answers at once, as in the emulator and in tests. */
bool lookup_run(struct lookup *lookup, fetch_function *fetch, void *context, double now,
                struct error *error);
