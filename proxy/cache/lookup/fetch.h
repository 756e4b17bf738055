/* A request to the backend that is under way, and the lookups that wait for it. */
#pragma once

#include "proxy/cache/coverage/segment.h"
#include "proxy/cache/history/history.h"
#include "proxy/cache/lookup.h"

enum fetch_state {
    FETCH_RUNNING,
    FETCH_SUCCEEDED,
    FETCH_FAILED,
    FETCH_ABANDONED, /* its lookup ended before anyone sent it */
};

struct fetch {
    atomic_uint references;
    struct space *space;
    struct fetch_request request;
    struct query query;
    uint64_t number;
    double started;
    bool stores; /* its reply may be kept, and others may wait for it */

    struct scope *scope;     /* FETCH_BOX */
    struct segment *amended; /* FETCH_BOX: a reference to the segment that it completes, or NULL */
    struct fetch *first;   /* FETCH_BOX: a reference to its lookup's first fetch, or NULL in that */
    struct box result_box; /* in the first: the ground that placement judges by */
    struct buffer key;     /* otherwise, its template's */
    struct buffer opaque_key;
    bool partitioned;

    /* Under the write lock. */
    LIST_ENTRY(fetch) link;
    struct damage damage;
    struct {
        struct lookup_work **items;
        size_t count;
        size_t capacity;
    } waiters;
    enum fetch_state state;
    bool judged; /* by the placement policy */
    bool placed;

    /* Fixed once it has stopped running. */
    struct error error;
    struct fetch_reply reply;
    struct lifetime lifetime;
    struct entry_list segments;    /* FETCH_BOX, unless the reply was cut */
    struct cached_answer *learned; /* otherwise: a reference to the entry that it fed, or NULL */
    bool overtaken;                /* an update arrived that its answer may lack */
};

/* With a copy of the query, and one reference. NULL without memory. */
struct fetch *fetch_new(struct space *space, enum fetch_kind kind, const struct query *query,
                        double now);
void fetch_retain(struct fetch *fetch);
void fetch_release(struct fetch *fetch);

/* Lists it as running, with a reference that finishing it gives up. Under the write lock. */
void fetch_launch(struct fetch *fetch);

void fetch_abandon(struct fetch *fetch);

static inline struct box fetch_box(const struct fetch *fetch)
{
    return fetch->query.box.parts[0];
}

/* Whether a lookup other than the one that caused it may use its reply. */
static inline bool fetch_is_shareable(const struct fetch *fetch)
{
    return !fetch->reply.freshness.is_private && !fetch->reply.freshness.no_store;
}
